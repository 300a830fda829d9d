"""Workers as SLURM batch jobs, which join a Ray head that runs beside the driver.

- In the driver, `worker_jobs` submits and cancels them, with `script` and `commands`. An `outage`
  of those commands is waited out, and `reach` finds the nodes that the driver cannot connect to.
- In each job, `node` runs a Ray node, and `job` tells its actors where they are.
- With `--detach` the driver is a job too, which `chain` submits.
- In both kinds of job, `notice` hears that SLURM is about to end it.
"""

__all__: list[str] = []
