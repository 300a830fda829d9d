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
    """Serve until interrupted. Beyond loopback it needs a `token`, by default RUNNER_TOKEN."""
    token = token or os.environ.get("RUNNER_TOKEN")
    app = Dashboard(db, Access(host, token, allowed_hosts)).app
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = waitress.create_server(app, host=host, port=port)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot listen on {host}:{port}: {error}") from None
    address = (
        f"http://{f'[{host}]' if ':' in host else host}:{getattr(server, 'effective_port', port)}/"
    )
    log.info("Serving on %s%s", address, " (add ?token=...)" if token else "")
    server.run()
