"""Submits a detached driver as a batch job.

A sweep may outlast any one job. So each driver, as it begins, submits a successor that waits for it
to end, and the jobs form a chain. They run `runner.api.slurm_driver`.
"""

import json
import os
import time
from collections.abc import Mapping
from typing import Any

from runner.cluster.slurm import commands
from runner.cluster.slurm.outage import FIRST_JOB_SECONDS, Outage, Refused
from runner.cluster.slurm.script import DRIVER_MODULE, Request, make_log_folder
from runner.errors import SweepError

ORDER = "RUNNER_DRIVER_ORDER"
"""The environment variable that holds a driver's order, as JSON."""


def submit_driver(request: Request, order: Mapping[str, Any], is_successor: bool = False) -> str:
    """Submit a driver's job, and return its id.

    Args:
        request: What this job and its workers' jobs ask for.
        order: What the driver needs to know. It may hold a password, so it goes in the job's
            environment, which only we can read.
        is_successor: Whether it is to wait for the end of the job that this process is in.

    Raises:
        SweepError: If SLURM has kept refusing it.
    """
    make_log_folder(request)
    environ = os.environ | {ORDER: json.dumps({**order, "request": request.to_json()})}
    options, clusters = request.driver_options(), request.clusters
    own_job = commands.own_id(clusters) if is_successor else None
    if own_job:
        number, clusters = commands.split_id(own_job)  # a job can wait only on its own cluster
        # With singleton, a successor that has gone in twice still never drives beside its twin.
        options.append(f"--dependency=afterany:{number},singleton")
    outage = Outage()
    while True:
        patience = request.table.patience
        try:
            if outage.failures and (job := _queued_driver(request, own_job)):
                return job  # an sbatch that has timed out may still have been heard
            if not is_successor:
                patience = min(patience, FIRST_JOB_SECONDS)
            return commands.submit(request.script(DRIVER_MODULE), options, environ, clusters)
        except Refused as error:
            outage.record(error)
            if outage.has_lasted(patience):
                raise SweepError(f"SLURM refused the driver's job:\n{error}") from None
        time.sleep(outage.pause)


def _queued_driver(request: Request, own_job: str | None) -> str | None:
    """Return the id of a driver's job of this chain, other than our own, if there is one."""
    for job, queued in commands.queue(request.clusters).items():
        if queued.name == request.driver_name and job != own_job and not queued.is_ending:
            return job
    return None
