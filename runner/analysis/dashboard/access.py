"""Decides who may see the dashboard.

On loopback anyone on the machine may. On any other address, a visitor needs the token. Either way,
a request must name a host that is ours.
"""

import ipaddress
import secrets
import socket
from collections.abc import Sequence
from urllib.parse import urlencode, urlsplit

from flask import Response, abort, make_response, redirect, request

from algorithms.core.errors import InputError

_COOKIE = "runner_token"


class Access:
    """The check that each request to the dashboard must pass.

    Args:
        host: The address that the server listens on.
        token: The secret that visitors must give, if any.
        allowed_hosts: Further names that browsers reach the server by.
    """

    def __init__(self, host: str, token: str | None, allowed_hosts: Sequence[str]) -> None:
        self._open_to_others = not _is_loopback(host)
        if self._open_to_others and not token:
            raise InputError(
                f"listening on {host} needs a token: set RUNNER_TOKEN, or give --token"
            )
        self._token = token
        own = [host, socket.gethostname()] if self._open_to_others else []
        self._names = {name.lower() for name in (*allowed_hosts, *own)}

    def check(self) -> Response | None:
        """Refuse the present request, redirect it, or return None to let it through."""
        # A foreign name means that some web page has pointed its own DNS at us.
        if not self._is_ours(request.headers.get("Host", "")):
            abort(400, "This Host is not allowed. To allow it, start with --allow-host.")
        if not self._token or request.path == "/health":
            return None
        if self._matches(request.args.get("token")):
            return _move_into_cookie(self._token)
        bearer = request.authorization.token if request.authorization else None
        if not (self._matches(bearer) or self._matches(request.cookies.get(_COOKIE))):
            abort(401, "Add ?token=... to the address, with the token that the server was given.")
        return None

    def _matches(self, offered: str | None) -> bool:
        return secrets.compare_digest((offered or "").encode(), str(self._token).encode())

    def _is_ours(self, header: str) -> bool:
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        is_address = self._open_to_others and _address(name) is not None
        return _is_loopback(name) or name in self._names or is_address


def _move_into_cookie(token: str) -> Response:
    """Redirect to the same page, with the token in a cookie and no longer in the address bar."""
    address = "/" + request.path.lstrip("/\\")  # two slashes would lead to another site
    query = urlencode([(key, value) for key, value in request.args.items() if key != "token"])
    if query:
        address += f"?{query}"
    response = make_response(redirect(address))
    response.set_cookie(_COOKIE, token, httponly=True, samesite="Lax")
    return response


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return name == "localhost" or (address is not None and address.is_loopback)
