"""Who may see the dashboard."""

import ipaddress
import secrets
import socket
from collections.abc import Sequence
from urllib.parse import urlencode, urlsplit

from flask import abort, redirect, request
from werkzeug import Response

from algorithms.core.errors import InputError

_COOKIE = "runner_token"


class Access:
    """The host names that the server answers to, and the token that it asks for."""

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
        # A foreign name means that some web page has pointed its own DNS at us.
        """Refuse the present request, redirect it, or return None to let it through."""
        if not self._is_ours(request.headers.get("Host", "")):
            abort(400, "This Host is not allowed. To allow it, start with --allow-host.")
        if not self._token or request.path == "/health":
            return None
        if self._matches(request.args.get("token")):  # moved out of the address bar
            rest = urlencode(
                [(key, value) for key, value in request.args.items() if key != "token"]
            )
            response = redirect("/" + request.path.lstrip("/\\") + f"?{rest}" * bool(rest))
            response.set_cookie(_COOKIE, self._token, httponly=True, samesite="Lax")
            return response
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


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    return name == "localhost" or getattr(_address(name), "is_loopback", False)
