"""A wrong --address is explained at once. Ray itself would keep trying for minutes."""

import socket
import threading

import pytest

import runner
from runner.cluster.existing import check_cluster
from runner.cluster.jobs import Jobs


@pytest.fixture
def port():
    """A port of our own, at which nothing listens yet."""
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        yield ours


def address_of(port):
    return f"127.0.0.1:{port.getsockname()[1]}"


@pytest.mark.parametrize(
    ("address", "message"),
    [("ray://head:10001", "ray:// is not supported"), ("head", "give the head as HOST:PORT")],
)
def test_an_address_of_the_wrong_form_is_refused(address, message):
    with pytest.raises(runner.InputError, match=message):
        check_cluster(address)


@pytest.mark.parametrize("address", ["ray://head:10001", "http://head:port", "http://"])
def test_detaching_takes_only_a_dashboards_url(address):
    with pytest.raises(runner.InputError, match="--detach takes the dashboard's address"):
        Jobs(address)


def test_a_closed_port_is_named(port):
    message = f"no Ray cluster answers at {address_of(port)}: Connection refused"
    with pytest.raises(runner.InputError, match=message):
        check_cluster(address_of(port))
    with pytest.raises(runner.InputError, match=message):
        Jobs(f"http://{address_of(port)}")


def test_a_web_server_is_not_taken_for_a_head(port):
    def answer():
        with port.accept()[0] as connection:
            connection.recv(100)
            connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    port.listen()
    threading.Thread(target=answer, daemon=True).start()
    with pytest.raises(runner.InputError, match="is not a Ray head"):
        check_cluster(address_of(port))
