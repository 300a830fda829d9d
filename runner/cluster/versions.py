"""Checks that the nodes of a cluster run the same version of solver-runner as the driver.

Another version might give other results under the same run ids, so it stops the sweep. A worker's
first answer says which version it has. But another version may be unable even to start our actor, so
when one fails like that, the nodes are asked directly.
"""

import json

import ray
from ray.exceptions import RayError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from runner.errors import SweepError
from runner.identity.provenance import environment
from storage.records import Environment

_PACKAGE = "solver-runner"
_ANSWER_SECONDS = 30


def check_worker(theirs: Environment) -> None:
    """Raise SweepError unless the environment that a worker reports has the driver's version."""
    _require_ours(theirs.host, _version_in(theirs))


def check_nodes() -> None:
    """Ask each node that has CPUs for its version, and raise SweepError if one's is not ours.

    A node that does not answer in time is passed over.
    """

    # Ray sends a nested function as code, and not by name. So this runs whatever the node has
    # installed, as long as it uses nothing from this module.
    def host_and_version() -> tuple[str, str | None]:
        import socket
        from importlib import metadata

        try:
            from runner.identity.provenance import environment

            version = json.loads(environment().versions)["solver-runner"]
        except Exception:  # an older release, or a broken one
            installed = metadata.distributions(name="solver-runner")
            version = next((distribution.version for distribution in installed), None)
        return socket.gethostname(), version

    task = ray.remote(num_cpus=0, max_retries=0)(host_and_version)
    calls = []
    for node in ray.nodes():
        if node["Alive"] and node["Resources"].get("CPU"):
            on_that_node = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
            calls.append(task.options(scheduling_strategy=on_that_node).remote())
    if not calls:
        return
    answered, _ = ray.wait(calls, num_returns=len(calls), timeout=_ANSWER_SECONDS)
    for call in answered:
        try:
            host, version = ray.get(call)
        except RayError:  # the node has gone meanwhile
            continue
        _require_ours(host, version)


def _version_in(reported: Environment) -> str | None:
    return json.loads(reported.versions).get(_PACKAGE)


def _require_ours(host: str, version: str | None) -> None:
    ours = _version_in(environment())
    if version != ours:
        theirs = f"{_PACKAGE} {version}" if version else f"no known version of {_PACKAGE}"
        raise SweepError(
            f"{host} has {theirs}, but the driver has {ours}. "
            "Install the same version on every node."
        )
