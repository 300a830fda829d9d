"""Starts a Ray of our own, which makes no request to the outside and leaves nothing behind.

It has a new token and a temporary folder, and listens on loopback only unless SLURM jobs are to join
it. A small *guardian* process clears up after it even if we are killed.
"""

import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from runner.cluster import internals
from runner.cluster.folder import (
    memory_resource,
    new_folder,
    object_store_bytes,
    private_environment,
)
from runner.cluster.session import connected, environment_with
from runner.errors import SweepError
from runner.threads import process_state

log = logging.getLogger("runner")

_ATTEMPTS = 3
# The only node cannot go missing, though a laptop that sleeps or swaps can make it seem so.
_SINGLE_NODE_VARIABLES = {
    "RAY_health_check_failure_threshold": "1000000",
    "RAY_gcs_rpc_server_reconnect_timeout_s": "86400",
}

_current_folder: Path | None = None


class Credentials(NamedTuple):
    """What another node needs to join a private Ray: its head's HOST:PORT and its token."""

    address: str
    token: str


@contextmanager
def private_ray(
    cpus: int,
    memory: int | None = None,
    gpus: int = 0,
    *,
    host: str | None = None,
    last_command: Sequence[str] = (),
) -> Iterator[Credentials]:
    """Start a Ray on this machine, and keep this process connected to it for a block.

    Args:
        cpus: How many CPUs it has to give out.
        memory: How many bytes it has to give out. By default, Ray decides.
        gpus: How many GPUs it has to give out.
        host: This machine's address on a network, if other nodes are to join.
        last_command: A command to run at the end, even if we are killed.

    Raises:
        SweepError: If it does not start.
    """
    global _current_folder
    resources = {
        "num_cpus": cpus,
        "num_gpus": gpus,
        "_memory": memory_resource(memory) if memory else None,
    }
    for attempt in range(1, _ATTEMPTS + 1):
        with ExitStack() as stack:
            folder = new_folder(everywhere=bool(host))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            stack.callback(_kill_processes, folder)  # a start that fails leaves some
            try:
                credentials = _start(stack, folder, host, last_command, resources)
            except SweepError:
                raise
            except Exception as error:  # Ray raises plain Exception, among others
                if attempt == _ATTEMPTS or isinstance(error, ValueError):
                    cause = " ".join(str(error).split())[:600] or type(error).__name__
                    raise SweepError(f"Ray did not start: {cause}") from None
                log.warning("Ray did not start, perhaps as the machine is busy. Trying again.")
                continue
            _current_folder = folder
            try:
                yield credentials
            finally:
                _current_folder = None
            return


def current_folder() -> Path | None:
    """Return the temporary folder of this process's private Ray, or None if it has none now."""
    return _current_folder


def check_alive() -> None:
    """Raise SweepError if a process of our private Ray has died. Ray would wait for it for ever."""
    if not _current_folder:
        return
    if name := internals.dead_process():
        raise SweepError(f"Ray's {name} has died. Run the same command again to resume.")


def local_gpus() -> int:
    """Return how many GPUs this process may use, heeding CUDA_VISIBLE_DEVICES."""
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    if visible is None:
        return internals.gpus()
    return len([device for device in visible.split(",") if device not in ("", "-1")])


def _start(
    stack: ExitStack,
    folder: Path,
    host: str | None,
    last_command: Sequence[str],
    resources: dict[str, Any],
) -> Credentials:
    """Start Ray and its guardian, both of which end when `stack` closes."""
    variables = private_environment(folder)
    if not host:
        variables |= _SINGLE_NODE_VARIABLES
    # The guardian starts after Ray but must also act after it, so its place is kept here.
    after_ray = stack.enter_context(ExitStack())
    with process_state, environment_with(variables), internals.lean_head():
        session = connected(
            folder / "empty",
            address="local",
            include_dashboard=False,
            object_store_memory=object_store_bytes(internals.memory()),
            _temp_dir=str(folder),
            _node_ip_address=host,
            **resources,
        )
        address = stack.enter_context(session)
    after_ray.enter_context(_start_guardian(folder, last_command))
    return Credentials(address, variables["RAY_AUTH_TOKEN"])


def _start_guardian(folder: Path, last_command: Sequence[str]) -> subprocess.Popen[bytes]:
    script = Path(__file__).with_name("guardian.py")
    pids = ",".join(str(process.pid) for process in _processes(folder))
    return subprocess.Popen(
        [sys.executable, "-P", script, folder, pids, *last_command],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _processes(folder: Path) -> Iterator[psutil.Process]:
    """Yield those of our descendants that belong to the Ray in this folder."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in argument for argument in child.cmdline()):
                yield from [child, *child.children(recursive=True)]


def _kill_processes(folder: Path) -> None:
    for process in _processes(folder):
        with suppress(psutil.Error):
            process.kill()
