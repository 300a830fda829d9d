"""Hands a registered sweep to a driver on the cluster, through Ray's Jobs API."""

import json
import logging
import os
import secrets
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

from ray.exceptions import AuthenticationError

from algorithms.core.errors import InputError, missing_extra
from runner.cluster import internals
from runner.cluster.existing import TOKEN_ADVICE, head_of, reach, require_token

log = logging.getLogger("runner")

ORDER_FILE = "order.json"
_START_SECONDS = 120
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


class Jobs:
    def __init__(self, address: str) -> None:
        """`address` is the dashboard's URL, or the head's HOST:PORT."""
        if internals.lacks_jobs_api():
            raise missing_extra("--detach", "cluster")
        from ray.job_submission import JobSubmissionClient

        url = _dashboard(address)
        logging.getLogger("ray").setLevel(logging.ERROR)
        require_token()
        try:
            # Ray would let these override the address it is given.
            with mock.patch.dict(os.environ, RAY_ADDRESS="", RAY_API_SERVER_ADDRESS=""):
                self._client = JobSubmissionClient(url)
            self._client.list_jobs()
        except AuthenticationError:
            raise InputError(f"the cluster at {url} refused our token. {TOKEN_ADVICE}") from None
        except (OSError, RuntimeError, ValueError):
            raise InputError(f"what answers at {url} is not Ray's Jobs API (port 8265)") from None

    def submit(self, order: Mapping[str, Any], has_started: Callable[[], bool]) -> str:
        """Returns the job's id once its driver is at work."""
        job = f"solver-runner-{secrets.token_hex(6)}"
        # In a file, because anyone who lists jobs sees their arguments and environment.
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, ORDER_FILE).write_text(json.dumps({**order, "job": job}))
            Path(folder, "sweep.sh").write_text(_SCRIPT)
            self._client.submit_job(
                entrypoint="exec sh sweep.sh",
                submission_id=job,
                runtime_env={"working_dir": folder},
                metadata={"sweep": order["sweep"]},
            )
        deadline = time.monotonic() + _START_SECONDS
        while not has_started():
            info = self._client.get_job_info(job)
            if info.status.is_terminal() and not has_started():
                lines = self._client.get_job_logs(job).strip().splitlines() or [info.message]
                raise InputError(f"the job {job} ended before it began the sweep: {lines[-1]}")
            if time.monotonic() > deadline:
                log.warning("The job %s is still waiting to start.", job)
                break
            time.sleep(0.3)
        return job


def _dashboard(address: str) -> str:
    if "://" not in address:
        if address.endswith(":8265"):
            return _dashboard(f"http://{address}")
        found = head_of(address).dashboard()
        if not found:
            raise InputError("this cluster has no Jobs API; start its head with the dashboard")
        return _dashboard(f"http://{found}")
    try:
        parts = urlsplit(address)
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
    except (KeyError, ValueError):
        port = 0
    if not port or not parts.hostname or parts.scheme not in ("http", "https"):
        raise InputError("--detach takes the dashboard's address, such as http://head:8265")
    reach(parts.hostname, port).close()
    return address
