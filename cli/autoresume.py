"""The command `runner autoresume`, a service that resumes a Ray cluster's sweeps after restarts."""

from typing import Annotated

from typer import Option

from cli import options


def autoresume(
    address: Annotated[str, Option(help="The cluster's dashboard: http://HOST:8265.")],
    cluster: Annotated[
        str,
        Option(
            envvar="RUNNER_CLUSTER", help="The cluster's name, as its head's environment has it."
        ),
    ],
    db: options.Db = None,
) -> None:
    """Keep a cluster's detached sweeps going after restarts."""
    from runner.driver.service.autoresume import autoresume

    autoresume(db, address, cluster)
