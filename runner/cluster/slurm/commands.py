"""Calls SLURM's commands: sbatch, squeue, scancel and sinfo.

`clusters` is always the value of sbatch's `--clusters`, or None for this machine's own cluster. A
job's id is text. With `clusters` it names the job's cluster too, as sbatch does: "123;north".
"""

import math
import os
import shutil
import socket
import subprocess
import time
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from algorithms.core.errors import InputError
from runner.cluster.slurm.outage import Refused, keep_trying
from runner.plan.sweep_file.slurm import Slurm, seconds_in

_TIMEOUT_SECONDS = 60
_FILTER_VARIABLES = ("SQUEUE_", "SCANCEL_", "SINFO_", "SLURM_CLUSTERS")
"""How the variables begin that would hide our jobs from those commands."""
_HARMFUL_SBATCH_VARIABLES = ("SBATCH_ARRAY_INX", "SBATCH_ERROR", "SBATCH_WAIT")
"""The others only fill in what the command line leaves out, as some sites need for the account."""
_CLUSTER_HEADING = "CLUSTER: "


class Queued(NamedTuple):
    """A job as squeue shows it.

    Attributes:
        state: A word such as RUNNING.
        reason: Why it is waiting, if it is.
        time_left: Until its time limit, as SLURM writes times.
        name: Its name.
    """

    state: str
    reason: str
    time_left: str = ""
    name: str = ""

    @property
    def is_pending(self) -> bool:
        """Whether it has yet to start."""
        return self.state == "PENDING"

    @property
    def is_ending(self) -> bool:
        """Whether it is over, and SLURM is only waiting for its processes to go."""
        return self.state == "COMPLETING"

    @property
    def seconds_left(self) -> float:
        """Until its time limit, or infinity if it has none."""
        if self.time_left == "INVALID":  # it is past its limit
            return 0.0
        seconds = seconds_in(self.time_left)
        return math.inf if seconds is None else seconds


def require_sbatch() -> None:
    """Raise InputError unless jobs can be submitted from this machine."""
    if not shutil.which("sbatch"):
        raise InputError("--slurm needs sbatch, which is not on the PATH. Use it on a login node.")


def submit(
    script: str, options: Sequence[str], environ: Mapping[str, str], clusters: str | None
) -> str:
    """Submit the text `script` with these options and this environment, and return the job's id.

    The options go on the command line, where they overrule any SBATCH_ variable.
    """
    # A driver that is a job must not hand its own allocation down.
    inherited = {
        name: value
        for name, value in environ.items()
        if name == "SLURM_CONF" or not name.startswith("SLURM_")
        if name not in _HARMFUL_SBATCH_VARIABLES
    }
    command = ["sbatch", *options, *_on(clusters), "--export=ALL", "--parsable"]
    output = _call(command, script, inherited)
    for line in reversed(output.splitlines()):  # a site may print lines of its own
        number, cluster = split_id(line.strip())
        if number.isdigit():
            return _job_id(number, cluster if clusters else None)
    raise Refused(f"sbatch gave no job id: {output.strip()}")


def queue(clusters: str | None) -> dict[str, Queued]:
    """Return all this user's jobs that are waiting, running or ending, by id."""
    # Asking for ids would make the controller send everyone's jobs, or fail for one that has gone.
    # --all includes hidden partitions. Only with its headings does squeue name the clusters.
    options = ["--all", f"--user={os.getuid()}", "--format=%i|%T|%r|%L|%j", *_on(clusters)]
    jobs = {}
    cluster = None
    for line in _call(["squeue", *options]).splitlines():
        number, *fields = line.split("|", 4)
        if clusters and line.startswith(_CLUSTER_HEADING):
            cluster = line.removeprefix(_CLUSTER_HEADING).strip()
        elif number.isdigit() and len(fields) == len(Queued._fields):
            jobs[_job_id(number, cluster)] = Queued(*fields)
    return jobs


def final_state(job: str) -> str:
    """Return how and where a job ended, such as "FAILED on n1", or "" if SLURM has forgotten."""
    number, cluster = split_id(job)
    options = ["--noheader", "--states=all", f"--jobs={number}", "--format=%T on %N"]
    with suppress(Refused, IndexError):
        return _call(["squeue", *options, *_on(cluster)]).splitlines()[-1].strip()
    return ""


def cancel(jobs: Collection[str]) -> None:
    """Try to cancel the jobs with these ids. Only the queue can tell whether that has worked."""
    numbers_by_cluster = defaultdict(list)
    for number, cluster in map(split_id, jobs):
        numbers_by_cluster[cluster].append(number)
    for cluster, numbers in numbers_by_cluster.items():
        with suppress(Refused):
            _call(["scancel", *_on(cluster), *numbers])


def cancel_command(name: str, clusters: str | None) -> list[str]:
    """Return a command that cancels all our jobs of this name, for one who does not know their ids."""
    unset = [word for variable in _filters_in_use() for word in ("-u", variable)]
    return ["env", *unset, "scancel", f"--user={os.getuid()}", f"--name={name}", *_on(clusters)]


def cancel_and_wait(
    name: str, clusters: str | None, jobs: Collection[str] = (), seconds: float = 15
) -> None:
    """Cancel these `jobs` and any others of this name, and wait up to `seconds` for them to go."""
    deadline = time.monotonic() + seconds
    cancel(jobs)
    while time.monotonic() < deadline:
        with suppress(Refused):
            left = {
                job: queued
                for job, queued in queue(clusters).items()
                if job in jobs or queued.name == name
            }
            if not left:
                return
            cancel([job for job, queued in left.items() if not queued.is_ending])
        time.sleep(0.5)


def split_id(job: str) -> tuple[str, str | None]:
    """Return the number in a job's id, and the cluster if it names one."""
    number, _, cluster = job.partition(";")
    return number, cluster or None


def own_id(clusters: str | None) -> str | None:
    """Return the id of the job that this process is in, or None if it is in none."""
    if number := os.environ.get("SLURM_JOB_ID"):
        return _job_id(number, os.environ.get("SLURM_CLUSTER_NAME") if clusters else None)
    return None


def own_end(patience: float) -> float:
    """Return when the job that this process is in reaches its time limit, in Unix time.

    That is infinity if there is no job or no limit, or if squeue fails for `patience` seconds and
    SLURM is too old to have put the time into the environment.
    """
    job = own_id(clusters=None)
    if not job:
        return math.inf
    end_at_start = float(os.environ.get("SLURM_JOB_END_TIME") or math.inf)
    if not shutil.which("squeue"):
        return end_at_start
    try:
        jobs = keep_trying(
            lambda: queue(clusters=None), patience if end_at_start == math.inf else 0
        )
    except Refused:
        return end_at_start
    return time.time() + jobs[job].seconds_left if job in jobs else math.inf


def own_address(table: Slurm, clusters: str | None) -> str:
    """Return the address at which the nodes can reach this machine. A login node has several.

    It is that of `host` in the [slurm] `table`; or else the one on the route to a node; or else that
    of this machine's name.
    """
    if not table.host:
        with suppress(Refused, OSError, IndexError):
            address = address_towards(_nodes(table.partition, clusters)[0])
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


def _nodes(partition: str | None, clusters: str | None) -> list[str]:
    options = [f"--partition={partition}"] if partition else ["--all"]
    output = _call(["sinfo", "--noheader", "--Node", "--format=%o", *options, *_on(clusters)])
    return [line.strip() for line in output.splitlines() if not line.startswith(_CLUSTER_HEADING)]


def _job_id(number: str, cluster: str | None) -> str:
    return f"{number};{cluster}" if cluster else number


def _on(clusters: str | None) -> list[str]:
    return [f"--clusters={clusters}"] if clusters else []


def _filters_in_use() -> list[str]:
    return [name for name in os.environ.copy() if name.startswith(_FILTER_VARIABLES)]


def _call(command: Sequence[str], text: str = "", environ: Mapping[str, str] | None = None) -> str:
    """Run a command with `text` as its input, and return its output or raise `Refused`."""
    if environ is None:
        environ = os.environ.copy()
        for name in _filters_in_use():
            environ.pop(name, None)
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
