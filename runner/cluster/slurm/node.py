"""The program that a worker's batch job runs: a Ray node that lasts as long as the driver's head.

The driver passes it a `NodeOrder` and the cluster's token, both in the environment.
"""

import fcntl
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from runner.cluster.folder import new_folder, object_store_bytes, private_environment
from runner.cluster.slurm import commands
from runner.cluster.slurm.job import BatchJob

ORDER_VARIABLE = "RUNNER_NODE_ORDER"
_PATIENCE_SECONDS = 120
"""How long to wait for Ray to start, and for a head that has gone silent."""
_LOG_FILE = "ray.log"


class NodeOrder(NamedTuple):
    """The node that the driver wants.

    Attributes:
        head: The HOST:PORT to join.
        cpus: How many CPUs the node has to give out.
        gpus: How many GPUs it has to give out.
        memory: How many bytes it has to give out, or None if runs ask for none.
        job_memory: About how many bytes the whole job may use, which sizes Ray's object store.
    """

    head: str
    cpus: int
    gpus: int
    memory: int | None
    job_memory: int


def main() -> str | None:
    """Run the node until the driver has gone. Return None then, or else why it failed."""
    order = NodeOrder(**json.loads(os.environ.pop(ORDER_VARIABLE)))
    host, _, port = order.head.rpartition(":")
    head = (host, int(port))
    if error := _connection_error(head):
        return (
            f"{socket.gethostname()} cannot reach the driver at {order.head}: {error}. If the "
            "driver is running, set host under [slurm], or use --detach to run it on a node."
        )
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that a cancelled job clears up
    with ExitStack() as stack:
        folder = new_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        ray = _start_ray(stack, folder, order, commands.address_towards(host))
        if _outlives_head(ray, head):
            print("The driver has gone.")
            return None
        return f"{(folder / _LOG_FILE).read_text(errors='replace')[-1500:]}\nRay has ended."


def _outlives_head(ray: subprocess.Popen[bytes], head: tuple[str, int]) -> bool:
    """Wait until the head has gone and return True, or until our own node ends and return False."""
    last_heard = time.monotonic()
    while ray.poll() is None:
        time.sleep(2)
        error = _connection_error(head)
        if not error:
            last_heard = time.monotonic()
        elif isinstance(error, ConnectionRefusedError):
            return True  # its machine answers, so the network is not to blame
        elif time.monotonic() - last_heard > _PATIENCE_SECONDS:
            return True
    return False


def _start_ray(
    stack: ExitStack, folder: Path, order: NodeOrder, address: str
) -> subprocess.Popen[bytes]:
    """Start the node at this machine's `address`, and wait until it is up. It ends with `stack`."""
    environ = _ray_environ(folder)
    command = [sys.executable, "-u", "-P", "-m", "ray.scripts.scripts", "start", "--block"]
    command += _ray_flags(folder, order, address)
    log = folder / _LOG_FILE
    with _one_start_at_a_time(), log.open("w") as output:
        ray = subprocess.Popen(
            command, env=environ, cwd=folder / "empty", stdout=output, stderr=subprocess.STDOUT
        )
        stack.callback(_kill_descendants, ray)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while ray.poll() is None and time.monotonic() < deadline:
            if b"started" in log.read_bytes():
                break
            time.sleep(0.1)
    return ray


def _ray_environ(folder: Path) -> dict[str, str]:
    """Return the node's environment, which also tells its actors how to restore the job's own."""
    for_ray = private_environment(folder, os.environ["RAY_AUTH_TOKEN"])
    for_ray["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"  # or it would keep to loopback
    for_ray["RAY_ADDRESS"] = ""
    originals = {name: os.environ.get(name) for name in for_ray if name != "RAY_AUTH_TOKEN"}
    job = BatchJob(os.environ["SLURM_JOB_ID"], commands.own_end(), str(folder), originals)
    return os.environ | for_ray | job.as_variables()


def _ray_flags(folder: Path, order: NodeOrder, address: str) -> list[str]:
    options = {
        "address": order.head,
        "node-ip-address": address,
        "temp-dir": folder,
        "num-cpus": order.cpus,
        "num-gpus": order.gpus,
        "memory": order.memory,
        "object-store-memory": object_store_bytes(order.job_memory),
        "include-log-monitor": False,
        # Any free ports, since other jobs may share this machine.
        "min-worker-port": 0,
        "max-worker-port": 0,
        "dashboard-agent-listen-port": 0,
    }
    return [f"--{name}={value}" for name, value in options.items() if value is not None]


@contextmanager
def _one_start_at_a_time() -> Iterator[None]:
    """Take turns with our other jobs on this machine, if a lock can be had.

    Older Rays put every node's sockets in the head's folder, and two that start at once clash.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            lock = stack.enter_context(open(f"/tmp/runner-ray-{os.getuid()}.lock", "a"))
            # Someone else who had made that file could hold us up for ever.
            if os.fstat(lock.fileno()).st_uid == os.getuid():
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _kill_descendants(ray: subprocess.Popen[bytes]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # another must not cut the clearing up short
    with suppress(psutil.Error):
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
    ray.wait()


def _connection_error(address: tuple[str, int]) -> OSError | None:
    """Return why we cannot connect to this host and port, or None if we can."""
    try:
        socket.create_connection(address, timeout=20).close()
    except OSError as error:
        return error
    return None


if __name__ == "__main__":
    sys.exit(main())
