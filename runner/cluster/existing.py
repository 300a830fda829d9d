"""Joins a Ray cluster that someone else started, for `--address`.

Given a wrong address or token, Ray retries for minutes or aborts the process. So each thing that can
be wrong is checked here first, and becomes an InputError that says what to do.
"""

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
_HOST_AND_PORT = re.compile(r"\[?(?P<host>[^/\s]+?)\]?:(?P<port>\d+)")  # IPv6 comes in brackets
# A gRPC server answers HTTP/2's greeting with a frame of settings (RFC 9113, sections 3.4 and 4.1).
_HTTP2_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"
_FRAME_HEADER_BYTES = 9
_FRAME_TYPE = slice(3, 4)
_SETTINGS_FRAME = b"\x04"


@contextmanager
def existing_ray(address: str) -> Iterator[None]:
    """Keep this process connected to the cluster whose head is at `address`."""
    with tempfile.TemporaryDirectory() as empty, connected(Path(empty), address=address):
        yield


def check_cluster(address: str) -> None:
    """Raise InputError unless a driver on this machine can join the cluster at `address`."""
    if "://" in address:
        raise InputError(
            "an http:// address is for --detach, and ray:// is not supported because it drops all "
            "work after a short disconnection. Add --detach, or give the head as HOST:6379."
        )
    head = head_at(address)
    try:
        head.check_versions()
    except RuntimeError as error:
        raise InputError(f"{error}Install the same versions on both.") from None
    if not head.has_node_here():
        raise InputError(
            "a driver must run on one of the cluster's nodes. Use --detach, or first join this "
            f"machine with: ray start --address={address} --num-cpus=0"
        )


def head_at(address: str) -> internals.Head:
    """Return a client of the head at HOST:PORT or "auto", with the address and the token checked."""
    if address == "auto":
        try:
            address = internals.local_head() or address
        except ConnectionError:
            raise InputError("--address auto found no Ray node on this machine") from None
    match = _HOST_AND_PORT.fullmatch(address)
    if not match:
        raise InputError(f"--address {address}: give the head as HOST:PORT, such as head:6379")
    connection = connect_to(match["host"], int(match["port"]))
    try:
        with connection:
            _require_grpc(connection)
        require_token()
        with native_logs_silenced():
            return internals.Head(address)
    except AuthenticationError:
        raise InputError(f"the cluster at {address} refused our token. {TOKEN_ADVICE}") from None
    except (RayError, OSError):
        raise InputError(
            f"what answers at {address} is not a Ray head. Its port is usually 6379; "
            "the dashboard's, 8265, is for --detach."
        ) from None


def connect_to(host: str, port: int) -> socket.socket:
    """Return a connection to that port, or raise InputError if nothing answers there."""
    try:
        return socket.create_connection((host, port), timeout=10)
    except (OSError, OverflowError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"no Ray cluster answers at {host}:{port}: {reason}") from None


def require_token() -> None:
    """Raise InputError if Ray wants a token and has none. Its client would abort the process."""
    internals.reread_authentication()
    try:
        internals.check_token()
    except AuthenticationError:
        raise InputError(f"the cluster needs a token. {TOKEN_ADVICE}") from None


def _require_grpc(connection: socket.socket) -> None:
    """Raise ConnectionError unless the other end speaks gRPC. Under TLS we cannot tell."""
    if os.environ.get("RAY_USE_TLS", "0").lower() in ("1", "true"):
        return
    connection.sendall(_HTTP2_GREETING)
    if connection.recv(_FRAME_HEADER_BYTES)[_FRAME_TYPE] != _SETTINGS_FRAME:
        raise ConnectionError("it does not speak gRPC")
