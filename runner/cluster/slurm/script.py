"""The job scripts. They hold no secret: those travel in the environment."""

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
from runner.plan.slurm import Slurm, seconds_in
from runner.plan.spec import Resources

START_SECONDS = 15
"""About what a job needs before its first run."""


class Request(NamedTuple):
    """The jobs that one driver, or one chain of detached drivers, is to ask for."""

    table: Slurm
    resources: Resources
    name: str
    logs: str

    @classmethod
    def of(cls, table: Slurm, resources: Resources, sweep: str, longest_run: float) -> "Request":
        if table.cpus and table.cpus < resources.cpus:
            raise InputError(f"a job has {table.cpus} CPU(s), but a run needs {resources.cpus}")
        seconds = 60 * math.ceil((seconds_in(table.time or "") or 0) / 60)
        if seconds and longest_run + START_SECONDS > seconds:
            raise InputError(
                f"a run may take {longest_run:g} s, which with its start does not fit in a job of "
                f"{table.time}. Raise time under [slurm]."
            )
        name = f"runner-{re.sub(r'[^A-Za-z0-9_.]+', '-', sweep)[:30]}-{secrets.token_hex(3)}"
        request = cls(table, resources, name, str(Path("slurm-logs").absolute()))
        if table.memory and table.memory * 2**20 < request.slots * (resources.memory or 0):
            raise InputError(f"a job's {request.slots} runs need more than its {table.memory} MB")
        return request

    @classmethod
    def from_json(cls, data: list[Any]) -> "Request":
        return cls(Slurm(**data[0]), Resources(**data[1]), *data[2:])

    def to_json(self) -> list[Any]:
        return [self.table.model_dump(exclude_none=True), self.resources.model_dump(), *self[2:]]

    @property
    def slots(self) -> int:
        """How many runs a job makes at once."""
        return (self.table.cpus or self.resources.cpus) // self.resources.cpus

    @property
    def gpus(self) -> int:
        return math.ceil(self.slots * self.resources.gpus)

    def log(self, job: str) -> Path:
        return Path(self.logs, f"{job}.log")

    def worker_script(self) -> str:
        needed = self.resources.memory and self.slots * self.resources.memory // 2**20 + 1024
        own = {
            "job-name": self.name,
            "cpus-per-task": self.table.cpus or self.resources.cpus,
            "mem": (memory := self.table.memory or needed) and f"{memory}M",
            "gres": self.gpus and f"gpu:{self.gpus}",
        }
        return self._script(own, "runner.cluster.slurm.node")

    def driver_script(self) -> str:
        memory = self.table.memory and f"{min(self.table.memory, 8192)}M"
        own = {"job-name": f"{self.name}-driver", "cpus-per-task": 1, "mem": memory}
        return self._script(own, "runner.api.slurm_driver")

    def _script(self, own: dict[str, Any], module: str) -> str:
        table = self.table
        options = own | {"nodes": 1, "ntasks": 1, "time": table.time, "partition": table.partition}
        options |= {"account": table.account, "output": f"{self.logs.replace('%', '%%')}/%j.log"}
        lines = [f"--{name}={shlex.quote(str(value))}" for name, value in options.items() if value]
        return "\n".join(
            [
                "#!/bin/bash",
                *(f"#SBATCH {line}" for line in (*lines, "--no-requeue", *table.options)),
                "set -e",
                *table.setup,
                f"exec {shlex.quote(sys.executable)} -P -m {module}\n",
            ]
        )


def make_log_folder(request: Request) -> None:
    try:
        Path(request.logs).mkdir(exist_ok=True)
    except OSError as error:
        raise SweepError(
            f"cannot make {request.logs} for the jobs' output: {error.strerror}"
        ) from None


def last_words(request: Request, job: str) -> str:
    path, fate = request.log(job), commands.fate(job)
    try:
        said = f"From {path}:\n{path.read_text(errors='replace')[-2000:].strip()}"
    except OSError:
        said = f"It left no output in {path.parent}. Can the nodes write to that folder?"
    return f"The last was {job}{f' ({fate})' * bool(fate)}. {said}"
