"""What a sweep's batch jobs ask SLURM for, and the scripts that say so.

The scripts hold no secret: those travel in the environment. Each job's output goes to a file of its
own in the folder `slurm-logs`.
"""

import logging
import math
import os
import re
import secrets
import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

from algorithms.core.errors import InputError
from runner.cluster.slurm import commands
from runner.errors import SweepError
from runner.plan.sweep_file.slurm import Slurm, seconds_in, value_of, words_of
from runner.plan.sweep_file.spec import Resources

log = logging.getLogger("runner")

NODE_MODULE = "runner.cluster.slurm.node"
DRIVER_MODULE = "runner.api.slurm_driver"
MEGABYTE = 2**20
"""As SLURM counts it."""
START_SECONDS = 15
"""About what a job needs before its first run."""
_MEGABYTES_FOR_RAY = 1024
_MEGABYTES_PER_SLOT = 60
"""For the actor and the processes of ours that each of a job's simultaneous runs has."""
_MAX_DRIVER_MEGABYTES = 8192
_UNUSABLE_OPTIONS = ("--array", "-a", "--wait", "-W", "--wrap", "--test-only")
"""With these, sbatch would not return at once with one job that runs our script."""


class Request(NamedTuple):
    """The jobs that one driver, or one chain of detached drivers, is to ask for.

    Attributes:
        table: The sweep's [slurm] table.
        resources: What each run is given.
        name: The name of all the workers' jobs. It is unique, so that even a job whose id we never
            learnt can be cancelled.
        logs: The absolute path of the folder for the jobs' output.
        clusters: The value for `--clusters`, if the jobs are not simply for this machine's cluster.
    """

    table: Slurm
    resources: Resources
    name: str
    logs: str
    clusters: str | None = None

    @classmethod
    def checked(
        cls, table: Slurm, resources: Resources, sweep: str, longest_run: float
    ) -> "Request":
        """Return the request of the sweep of this name, whose `longest_run` has so many seconds.

        Raises:
            InputError: If a job has too few CPUs or too little memory for its runs, or an option
                cannot be used.
        """
        if table.cpus and table.cpus < resources.cpus:
            raise InputError(f"a job has {table.cpus} CPU(s), but a run needs {resources.cpus}")
        for option in _UNUSABLE_OPTIONS:
            if value_of(table.options, option) is not None:
                raise InputError(f"{option} cannot be used, as the runner submits each job itself")
        title = value_of(table.options, "--job-name", "-J") or f"runner-{sweep}"
        name = f"{re.sub(r'[^A-Za-z0-9_.]+', '-', title)[:37]}-{secrets.token_hex(3)}"
        logs = str(Path("slurm-logs").absolute())
        request = cls(table, resources, name, logs, _clusters(table))
        request._check_memory()
        if longest_run and longest_run + START_SECONDS > (request.job_seconds or math.inf):
            log.warning(
                f"A run may take {longest_run:g} s, which with its start does not fit in a job of "
                f"{table.time}. The sweep will stop unless its solver takes checkpoints."
            )
        return request

    @classmethod
    def from_json(cls, data: list[Any]) -> "Request":
        """Return the request that `to_json` gave this `data` for."""
        table, resources, *rest = data
        return cls(Slurm(**table), Resources(**resources), *rest)

    def to_json(self) -> list[Any]:
        """Return the request as plain values, for a detached driver's job to take along."""
        table = self.table.model_dump(exclude_none=True)
        return [table, self.resources.model_dump(), self.name, self.logs, self.clusters]

    @property
    def driver_name(self) -> str:
        """The name of a detached driver's jobs."""
        return f"{self.name}-driver"

    @property
    def job_seconds(self) -> float | None:
        """The time that a job asks for, or None if it leaves that to SLURM or wants no limit."""
        asked = seconds_in(value_of(self.table.options, "--time", "-t") or self.table.time or "")
        return 60 * math.ceil(asked / 60) if asked else None  # SLURM rounds up to whole minutes

    @property
    def cpus(self) -> int:
        """How many CPUs a worker's job has."""
        return self.table.cpus or self.resources.cpus

    @property
    def slots(self) -> int:
        """How many runs a job makes at once."""
        return self.cpus // self.resources.cpus

    @property
    def gpus(self) -> int:
        """How many whole GPUs a job needs for those runs."""
        return math.ceil(self.slots * self.resources.gpus)

    @property
    def memory_of_runs(self) -> int:
        """How many bytes those runs ask for together, or 0 if they do not say."""
        return self.slots * (self.resources.memory or 0)

    def log(self, job: str) -> Path:
        """Return the file that the job with this id writes its output to."""
        number, _ = commands.split_id(job)
        return Path(self.logs, f"{number}.log")

    def worker_options(self) -> list[str]:
        """Return sbatch's options for a job that runs a Ray node."""
        megabytes = self.table.memory
        # sbatch refuses to be told the memory in two ways.
        is_told = megabytes or value_of(self.table.options, "--mem-per-cpu", "--mem-per-gpu")
        if self.memory_of_runs and not is_told:
            megabytes = self._megabytes_of_slots + _MEGABYTES_FOR_RAY
        gpus = f"gpu:{self.gpus}" if self.gpus else None
        return self._options(self.name, self.cpus, megabytes, gpus)

    def driver_options(self) -> list[str]:
        """Return sbatch's options for a job that runs a detached driver."""
        megabytes = self.table.memory and min(self.table.memory, _MAX_DRIVER_MEGABYTES)
        return self._options(self.driver_name, 1, megabytes, gpus=None)

    def script(self, module: str) -> str:
        """Return the script of a job that runs this module. It has none of the options."""
        run = f"exec {shlex.quote(sys.executable)} -P -m {module}"
        return "\n".join(["#!/bin/bash", "set -e", *self.table.setup, run, ""])

    def worker_script(self) -> str:
        """Return a worker's job for the user to read, with its options as #SBATCH lines."""
        options = self.worker_options()
        if self.clusters and self.clusters != _clusters_in(self.table.options):
            options.append(f"--clusters={self.clusters}")
        first_line, rest = self.script(NODE_MODULE).split("\n", 1)
        return f"{first_line}{_as_directives(options)}\n{rest}"

    @property
    def _megabytes_of_slots(self) -> int:
        return math.ceil(self.memory_of_runs / MEGABYTE) + self.slots * _MEGABYTES_PER_SLOT

    def _check_memory(self) -> None:
        memory = self.table.memory
        if memory and memory * MEGABYTE < self.memory_of_runs:
            raise InputError(f"a job's {self.slots} runs need more than its {memory} MB")
        if memory and memory < self._megabytes_of_slots:
            log.warning(
                f"A job may run out of memory. It has {memory} MB, but its {self.slots} run(s) need "
                f"{self._megabytes_of_slots} MB with the runner's own {_MEGABYTES_PER_SLOT} MB for "
                "each. Raise memory under [slurm]."
            )

    def _options(self, name: str, cpus: int, megabytes: int | None, gpus: str | None) -> list[str]:
        """Return a job's options. Of two that clash, sbatch takes the later."""
        table = self.table
        values = {
            "cpus-per-task": cpus,
            "mem": f"{megabytes}M" if megabytes else None,
            "gres": gpus,
            "nodes": 1,
            "ntasks": 1,
            "time": table.time,
            "partition": table.partition,
            "account": table.account,
            "output": f"{self.logs.replace('%', '%%')}/%j.log",
        }
        ours = [f"--{option}={value}" for option, value in values.items() if value]
        return [*ours, "--no-requeue", *words_of(table.options), f"--job-name={name}"]


def _clusters(table: Slurm) -> str | None:
    """Return the clusters that sbatch would submit to, if any are named."""
    from_environment = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS")
    return _clusters_in(table.options) or from_environment or None


def _clusters_in(options: list[str]) -> str | None:
    return value_of(options, "--clusters", "--cluster", "-M")


def _as_directives(words: list[str]) -> str:
    """Return a command line's words as #SBATCH lines, each of which has its line break before it."""
    text = ""
    for word in words:
        option, equals, value = word.partition("=")
        if word.startswith("-"):
            text += f"\n#SBATCH {shlex.quote(option)}{equals}{value and shlex.quote(value)}"
        else:
            text += f" {shlex.quote(word)}"
    return text


def make_log_folder(request: Request) -> None:
    """Make the folder for the jobs' output. Without it, SLURM fails a job and says nothing."""
    try:
        Path(request.logs).mkdir(exist_ok=True)
    except OSError as error:
        raise SweepError(
            f"cannot make {request.logs} for the jobs' output: {error.strerror}"
        ) from None


def describe_ended_job(request: Request, job: str) -> str:
    """Return how the job with this id ended and the last of its output, to end an error message."""
    state = commands.final_state(job)
    title = f"{job} ({state})" if state else job
    path = request.log(job)
    try:
        output = f"From {path}:\n{path.read_text(errors='replace')[-2000:].strip()}"
    except OSError:
        output = f"It left no output in {path.parent}. Can the nodes write to that folder?"
    return f"The last was {title}. {output}"
