"""SLURM's commands."""

import math
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from algorithms.core.errors import InputError
from runner.errors import SweepError
from runner.plan.slurm import Slurm, seconds_in

_PASSING = ("timed out", "Unable to contact", "temporarily unable", "try again", "backup")


class Refused(SweepError):
    """In SLURM's own words."""

    @property
    def may_pass(self) -> bool:
        return any(words in str(self) for words in _PASSING)


class Queued(NamedTuple):
    state: str
    reason: str


def require() -> None:
    if not shutil.which("sbatch"):
        raise InputError("--slurm needs sbatch, which is not on the PATH. Use it on a login node.")


def submit(script: str, environ: Mapping[str, str], *options: str) -> str:
    """Returns the job's id."""
    # A driver that is a job must not hand its own allocation down.
    clean = {k: v for k, v in environ.items() if not k.startswith("SLURM_") or k == "SLURM_CONF"}
    said = _call(["sbatch", "--parsable", "--export=ALL", *options], script, clean)
    return said.split()[-1].partition(";")[0]


def queue(name: str) -> dict[str, Queued]:
    """Our jobs of this name that are waiting, running or ending, by id."""
    lines = _call(["squeue", "-h", "-u", str(os.getuid()), "-n", name, "-o", "%i|%T|%r"])
    rows = (line.split("|", 2) for line in lines.splitlines() if line.count("|") > 1)
    return {job: Queued(state, reason) for job, state, reason in rows}


def fate(job: str) -> str:
    with suppress(Refused):
        return _call(["squeue", "-h", "-t", "all", "-j", job, "-o", "%T on %N"]).strip()
    return ""


def cancel(jobs: Collection[str]) -> None:
    if jobs:
        with suppress(Refused):  # it may just have ended
            _call(["scancel", *jobs])


def cancel_all(name: str) -> list[str]:
    """The command that does it."""
    return ["scancel", "-u", str(os.getuid()), "-n", name]


def cancel_and_wait(name: str, seconds: float = 15) -> None:
    deadline = time.monotonic() + seconds
    with suppress(Refused):
        _call(cancel_all(name))
        while queue(name) and time.monotonic() < deadline:
            time.sleep(0.5)


def own_end() -> float:
    """When the job that this process is in will be cut off, in Unix time."""
    if job := os.environ.get("SLURM_JOB_ID"):
        with suppress(Refused):
            if left := seconds_in(_call(["squeue", "-h", "-j", job, "-o", "%L"]).strip()):
                return time.time() + left
    return float(os.environ.get("SLURM_JOB_END_TIME") or math.inf)


def own_address(table: Slurm) -> str:
    """The one on the nodes' network, of the several that a login node has."""
    with suppress(Refused, OSError, IndexError):
        if not table.host:
            partition = ["-p", table.partition] if table.partition else []
            node = _call(["sinfo", "-h", "-N", "-o", "%o", *partition]).split()[0]
            if not (address := address_towards(node)).startswith("127."):
                return address
    host = table.host or socket.gethostname()
    try:
        return socket.gethostbyname(host)
    except OSError:
        raise InputError(
            f"'{host}' has no address. Under [slurm], set host to this machine's, as the nodes see it."
        ) from None


def address_towards(host: str) -> str:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # only looks up the route
        return probe.getsockname()[0]


def _call(command: Sequence[str], text: str = "", environ: Mapping[str, str] | None = None) -> str:
    try:
        done = subprocess.run(
            command,
            input=text,
            env=environ,
            capture_output=True,
            errors="replace",
            timeout=60,
            start_new_session=True,  # Ctrl-C must not leave us unsure whether a job went in
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} timed out") from None
    except OSError as error:
        raise Refused(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        raise Refused((done.stderr or done.stdout).strip() or f"{command[0]} failed")
    return done.stdout
