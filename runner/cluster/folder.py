"""The folder and the environment that keep a Ray node to ourselves. Nothing here loads Ray."""

import os
import re
import secrets
import shutil
import site
import tempfile
from contextlib import suppress
from pathlib import Path

from runner.errors import SweepError

# Ray adds about 65 bytes, and a socket's path has room for 107. It also writes the path unquoted.
_USABLE = re.compile(r"[A-Za-z0-9_./-]{1,20}")
_LEAST_FREE_BYTES = 50e6


def new_folder(everywhere: bool = False) -> Path:
    """With `everywhere`, preferably under a path that other machines have too."""
    wanted = [] if everywhere else [os.environ.get("TMPDIR", "")]
    parents = [*wanted, "/tmp", "/var/tmp", "/dev/shm"]
    for parent in filter(_USABLE.fullmatch, parents):
        with suppress(OSError):
            if parent.startswith("/") and shutil.disk_usage(parent).free > _LEAST_FREE_BYTES:
                folder = Path(tempfile.mkdtemp(prefix="runner-ray-", dir=parent))
                (folder / "empty").mkdir()
                return folder
    raise SweepError(
        "Ray needs 50 MB in a temporary folder, and /tmp, /var/tmp and /dev/shm have no room. "
        "Set TMPDIR to a folder whose path is at most 20 plain characters."
    )


def private_environment(home: Path, token: str | None = None) -> dict[str, str]:
    """What keeps Ray's processes from asking or telling anything outside, and strangers out."""
    # With this file at home, Ray does not ask cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        **dict.fromkeys(("HOME", "TMPDIR", "RAY_TMPDIR"), str(home)),
        "PYTHONUSERBASE": site.getuserbase(),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": token or secrets.token_hex(32),
        # Nothing reads these reports, and they cost CPU time that runs should have.
        "RAY_task_events_report_interval_ms": "0",
        "RAY_enable_metrics_collection": "0",
        # A loaded machine, or a slow network disk, takes long to start a process.
        "RAY_gcs_server_port_wait_time_s": "120",
        "RAY_agent_register_timeout_ms": "300000",
        "RAY_worker_register_timeout_seconds": "300",
        "RAY_worker_niceness": "0",
        "OPENBLAS_NUM_THREADS": "1",
    }


def object_store_bytes(memory: int) -> int:
    return max(100 * 2**20, min(2**31, memory // 10))
