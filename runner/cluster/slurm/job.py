"""What a worker's batch job tells the Ray actors that start in it, through their environment."""

import json
import os
from pathlib import Path
from typing import NamedTuple

_VARIABLE = "RUNNER_BATCH_JOB"


class BatchJob(NamedTuple):
    """The SLURM job that a Ray node runs in.

    Attributes:
        id: Its id.
        end: When it reaches its time limit, in Unix time.
        folder: A temporary folder that is removed when it ends.
        original_values: The job's own values of the variables that were set for Ray, such as HOME.
            None stands for one that was not set.
    """

    id: str
    end: float
    folder: str
    original_values: dict[str, str | None]

    @classmethod
    def current(cls) -> "BatchJob | None":
        """Return the job that this process's Ray node is in, or None if it is in none of ours."""
        if _VARIABLE not in os.environ:
            return None
        return cls(*json.loads(os.environ[_VARIABLE]))

    @property
    def notice_file(self) -> Path:
        """A file that appears once SLURM has given notice that the job will end early."""
        return Path(self.folder, "notice")

    def as_variables(self) -> dict[str, str]:
        """Return what to add to a node's environment, for `current` to find this job there."""
        return {_VARIABLE: json.dumps(self)}

    def environ(self) -> dict[str, str]:
        """Return this process's environment, with what was changed for Ray put back."""
        restored = {**os.environ, **self.original_values, _VARIABLE: None}
        return {name: value for name, value in restored.items() if value is not None}
