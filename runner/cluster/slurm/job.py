"""What a batch job tells the actors that start in it."""

import json
import os
from typing import NamedTuple

VARIABLE = "RUNNER_BATCH_JOB"


class BatchJob(NamedTuple):
    id: str
    until: float
    folder: str
    displaced: dict[str, str | None]
    """The job's own values of the variables that were set for Ray."""

    @classmethod
    def here(cls) -> "BatchJob | None":
        return cls(*json.loads(os.environ[VARIABLE])) if VARIABLE in os.environ else None

    def environ(self) -> dict[str, str]:
        restored = {**os.environ, **self.displaced, VARIABLE: None}
        return {name: value for name, value in restored.items() if value is not None}
