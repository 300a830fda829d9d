"""The command `runner serve`, which serves the dashboard until it is interrupted."""

from typing import Annotated

from typer import Option

from cli import options


def serve(
    db: options.Db = None,
    host: Annotated[str, Option(help="Anything but loopback needs a token.")] = "127.0.0.1",
    port: Annotated[int, Option(min=0, max=65535)] = 8000,
    token: Annotated[str | None, Option(help="[default: $RUNNER_TOKEN]")] = None,
    allow_host: Annotated[
        list[str] | None,
        Option(help="Another name that browsers reach this server by. Repeatable."),
    ] = None,
) -> None:
    """Serve a live, read-only dashboard."""
    import runner

    runner.serve(db, host=host, port=port, token=token, allowed_hosts=allow_host or ())
