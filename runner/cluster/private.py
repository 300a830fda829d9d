"""A Ray of our own that makes no request to the outside. A local one listens on loopback only."""

import logging
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import psutil

from runner.cluster import internals
from runner.cluster.folder import new_folder, object_store_bytes, private_environment
from runner.cluster.session import connected
from runner.errors import SweepError
from runner.threads import process_state

log = logging.getLogger("runner")

_ATTEMPTS = 3
# The only node cannot go missing, though a laptop that sleeps or swaps can make it seem so.
_ALONE = {
    "RAY_health_check_failure_threshold": "1000000",
    "RAY_gcs_rpc_server_reconnect_timeout_s": "86400",
}

scratch: Path | None = None
"""While this process has a private Ray: a folder that goes when Ray does."""


class Started(NamedTuple):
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
) -> Iterator[Started]:
    """With `host`, other nodes can join it at that address. `last_command` is run even if we are killed."""
    global scratch
    options = {"num_cpus": cpus, "num_gpus": gpus, "_memory": memory and memory + 2**20}
    for attempt in range(1, _ATTEMPTS + 1):
        with ExitStack() as stack:
            folder = new_folder(everywhere=bool(host))
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            stack.callback(_end_processes, folder)
            try:
                started = _start(stack, folder, host, last_command, options)
            except SweepError:
                raise
            except Exception as error:  # Ray raises plain Exception, among others
                cause = " ".join(str(error).split())[:600] or type(error).__name__
                if attempt == _ATTEMPTS or isinstance(error, ValueError):
                    raise SweepError(f"Ray did not start: {cause}") from None
                log.warning("Ray did not start, perhaps as the machine is busy. Trying again.")
                continue
            scratch = folder
            try:
                yield started
            finally:
                scratch = None
            return


def _start(
    stack: ExitStack, folder: Path, host: str | None, last_command: Sequence[str], options: Any
) -> Started:
    environment = private_environment(folder) | ({} if host else _ALONE)
    last = stack.enter_context(ExitStack())
    with process_state, mock.patch.dict(os.environ, environment), internals.lean_head():
        session = connected(
            folder / "empty",
            address="local",
            include_dashboard=False,
            object_store_memory=object_store_bytes(internals.memory()),
            _temp_dir=str(folder),
            _node_ip_address=host,
            **options,
        )
        address = stack.enter_context(session)
    guardian = Path(__file__).with_name("guardian.py")
    pids = ",".join(str(process.pid) for process in _processes(folder))
    last.enter_context(
        subprocess.Popen(
            [sys.executable, "-P", guardian, folder, pids, *last_command],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    )
    return Started(address, environment["RAY_AUTH_TOKEN"])


def local_gpus() -> int:
    if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return len([device for device in listed.split(",") if device not in ("", "-1")])
    return internals.gpus()


def check_alive() -> None:
    """Ray would leave a driver waiting for its only node for ever."""
    if scratch and (dead := internals.dead_process()):
        raise SweepError(f"Ray's {dead} has died. Run the same command again to resume.")


def _processes(folder: Path) -> Iterator[psutil.Process]:
    """Those of our descendants that belong to the Ray in this folder."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in argument for argument in child.cmdline()):
                yield from (child, *child.children(recursive=True))


def _end_processes(folder: Path) -> None:
    """A start that fails leaves some."""
    for process in _processes(folder):
        with suppress(psutil.Error):
            process.kill()
