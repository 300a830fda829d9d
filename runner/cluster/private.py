"""A Ray of our own that listens on loopback only and makes no request off the machine."""

import os
import secrets
import shutil
import site
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from unittest import mock

import psutil
import ray

from algorithms.usercode.workspace import process_state
from runner.cluster.session import connected
from runner.errors import SweepError

_PREFIX = "runner-ray-"
_MAX_FOLDER_LENGTH = 40  # Ray adds about 65 characters, and a socket's path has room for 107

scratch: Path | None = None
"""While this process has a private Ray: a folder that goes when Ray does."""


def private_environment(home: Path) -> dict[str, str]:
    """What keeps Ray's processes to this machine."""
    # With this file at home, Ray does not ask cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        "HOME": str(home),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        # Nothing reads these reports, and they cost CPU time that runs should have.
        "RAY_task_events_report_interval_ms": "0",
        "RAY_enable_metrics_collection": "0",
        # The only node cannot go missing, though a laptop that sleeps or swaps can make it seem so.
        "RAY_health_check_failure_threshold": "1000000",
        "RAY_gcs_rpc_server_reconnect_timeout_s": "86400",
        "RAY_worker_niceness": "0",
        "OPENBLAS_NUM_THREADS": "1",
    }


@contextmanager
def private_ray(cpus: int, memory: int | None = None, gpus: int = 0) -> Iterator[None]:
    global scratch
    with ExitStack() as stack:
        folder = _short_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        (folder / "empty").mkdir()
        last = stack.enter_context(ExitStack())
        with (
            process_state,
            mock.patch.dict(os.environ, private_environment(folder)),
            mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False),
            # The dashboard and the autoscaler's monitor only slow the start.
            mock.patch("ray._private.node.Node.start_api_server"),
            mock.patch("ray._private.node.Node.start_monitor"),
            mock.patch("ray._private.node.Node.start_log_monitor"),
        ):
            session = connected(
                folder / "empty",
                address="local",
                num_cpus=cpus,
                num_gpus=gpus,
                include_dashboard=False,
                object_store_memory=min(2**31, psutil.virtual_memory().total // 10),
                _memory=memory and memory + 2**20,
                _temp_dir=str(folder),
            )
            stack.enter_context(session)
            last.enter_context(_start_guardian(folder))
        scratch = folder
        try:
            yield
        finally:
            scratch = None


def local_gpus() -> int:
    from ray._private.accelerators import NvidiaGPUAcceleratorManager

    if (listed := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        return len([device for device in listed.split(",") if device not in ("", "-1")])
    return NvidiaGPUAcceleratorManager.get_current_node_num_accelerators()


def check_alive() -> None:
    """Ray would leave a driver waiting for its only node for ever."""
    node = ray._private.worker._global_node
    if scratch and node and (dead := node.dead_processes()):
        raise SweepError(f"Ray's {dead[0][0]} has died. Run the same command again to resume.")


def _short_folder() -> Path:
    parent = tempfile.gettempdir()
    fits = len(parent) + len(_PREFIX) + 9 <= _MAX_FOLDER_LENGTH
    return Path(tempfile.mkdtemp(prefix=_PREFIX, dir=parent if fits else "/tmp"))


def _start_guardian(folder: Path) -> subprocess.Popen[bytes]:
    pids = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(str(folder) in argument for argument in child.cmdline()):
                pids += [str(process.pid) for process in (child, *child.children(recursive=True))]
    return subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("guardian.py"), folder, *pids],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
