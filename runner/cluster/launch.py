"""Chooses the Ray that a sweep runs on."""

import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import import_module

import ray

from algorithms import InputError
from runner.cluster import internals, private
from runner.cluster.existing import existing_ray
from runner.cluster.pool import Pool
from runner.cluster.slurm import commands
from runner.cluster.slurm.fleet import Fleet
from runner.cluster.slurm.script import Request
from runner.cluster.teardown import kept_until_exit
from runner.plan.spec import Resources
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
    take: Callable[[str], bytes],
    slurm: Request | None = None,
) -> Iterator[Pool]:
    """On the cluster at the address, in SLURM jobs, on the Ray the caller has joined, or a private one."""
    settings = Settings(
        resources.cpus,
        resources.memory and int(resources.memory),
        resources.isolate,
        resources.gpus,
        os.nice(0),
    )
    with ExitStack() as stack:
        # What the caller keeps is torn down later, but a sweep's jobs must end with it.
        lasting = stack if slurm or address else kept_until_exit() or stack
        lasting.enter_context(_turn(address or slurm))
        if (address or slurm) and ray.is_initialized():
            raise InputError(
                "this process has joined a Ray already, so it cannot use another cluster"
            )
        if slurm:
            last = commands.cancel_all(slurm.name)
            head = private.private_ray(0, host=commands.own_address(slurm.table), last_command=last)
            fleet = stack.enter_context(Fleet(slurm, *stack.enter_context(head)))
            settings = settings._replace(niceness=None, cwd=os.getcwd())
            yield stack.enter_context(closing(Pool(settings, workers, take, fleet)))
            return
        if address:
            stack.enter_context(existing_ray(address))
        elif not ray.is_initialized():
            workers = min(runs, _local_workers(resources, workers))
            memory = workers * resources.memory if resources.memory else None
            gpus = private.local_gpus() if resources.gpus else 0
            if lasting is not stack:  # a summary will follow, and starting Ray is mostly waiting
                threading.Thread(target=import_module, args=["pandas"]).start()
            lasting.enter_context(private.private_ray(workers * resources.cpus, memory, gpus))
        if private.scratch:  # solvers see our environment, not the one that Ray was given
            with process_state:
                settings = settings._replace(
                    scratch=str(private.scratch),
                    environ=without_secrets(os.environ),
                    cwd=os.getcwd(),
                )
        yield stack.enter_context(closing(Pool(settings, workers, take)))


@contextmanager
def one_ray(resources: Resources, workers: int | None, address: str | None) -> Iterator[None]:
    """Spare several sweeps in a row from each starting a private Ray."""
    with _turn(address), ExitStack() as stack:
        if not address and not ray.is_initialized():
            cpus = _local_workers(resources, workers) * resources.cpus
            stack.enter_context(private.private_ray(cpus))
        yield


@contextmanager
def _turn(address: object) -> Iterator[None]:
    """A process has one Ray, so a sweep waits for one in another thread that has started its own."""
    if not _ray_in_use.acquire(timeout=0.5):
        log.info("Waiting for the sweep in another thread to end.")
        _ray_in_use.acquire()
    with ExitStack() as stack:
        stack.callback(_ray_in_use.release)
        if ray.is_initialized() and not address:  # the caller's, which will outlast this sweep
            stack.close()
        yield


def _local_workers(resources: Resources, asked: int | None) -> int:
    cpus = internals.cpus()
    if hasattr(os, "sched_getaffinity"):
        cpus = min(cpus, len(os.sched_getaffinity(0)))
    fit = max(1, int(cpus) // resources.cpus)
    if resources.memory:
        total = internals.memory()
        if resources.memory > total:
            raise InputError(
                f"each run asks for {resources.memory / 1e9:g} GB of memory, "
                f"but this machine has {total / 1e9:.1f} GB"
            )
        fit = min(fit, total // resources.memory)
    if resources.gpus:
        if not (room := int((found := private.local_gpus()) / resources.gpus)):
            raise InputError(
                f"each run asks for {resources.gpus:g} GPU(s), but this machine has {found}"
            )
        return min(asked or fit, room)
    return asked or fit
