"""The program that a worker's batch job runs: a Ray node that lasts as long as the driver's head.

The driver passes it a `NodeOrder` and the cluster's token, both in the environment.
"""

import fcntl
import json
import os
import shutil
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
from runner.cluster.slurm import commands, notice
from runner.cluster.slurm.job import BatchJob
from runner.cluster.slurm.reach import Address, connection_error

ORDER_VARIABLE = "RUNNER_NODE_ORDER"
_PATIENCE_SECONDS = 120
"""How long to wait for Ray to start, and for a head that has gone silent."""
_CONNECT_SECONDS = 20
_LOG_FILE = "ray.log"


class NodeOrder(NamedTuple):
    """The node that the driver wants.

    Attributes:
        head: The HOST:PORT to join.
        cpus: How many CPUs the node has to give out.
        gpus: How many GPUs it has to give out.
        memory: How many bytes it has to give out, or None if runs ask for none.
        job_memory: About how many bytes the whole job may use, which sizes Ray's object store.
        clusters: The clusters that it was submitted to, if any were named.
    """

    head: str
    cpus: int
    gpus: int
    memory: int | None
    job_memory: int
    clusters: str | None


def main() -> str | None:
    """Run the node until the driver has gone. Return None then, or else why it failed."""
    order = NodeOrder(**json.loads(os.environ.pop(ORDER_VARIABLE)))
    host, _, port = order.head.rpartition(":")
    head = (host, int(port))
    if error := connection_error(head, _CONNECT_SECONDS):
        return (
            f"{socket.gethostname()} cannot reach the driver at {order.head}: {error}. If the "
            "driver is running, set host under [slurm], or use --detach to run it on a node."
        )
    with notice.listening(), ExitStack() as stack:
        folder = new_folder()
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        for_ray = _ray_variables(folder)
        job = _own_job(order, folder, for_ray)
        flags = _ray_flags(job, order, commands.address_towards(host))
        ray = _start_ray(stack, folder, flags, os.environ | for_ray | job.as_variables())
        if reason := _serve(ray, head, job):
            print(reason)
            return None
        return f"{(folder / _LOG_FILE).read_text(errors='replace')[-1500:]}\nRay has ended."


def _serve(ray: subprocess.Popen[bytes], head: Address, job: BatchJob) -> str | None:
    """Pass any notice on to the actors until the node is to end. Return why, or None if Ray failed."""
    last_heard = last_tried = time.monotonic()
    # SLURM's SIGTERM reaches Ray and the solvers too, so the time before SIGKILL is for clearing up.
    while ray.poll() is None and not notice.is_terminated():
        time.sleep(0.1)
        if notice.is_given():
            job.notice_file.touch()
        if time.monotonic() - last_tried < 2:
            continue
        error = connection_error(head, _CONNECT_SECONDS)
        last_tried = time.monotonic()
        if not error:
            last_heard = last_tried
        # If its machine refuses, the network is not to blame.
        if isinstance(error, ConnectionRefusedError) or last_tried - last_heard > _PATIENCE_SECONDS:
            return "The driver has gone."
    return "The job was told to end." if notice.is_terminated() else None


def _start_ray(
    stack: ExitStack, folder: Path, flags: list[str], environ: dict[str, str]
) -> subprocess.Popen[bytes]:
    """Start the node, and wait until it is up. It ends with `stack`."""
    command = [sys.executable, "-u", "-P", "-m", "ray.scripts.scripts", "start", "--block", *flags]
    log = folder / _LOG_FILE
    with _one_start_at_a_time(), log.open("w") as output:
        ray = subprocess.Popen(
            command,
            env=environ,
            cwd=folder / "empty",
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # out of the reach of `scancel --full --signal`
        )
        stack.callback(_kill_descendants, ray)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while ray.poll() is None and time.monotonic() < deadline:
            if b"started" in log.read_bytes() or notice.is_terminated():
                break
            time.sleep(0.1)
    return ray


def _ray_variables(folder: Path) -> dict[str, str]:
    variables = private_environment(folder, os.environ["RAY_AUTH_TOKEN"])
    variables["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] = "1"  # or it would keep to loopback
    variables["RAY_ADDRESS"] = ""
    return variables


def _own_job(order: NodeOrder, folder: Path, for_ray: dict[str, str]) -> BatchJob:
    """Return what the actors need to know of this job, and of the variables that are set `for_ray`."""
    job = commands.own_id(order.clusters)
    assert job
    end = commands.own_end(patience=0)  # the driver follows it too
    originals = {name: os.environ.get(name) for name in for_ray if name != "RAY_AUTH_TOKEN"}
    return BatchJob(job, end, str(folder), originals)


def _ray_flags(job: BatchJob, order: NodeOrder, address: str) -> list[str]:
    options = {
        "address": order.head,
        "node-ip-address": address,
        "node-name": job.id,
        "temp-dir": job.folder,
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
    with suppress(psutil.Error):
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                process.kill()
    ray.wait()


if __name__ == "__main__":
    sys.exit(main())
