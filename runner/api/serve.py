"""`runner.serve`: the dashboard, on a web server."""

import logging
import os
from collections.abc import Sequence

import waitress

from algorithms.core.errors import InputError
from runner.analysis.dashboard.access import Access
from runner.analysis.dashboard.app import Dashboard
from storage.location import Location

log = logging.getLogger("runner")


def serve(
    db: Location = None,
    *,
    host: str = "127.0.0.1",
    port: int = 8000,
    token: str | None = None,
    allowed_hosts: Sequence[str] = (),
) -> None:
    """Serve a read-only dashboard of a store's sweeps over plain HTTP, until interrupted.

    Args:
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`.
        host: The address to listen on. Any but loopback needs a token.
        port: The port to listen on, or 0 for any that is free.
        token: A secret that visitors must give, once as `/?token=...` or as a bearer token; by
            default `$RUNNER_TOKEN`.
        allowed_hosts: More host names to answer to, such as a proxy's. Requests for unknown names
            are refused.

    Raises:
        InputError: If it cannot listen there, or `host` needs a token and there is none.
    """
    token = token or os.environ.get("RUNNER_TOKEN")
    app = Dashboard(db, Access(host, token, allowed_hosts)).app
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits
    try:
        server = waitress.create_server(app, host=host, port=port)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot listen on {host}:{port}: {error}") from None
    url_host = f"[{host}]" if ":" in host else host  # an IPv6 address goes in brackets
    url_port = getattr(server, "effective_port", port)  # a server on several sockets has none
    hint = " (add ?token=...)" if token else ""
    log.info("Serving on %s%s", f"http://{url_host}:{url_port}/", hint)
    server.run()
