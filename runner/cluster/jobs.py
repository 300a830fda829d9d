"""Hands a registered sweep to a driver on an existing cluster, through Ray's Jobs API.

This is `--detach --address`. The job runs `runner.driver.detached`. What that needs to know, its
*order*, goes in a file, because anyone who lists jobs sees their arguments and environment.
"""

import json
import logging
import secrets
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from ray.exceptions import AuthenticationError

from algorithms.core.errors import InputError, missing_extra
from runner.cluster import internals
from runner.cluster.existing import TOKEN_ADVICE, connect_to, head_at, require_token
from runner.cluster.session import environment_with

log = logging.getLogger("runner")

ORDER_FILE = "order.json"
_START_SECONDS = 120
_DASHBOARD_PORT = 8265
_DEFAULT_PORTS = {"http": 80, "https": 443}
# A job's PATH need not lead to the Python that Ray runs on, but the raylet's arguments name it,
# and the raylet is one of the job's ancestors.
_SCRIPT = r"""
pid=$PPID python=
while [ -z "$python" ] && [ "${pid:-0}" -gt 0 ] && [ -r "/proc/$pid/status" ]; do
    python=$(tr '\0' '\n' < "/proc/$pid/cmdline" |
        sed -n 's/^--python_worker_command=\([^ ]*\) .*/\1/p')
    pid=$(sed -n 's/^PPid:[[:space:]]*//p' "/proc/$pid/status")
done
exec "${python:-python}" -P -m runner.driver.detached
"""


class JobState(NamedTuple):
    """How a job stands. All fields are false for one that has succeeded or that Ray does not know.

    Attributes:
        is_active: Whether it is running, or about to.
        was_stopped: Whether someone ended it with `ray job stop`.
        error: The last line of its output, if it has failed.
    """

    is_active: bool = False
    was_stopped: bool = False
    error: str | None = None


def new_job_id() -> str:
    """Return an id for a driver's job that no other job has."""
    return f"solver-runner-{secrets.token_hex(6)}"


def check_jobs_url(url: str) -> None:
    """Raise InputError if no Jobs API could ever be reached at `url`. Nothing is contacted."""
    _require_client()
    _host_and_port(url, "--address")


class Jobs:
    """A client of the Jobs API at `address`, which is the dashboard's URL or the head's HOST:PORT.

    Making one raises InputError unless that API answers and accepts our token.
    """

    def __init__(self, address: str) -> None:
        _require_client()
        from ray.job_submission import JobSubmissionClient

        url = _dashboard_url(address)
        connect_to(*_host_and_port(url, "--detach")).close()
        logging.getLogger("ray").setLevel(logging.ERROR)
        require_token()
        try:
            # Ray would let these override the address it is given.
            with environment_with({"RAY_ADDRESS": "", "RAY_API_SERVER_ADDRESS": ""}):
                self._client = JobSubmissionClient(url)
            self._client.list_jobs()
        except AuthenticationError:
            raise InputError(f"the cluster at {url} refused our token. {TOKEN_ADVICE}") from None
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"what answers at {url} is not Ray's Jobs API (port 8265)") from None

    def submit(self, order: Mapping[str, Any], has_started: Callable[[], bool]) -> str:
        """Start a driver with this `order`, and return the job's id.

        It waits until `has_started` says that the driver is at work, or for two minutes at most.

        Raises:
            InputError: If the job ends before that.
        """
        job = new_job_id()
        self.start(job, order)
        self._watch_start(job, has_started)
        return job

    def start(self, job: str, order: Mapping[str, Any]) -> None:
        """Ask for a job with this id that runs a driver with this `order`, and do not wait for it."""
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, ORDER_FILE).write_text(json.dumps({**order, "job": job}))
            Path(folder, "sweep.sh").write_text(_SCRIPT)
            self._client.submit_job(
                entrypoint="exec sh sweep.sh",
                submission_id=job,
                runtime_env={"working_dir": folder},
                metadata={"sweep": order["sweep"]},
            )

    def state(self, job: str) -> JobState:
        """Return how the job with this id stands. A head forgets its jobs when it restarts."""
        # Asked for one job, Ray's client raises the same error for "unknown" as for any failure.
        info = next((j for j in self._client.list_jobs() if j.submission_id == job), None)
        if info is None:
            return JobState()
        return JobState(
            is_active=not info.status.is_terminal(),
            was_stopped=info.status == "STOPPED",
            error=self._last_line(job, info.message) if info.status == "FAILED" else None,
        )

    def _last_line(self, job: str, otherwise: str | None) -> str | None:
        """Return the last line of the job's output, if it has any that can be fetched."""
        try:
            lines = self._client.get_job_logs(job).strip().splitlines()
        except RuntimeError:  # the node that had the output has gone
            return otherwise
        return lines[-1] if lines else otherwise

    def _watch_start(self, job: str, has_started: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not has_started():
            info = self._client.get_job_info(job)
            if info.status.is_terminal() and not has_started():  # it may have done both meanwhile
                cause = self._last_line(job, info.message)
                raise InputError(f"the job {job} ended before it began the sweep: {cause}")
            if time.monotonic() > deadline:
                log.warning("The job %s is still waiting to start.", job)
                return
            time.sleep(0.3)


def _require_client() -> None:
    if internals.lacks_jobs_api():
        raise missing_extra("--detach", "cluster")


def _dashboard_url(address: str) -> str:
    """Return the URL of the dashboard. Given the head's address, ask the head for it."""
    if "://" in address:
        return address
    if address.endswith(f":{_DASHBOARD_PORT}"):
        return f"http://{address}"
    dashboard = head_at(address).dashboard()
    if not dashboard:
        raise InputError("this cluster has no Jobs API; start its head with the dashboard")
    return f"http://{dashboard}"


def _host_and_port(url: str, option: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.scheme in _DEFAULT_PORTS:
            return parts.hostname, parts.port or _DEFAULT_PORTS[parts.scheme]
    except ValueError:  # the host or the port is malformed
        pass
    raise InputError(f"{option} takes the dashboard's address, such as http://head:8265")
