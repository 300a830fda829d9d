"""The public functions, each in a file of its name. `runner` itself exports them.

Three files are not public: `one_run.py` serves `solve` and `rerun`, `work_off.py` serves `sweep` and
`resume`, and `slurm_driver.py` is the program that a detached sweep's SLURM job runs.
"""

__all__: list[str] = []
