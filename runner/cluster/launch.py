"""Chooses the Ray that a sweep runs on, and opens a pool of workers there.

In order of preference, that is:

1. with `--slurm`, a head that we start here and whose nodes are batch jobs;
2. with `--address`, an existing cluster;
3. a Ray that this process has joined already;
4. a private Ray on this machine, started for the sweep.
"""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module

import ray
from ray.exceptions import RayError

from algorithms import InputError
from runner.cluster import internals, private
from runner.cluster.existing import existing_ray
from runner.cluster.pool import Pool
from runner.cluster.slurm import commands, notice
from runner.cluster.slurm.reach import Address
from runner.cluster.slurm.script import Request
from runner.cluster.slurm.worker_jobs import WorkerJobs
from runner.cluster.teardown import postponed_stack
from runner.plan.sweep_file.spec import Resources
from runner.programs.process import without_secrets
from runner.supervisor.supervisor import Settings
from runner.threads import process_state

log = logging.getLogger("runner")
_ray_in_use = threading.RLock()


@contextmanager
def open_pool(
    resources: Resources,
    runs: int,
    workers: int | None,
    address: str | None,
    take_asset: Callable[[str], bytes],
    slurm: Request | None = None,
) -> Iterator[Pool]:
    """Yield a pool for a sweep, and afterwards end all that was started for it.

    Args:
        resources: What each run is given.
        runs: How many runs there are, so that a private Ray is no larger than it need be.
        workers: The most runs to make at once, or None for as many as there is room for.
        address: The head of an existing cluster.
        take_asset: Gives the content of a definition or file by name. It is asked once for each.
        slurm: The batch jobs to ask for, if the workers are to be SLURM jobs.
    """
    settings = Settings(
        cpus=resources.cpus,
        memory=int(resources.memory) if resources.memory else None,
        isolate=resources.isolate,
        gpus=resources.gpus,
        niceness=os.nice(0),
        checkpoint=resources.checkpoint,
    )
    on_cluster = bool(address or slurm)
    with ExitStack() as stack:
        # A private Ray may be torn down later, but what a sweep has on a cluster must end with it.
        postponed = None if on_cluster else postponed_stack()
        ray_stack = postponed or stack
        ray_stack.enter_context(_turn_at_ray(on_cluster))
        if on_cluster and ray.is_initialized():
            raise InputError(
                "this process has joined a Ray already, so it cannot use another cluster"
            )
        jobs = None
        if slurm:
            jobs = stack.enter_context(_slurm_cluster(slurm))
            settings = settings._replace(niceness=None, cwd=os.getcwd())
        elif address:
            stack.enter_context(existing_ray(address))
        else:
            if not ray.is_initialized():
                workers = min(runs, _local_workers(resources, workers))
                if postponed:  # a summary will follow, and starting Ray is mostly waiting
                    threading.Thread(target=import_module, args=["pandas"]).start()
                ray_stack.enter_context(_private_ray_for(workers, resources))
            settings = _with_our_surroundings(settings)
        yield stack.enter_context(closing(Pool(settings, workers, take_asset, jobs)))


@contextmanager
def one_ray(resources: Resources, workers: int | None, address: str | None) -> Iterator[None]:
    """Start one private Ray for all the sweeps in this block, unless they have another to use."""
    with _turn_at_ray(on_cluster=bool(address)), ExitStack() as stack:
        if not address and not ray.is_initialized():
            cpus = _local_workers(resources, workers) * resources.cpus
            stack.enter_context(private.private_ray(cpus))
        yield


@contextmanager
def _turn_at_ray(on_cluster: bool) -> Iterator[None]:
    """Wait for any sweep in another thread that has started a Ray, since a process has only one."""
    if not _ray_in_use.acquire(timeout=0.5):
        log.info("Waiting for the sweep in another thread to end.")
        _ray_in_use.acquire()
    with ExitStack() as holding:
        holding.callback(_ray_in_use.release)
        if ray.is_initialized() and not on_cluster:
            holding.close()  # the caller's own Ray will outlast this sweep, so threads can share it
        yield


@contextmanager
def _slurm_cluster(request: Request) -> Iterator[WorkerJobs]:
    """Start a head here that makes no runs itself, and yield the jobs that are to join it."""
    host = commands.own_address(request.table, request.clusters)
    cancel = commands.cancel_command(request.name, request.clusters)
    with ExitStack() as stack:
        with notice.children_shielded():
            head = stack.enter_context(private.private_ray(cpus=0, host=host, last_command=cancel))
        yield stack.enter_context(WorkerJobs(request, head.address, head.token, _node_addresses))


def _node_addresses() -> dict[str, Address]:
    """Return the host and port of each node by its name, which is the id of its job."""
    try:
        nodes = ray.nodes()
    except RayError:  # the pool will find out what is wrong with the head
        return {}
    return {
        node["NodeName"]: (node["NodeManagerAddress"], node["NodeManagerPort"]) for node in nodes
    }


@contextmanager
def _private_ray_for(workers: int, resources: Resources) -> Iterator[None]:
    memory = workers * resources.memory if resources.memory else None
    gpus = private.local_gpus() if resources.gpus else 0
    with private.private_ray(workers * resources.cpus, memory, gpus):
        yield


def _with_our_surroundings(settings: Settings) -> Settings:
    """On a private Ray, let solvers see our environment and folder, not those Ray was given."""
    scratch = private.current_folder()
    if not scratch:
        return settings
    with process_state:
        return settings._replace(
            scratch=str(scratch), environ=without_secrets(os.environ), cwd=os.getcwd()
        )


def _local_workers(resources: Resources, asked: int | None) -> int:
    """Return how many runs to make at once here: as many as were `asked` for, or as fit.

    The user may overbook CPUs and memory, but not GPUs.
    """
    cpus = internals.cpus()
    if hasattr(os, "sched_getaffinity"):
        cpus = min(cpus, len(os.sched_getaffinity(0)))
    fitting = max(1, int(cpus) // resources.cpus)
    if resources.memory:
        fitting = min(fitting, _runs_that_memory_holds(resources.memory))
    workers = asked or fitting
    if resources.gpus:
        workers = min(workers, _runs_that_gpus_hold(resources.gpus))
    return workers


def _runs_that_memory_holds(bytes_per_run: int) -> int:
    total = internals.memory()
    if bytes_per_run > total:
        raise InputError(
            f"each run asks for {bytes_per_run / 1e9:g} GB of memory, "
            f"but this machine has {total / 1e9:.1f} GB"
        )
    return total // bytes_per_run


def _runs_that_gpus_hold(gpus_per_run: float) -> int:
    total = private.local_gpus()
    runs = int(total / gpus_per_run)
    if not runs:
        raise InputError(f"each run asks for {gpus_per_run:g} GPU(s), but this machine has {total}")
    return runs
