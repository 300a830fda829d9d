"""What a sweep's batch jobs ask SLURM for, and the scripts that say so.

The scripts hold no secret: those travel in the environment. Each job's output goes to a file of its
own in the folder `slurm-logs`.
"""

import math
import re
import secrets
import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

from algorithms.core.errors import InputError
from runner.cluster.slurm import commands
from runner.errors import SweepError
from runner.plan.sweep_file.slurm import Slurm, seconds_in
from runner.plan.sweep_file.spec import Resources

MEGABYTE = 2**20
"""As SLURM counts it."""
_START_SECONDS = 15
"""About what a job needs before its first run."""
_MEGABYTES_FOR_RAY = 1024
_MAX_DRIVER_MEGABYTES = 8192


class Request(NamedTuple):
    """The jobs that one driver, or one chain of detached drivers, is to ask for.

    Attributes:
        table: The sweep's [slurm] table.
        resources: What each run is given.
        name: The name of all the workers' jobs. It is unique, so they can be cancelled by it.
        logs: The absolute path of the folder for the jobs' output.
    """

    table: Slurm
    resources: Resources
    name: str
    logs: str

    @classmethod
    def checked(
        cls, table: Slurm, resources: Resources, sweep: str, longest_run: float
    ) -> "Request":
        """Return the request of the sweep of this name, whose `longest_run` has so many seconds.

        Raises:
            InputError: If a job has too few CPUs, too little time or too little memory for its runs.
        """
        if table.cpus and table.cpus < resources.cpus:
            raise InputError(f"a job has {table.cpus} CPU(s), but a run needs {resources.cpus}")
        asked_seconds = seconds_in(table.time or "") or 0
        job_seconds = 60 * math.ceil(asked_seconds / 60)  # SLURM rounds up to whole minutes
        if job_seconds and longest_run + _START_SECONDS > job_seconds:
            raise InputError(
                f"a run may take {longest_run:g} s, which with its start does not fit in a job of "
                f"{table.time}. Raise time under [slurm]."
            )
        plain_name = re.sub(r"[^A-Za-z0-9_.]+", "-", sweep)[:30]
        name = f"runner-{plain_name}-{secrets.token_hex(3)}"
        request = cls(table, resources, name, logs=str(Path("slurm-logs").absolute()))
        if table.memory and table.memory * MEGABYTE < request.memory_of_runs:
            raise InputError(f"a job's {request.slots} runs need more than its {table.memory} MB")
        return request

    @classmethod
    def from_json(cls, data: list[Any]) -> "Request":
        """Return the request that `to_json` gave this `data` for."""
        table, resources, name, logs = data
        return cls(Slurm(**table), Resources(**resources), name, logs)

    def to_json(self) -> list[Any]:
        """Return the request as plain values, for a detached driver's job to take along."""
        table = self.table.model_dump(exclude_none=True)
        return [table, self.resources.model_dump(), self.name, self.logs]

    @property
    def driver_name(self) -> str:
        """The name of a detached driver's jobs."""
        return f"{self.name}-driver"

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
        return Path(self.logs, f"{job}.log")

    def worker_script(self) -> str:
        """Return the script of a job that runs a Ray node."""
        megabytes = self.table.memory
        if not megabytes and self.memory_of_runs:
            megabytes = self.memory_of_runs // MEGABYTE + _MEGABYTES_FOR_RAY
        options = {
            "job-name": self.name,
            "cpus-per-task": self.cpus,
            "mem": f"{megabytes}M" if megabytes else None,
            "gres": f"gpu:{self.gpus}" if self.gpus else None,
        }
        return self._script(options, "runner.cluster.slurm.node")

    def driver_script(self) -> str:
        """Return the script of a job that runs a detached driver."""
        options = {"job-name": self.driver_name, "cpus-per-task": 1}
        if self.table.memory:
            options["mem"] = f"{min(self.table.memory, _MAX_DRIVER_MEGABYTES)}M"
        return self._script(options, "runner.api.slurm_driver")

    def _script(self, own_options: dict[str, Any], module: str) -> str:
        """Return a script that runs `module`. Options without a value are left out."""
        table = self.table
        options = own_options | {
            "nodes": 1,
            "ntasks": 1,
            "time": table.time,
            "partition": table.partition,
            "account": table.account,
            "output": f"{self.logs.replace('%', '%%')}/%j.log",
        }
        flags = [f"--{name}={shlex.quote(str(value))}" for name, value in options.items() if value]
        flags += ["--no-requeue", *table.options]
        lines = [
            "#!/bin/bash",
            *(f"#SBATCH {flag}" for flag in flags),
            "set -e",
            *table.setup,
            f"exec {shlex.quote(sys.executable)} -P -m {module}",
        ]
        return "\n".join(lines) + "\n"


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
