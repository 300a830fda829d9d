"""Joining a cluster that someone else started."""

import os
import re
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ray.exceptions import AuthenticationError, RayError

from algorithms import InputError
from runner.cluster import internals
from runner.cluster.session import connected, native_logs_silenced

TOKEN_ADVICE = (
    "Set RAY_AUTH_TOKEN, or RAY_AUTH_TOKEN_PATH, to the token that its head was started with "
    "(or RAY_AUTH_MODE=disabled if it has none). Older Rays also need RAY_AUTH_MODE=token."
)


_HTTP2_HELLO = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_HTTP2_SETTINGS = b"\x04"


def reach(host: str, port: int) -> socket.socket:
    try:
        return socket.create_connection((host, port), timeout=10)
    except (OSError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"no Ray cluster answers at {host}:{port}: {reason}") from None


def require_token() -> None:
    """Without one, Ray's client would abort the process."""
    internals.reread_authentication()
    try:
        internals.check_token()
    except AuthenticationError:
        raise InputError(f"the cluster needs a token. {TOKEN_ADVICE}") from None


def head_of(address: str) -> internals.Head:
    """A client of the head, with the address and the token checked. Ray would retry for minutes."""
    if address == "auto":
        try:
            address = internals.local_head() or address
        except ConnectionError:
            raise InputError("--address auto found no Ray node on this machine") from None
    if not (match := re.fullmatch(r"\[?([^/\s]+?)\]?:(\d+)", address)):
        raise InputError(f"--address {address}: give the head as HOST:PORT, such as head:6379")
    connection = reach(match[1], int(match[2]))
    try:
        with connection:
            if os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
                connection.sendall(_HTTP2_HELLO)
                if connection.recv(9)[3:4] != _HTTP2_SETTINGS:
                    raise ConnectionError("it does not speak gRPC")
        require_token()
        with native_logs_silenced():
            head = internals.Head(address)
    except AuthenticationError:
        raise InputError(f"the cluster at {address} refused our token. {TOKEN_ADVICE}") from None
    except (RayError, OSError):
        raise InputError(
            f"what answers at {address} is not a Ray head. Its port is usually 6379; "
            "the dashboard's, 8265, is for --detach."
        ) from None
    return head


def check_cluster(address: str) -> None:
    """Raise InputError unless a driver on this machine can join."""
    if "://" in address:
        raise InputError(
            "an http:// address is for --detach, and ray:// is not supported because it drops all "
            "work after a short disconnection. Add --detach, or give the head as HOST:6379."
        )
    head = head_of(address)
    try:
        head.check_versions()
    except RuntimeError as error:
        raise InputError(f"{error}Install the same versions on both.") from None
    if not head.has_node_here():
        raise InputError(
            "a driver must run on one of the cluster's nodes. Use --detach, or first join this "
            f"machine with: ray start --address={address} --num-cpus=0"
        )


@contextmanager
def existing_ray(address: str) -> Iterator[None]:
    with tempfile.TemporaryDirectory() as empty, connected(Path(empty), address=address):
        yield
