"""Connecting this process to Ray, private or not, without leaking anything into it."""

import logging
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import ray

from runner.cluster import internals
from runner.threads import process_state


@contextmanager
def native_logs_silenced() -> Iterator[None]:
    """Before `ray.init`, Ray's C++ logs go straight to our output."""
    saved = {descriptor: os.dup(descriptor) for descriptor in (1, 2)}
    try:
        with open(os.devnull, "w") as nowhere:
            for descriptor in saved:
                os.dup2(nowhere.fileno(), descriptor)
        yield
    finally:
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)


@contextmanager
def connected(empty_folder: Path, **options: Any) -> Iterator[str]:
    """Gives the head's address."""
    try:
        with (
            process_state,
            # Ray puts this folder on its workers' path, where a user's runner.py would win.
            chdir(empty_folder),
            internals.quiet_driver(),
        ):
            internals.reread_authentication()
            context = ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        yield context.address_info["gcs_address"]
    finally:
        ray.shutdown()
        internals.reread_authentication()
