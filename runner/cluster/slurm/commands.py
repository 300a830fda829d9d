"""Calls SLURM's commands: sbatch, squeue, scancel and sinfo. A job's id is always text."""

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
from runner.plan.sweep_file.slurm import Slurm, seconds_in

_TIMEOUT_SECONDS = 60
_SIGNS_OF_AN_OUTAGE = (
    "timed out",
    "Unable to contact",
    "temporarily unable",
    "try again",
    "backup",
)


class Refused(SweepError):
    """One of SLURM's commands has failed. The message is in SLURM's own words."""

    @property
    def is_transient(self) -> bool:
        """Whether those words say that the controller is busy or away, so a later try may work."""
        return any(words in str(self) for words in _SIGNS_OF_AN_OUTAGE)


class Queued(NamedTuple):
    """A job as squeue shows it: its `state`, such as RUNNING, and the `reason` if it is waiting."""

    state: str
    reason: str

    @property
    def is_pending(self) -> bool:
        """Whether it has yet to start."""
        return self.state == "PENDING"


def require_sbatch() -> None:
    """Raise InputError unless jobs can be submitted from this machine."""
    if not shutil.which("sbatch"):
        raise InputError("--slurm needs sbatch, which is not on the PATH. Use it on a login node.")


def submit(script: str, environ: Mapping[str, str], *options: str) -> str:
    """Submit the text `script`, with this environment and further `options`, and return its id."""
    # A driver that is a job must not hand its own allocation down.
    inherited = {
        name: value
        for name, value in environ.items()
        if not name.startswith("SLURM_") or name == "SLURM_CONF"
    }
    output = _call(["sbatch", "--parsable", "--export=ALL", *options], script, inherited)
    job, _, _cluster = output.split()[-1].partition(";")
    return job


def queue(name: str) -> dict[str, Queued]:
    """Return our jobs of this name that are waiting, running or ending, by id."""
    output = _call(["squeue", "-h", "-u", str(os.getuid()), "-n", name, "-o", "%i|%T|%r"])
    jobs = {}
    for line in output.splitlines():
        if line.count("|") >= 2:
            job, state, reason = line.split("|", 2)
            jobs[job] = Queued(state, reason)
    return jobs


def final_state(job: str) -> str:
    """Return how and where a job ended, such as "FAILED on n1", or "" if SLURM has forgotten."""
    try:
        return _call(["squeue", "-h", "-t", "all", "-j", job, "-o", "%T on %N"]).strip()
    except Refused:
        return ""


def cancel(jobs: Collection[str]) -> None:
    """Cancel the jobs with these ids, if they are still there."""
    if jobs:
        with suppress(Refused):  # one may just have ended
            _call(["scancel", *jobs])


def cancel_command(name: str) -> list[str]:
    """Return the command that cancels all our jobs of this name."""
    return ["scancel", "-u", str(os.getuid()), "-n", name]


def cancel_and_wait(name: str, seconds: float = 15) -> None:
    """Cancel all our jobs of this name, and wait up to so many `seconds` for them to go."""
    deadline = time.monotonic() + seconds
    with suppress(Refused):
        _call(cancel_command(name))
        while queue(name) and time.monotonic() < deadline:
            time.sleep(0.5)


def own_end() -> float:
    """Return when the job that this process is in will be cut off, in Unix time, or infinity."""
    if job := os.environ.get("SLURM_JOB_ID"):
        with suppress(Refused):
            time_left = _call(["squeue", "-h", "-j", job, "-o", "%L"]).strip()
            if seconds := seconds_in(time_left):
                return time.time() + seconds
    return float(os.environ.get("SLURM_JOB_END_TIME") or math.inf)


def own_address(table: Slurm) -> str:
    """Return the address at which the nodes can reach this machine. A login node has several.

    It is that of `host` in the [slurm] `table`; or else the one on the route to a node; or else that
    of this machine's name.
    """
    if not table.host:
        with suppress(Refused, OSError, IndexError):
            address = address_towards(_any_node(table.partition))
            if not address.startswith("127."):
                return address
    host = table.host or socket.gethostname()
    try:
        return socket.gethostbyname(host)
    except OSError:
        raise InputError(
            f"'{host}' has no address. Under [slurm], set host to this machine's, as the nodes see it."
        ) from None


def address_towards(host: str) -> str:
    """Return the address of this machine that it would use to reach `host`."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # only looks up the route
        return probe.getsockname()[0]


def _any_node(partition: str | None) -> str:
    options = ["-p", partition] if partition else []
    return _call(["sinfo", "-h", "-N", "-o", "%o", *options]).split()[0]


def _call(command: Sequence[str], text: str = "", environ: Mapping[str, str] | None = None) -> str:
    """Run a command with `text` as its input, and return its output or raise `Refused`."""
    try:
        done = subprocess.run(
            command,
            input=text,
            env=environ,
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
            start_new_session=True,  # Ctrl-C must not leave us unsure whether a job went in
        )
    except subprocess.TimeoutExpired:
        raise Refused(f"{command[0]} timed out") from None
    except OSError as error:
        raise Refused(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        raise Refused((done.stderr or done.stdout).strip() or f"{command[0]} failed")
    return done.stdout
