"""Workers as SLURM batch jobs, which join a Ray head that runs beside the driver.

- In the driver, `worker_jobs` submits and cancels them, with `script` and `commands`.
- In each job, `node` runs a Ray node, and `job` tells its actors where they are.
- With `--detach` the driver is a job too, which `chain` submits.
"""

__all__: list[str] = []
