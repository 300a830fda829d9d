"""Workers as SLURM batch jobs that join a Ray head where the driver runs."""

__all__: list[str] = []
