"""Gives a driver its workers. This is the only code that imports Ray or knows SLURM.

- `launch` chooses the Ray to use: a `private` one, an `existing` cluster, or one of `slurm` jobs.
- `pool` keeps the workers on it, each of which is an `actor`, and has their `versions` checked.
- `jobs` submits a whole driver to an existing cluster.
- `internals` has every private name of Ray that we use.
"""

__all__: list[str] = []
