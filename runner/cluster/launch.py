"""Chooses the Ray that a sweep runs on."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

import psutil
import ray
from ray._private.utils import get_num_cpus

from algorithms import InputError
from runner.cluster import private
from runner.cluster.existing import existing_ray
from runner.cluster.pool import Pool
from runner.plan.spec import Resources
from runner.worker.supervisor import Settings


@contextmanager
def open_pool(
    resources: Resources,
    runs: int,
    workers: int | None,
    address: str | None,
    take: Callable[[str], bytes],
) -> Iterator[Pool]:
    """On the cluster at the address, the one the caller has already joined, or a private one."""
    settings = Settings(resources.cpus, resources.memory and int(resources.memory))
    with ExitStack() as stack:
        if address:
            if ray.is_initialized():
                raise InputError("this process has joined a Ray already; leave out the address")
            stack.enter_context(existing_ray(address))
        elif not ray.is_initialized():
            workers = min(runs, _local_workers(resources, workers))
            memory = workers * resources.memory if resources.memory else None
            stack.enter_context(private.private_ray(workers * resources.cpus, memory))
        if private.scratch:  # solvers see our environment, not the one that Ray was given
            settings = settings._replace(
                scratch=str(private.scratch), environ=dict(os.environ), cwd=os.getcwd()
            )
        yield stack.enter_context(closing(Pool(settings, workers, take)))


@contextmanager
def one_ray(resources: Resources, workers: int | None, address: str | None) -> Iterator[None]:
    """Spare several sweeps in a row from each starting a private Ray."""
    if address or ray.is_initialized():
        yield
    else:
        with private.private_ray(_local_workers(resources, workers) * resources.cpus):
            yield


def _local_workers(resources: Resources, asked: int | None) -> int:
    cpus = get_num_cpus(override_docker_cpu_warning=True)
    if hasattr(os, "sched_getaffinity"):
        cpus = min(cpus, len(os.sched_getaffinity(0)))
    fit = max(1, int(cpus) // resources.cpus)
    if resources.memory:
        total = psutil.virtual_memory().total
        if resources.memory > total:
            raise InputError(
                f"each run asks for {resources.memory / 1e9:g} GB of memory, "
                f"but this machine has {total / 1e9:.1f} GB"
            )
        fit = min(fit, total // resources.memory)
    return asked or fit
