"""A worker job: a Ray node that lasts as long as the driver's head does."""

import fcntl
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from runner.cluster.folder import new_folder, object_store_bytes, private_environment
from runner.cluster.slurm import commands
from runner.cluster.slurm.job import VARIABLE, BatchJob

ORDER = "RUNNER_NODE_ORDER"
_PATIENCE_SECONDS = 120
_FREE_PORTS = ("min-worker-port", "max-worker-port", "dashboard-agent-listen-port")


def main() -> str | None:
    """Returns why it failed."""
    order = json.loads(os.environ.pop(ORDER))
    host, _, port = order["head"].rpartition(":")
    if trouble := _trouble(host, int(port)):
        return (
            f"{socket.gethostname()} cannot reach the driver at {order['head']}: {trouble}. If the "
            "driver is running, set host under [slurm], or use --detach to run it on a node."
        )
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with ExitStack() as stack:
        folder = new_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        ray = _start(stack, folder, order, commands.address_towards(host))
        heard = time.monotonic()
        while ray.poll() is None:
            time.sleep(2)
            if not (trouble := _trouble(host, int(port))):
                heard = time.monotonic()
            elif (
                isinstance(trouble, ConnectionRefusedError)
                or time.monotonic() - heard > _PATIENCE_SECONDS
            ):
                print("The driver has gone.")
                return None
        return f"{(folder / 'ray.log').read_text(errors='replace')[-1500:]}\nRay has ended."


def _start(
    stack: ExitStack, folder: Path, order: dict[str, Any], address: str
) -> subprocess.Popen[bytes]:
    ours = private_environment(folder, os.environ["RAY_AUTH_TOKEN"])
    ours |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_ADDRESS": ""}
    displaced = {name: os.environ.get(name) for name in ours if name != "RAY_AUTH_TOKEN"}
    job = BatchJob(os.environ["SLURM_JOB_ID"], commands.own_end(), str(folder), displaced)
    options = {"address": order["head"], "node-ip-address": address, "temp-dir": folder}
    options |= {"num-cpus": order["cpus"], "num-gpus": order["gpus"], "memory": order["memory"]}
    options |= {
        "object-store-memory": object_store_bytes(order["room"]),
        "include-log-monitor": False,
    }
    options |= dict.fromkeys(_FREE_PORTS, 0)
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    log = folder / "ray.log"
    with ExitStack() as starting:
        # Older Rays put every node's sockets in the head's folder, and two that start at once clash.
        with suppress(OSError):
            turn = starting.enter_context(open(f"/tmp/runner-ray-{os.getuid()}.lock", "a"))
            fcntl.flock(
                turn,
                fcntl.LOCK_EX if os.fstat(turn.fileno()).st_uid == os.getuid() else fcntl.LOCK_UN,
            )
        ray = subprocess.Popen(
            [sys.executable, "-u", "-P", "-m", "ray.scripts.scripts", "start", "--block", *flags],
            env=os.environ | ours | {VARIABLE: json.dumps(job)},
            cwd=folder / "empty",
            stdout=starting.enter_context(log.open("w")),
            stderr=subprocess.STDOUT,
        )
        stack.callback(_end, ray)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while (
            ray.poll() is None
            and time.monotonic() < deadline
            and b"started" not in log.read_bytes()
        ):
            time.sleep(0.1)
    return ray


def _end(ray: subprocess.Popen[bytes]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    with suppress(psutil.Error):
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
    ray.wait()


def _trouble(host: str, port: int) -> OSError | None:
    try:
        socket.create_connection((host, port), timeout=20).close()
    except OSError as error:
        return error
    return None


if __name__ == "__main__":
    sys.exit(main())
