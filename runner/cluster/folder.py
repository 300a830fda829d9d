"""The temporary folder and the environment that keep a Ray node to ourselves.

Both the driver's private Ray and the nodes in SLURM jobs use these. Nothing here loads Ray.
"""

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
_USABLE_PARENT = re.compile(r"/[A-Za-z0-9_./-]{0,19}")
_MIN_FREE_BYTES = 50e6
_MIN_OBJECT_STORE_BYTES = 100 * 2**20
_MAX_OBJECT_STORE_BYTES = 2 * 2**30


def new_folder(everywhere: bool = False) -> Path:
    """Make a folder for a node's files, with a subfolder `empty` to start Ray in, and return it.

    With `everywhere`, TMPDIR is passed over for a place that other machines have too.
    """
    parents = ["/tmp", "/var/tmp", "/dev/shm"]
    if not everywhere:
        parents.insert(0, os.environ.get("TMPDIR", ""))
    for parent in filter(_USABLE_PARENT.fullmatch, parents):
        with suppress(OSError):
            if shutil.disk_usage(parent).free > _MIN_FREE_BYTES:
                folder = Path(tempfile.mkdtemp(prefix="runner-ray-", dir=parent))
                (folder / "empty").mkdir()
                return folder
    raise SweepError(
        "Ray needs 50 MB in a temporary folder, and /tmp, /var/tmp and /dev/shm have no room. "
        "Set TMPDIR to a folder whose path is at most 20 plain characters."
    )


def private_environment(home: Path, token: str | None = None) -> dict[str, str]:
    """Return the variables that keep Ray from contacting the outside, and strangers out.

    Args:
        home: The folder that Ray's processes take for their home. A file is written there.
        token: The secret that a client must know. By default, a new one.
    """
    # With this file at home, Ray does not ask cloud metadata addresses where it is running.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {
        "HOME": str(home),
        "TMPDIR": str(home),
        "RAY_TMPDIR": str(home),
        "PYTHONUSERBASE": site.getuserbase(),  # packages in the real home must still be found
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # listen on loopback only, on Linux too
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
    """Return the size of Ray's object store on a node with so many bytes: a tenth, within limits."""
    return max(_MIN_OBJECT_STORE_BYTES, min(_MAX_OBJECT_STORE_BYTES, memory // 10))


def memory_resource(memory_of_runs: int) -> int:
    """Return the memory that a node should declare to Ray, for runs that need so many bytes in all.

    It is a little more, so that rounding does not leave the last run without room.
    """
    return memory_of_runs + 2**20
