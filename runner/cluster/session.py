"""Connects this process to a Ray, private or not, without leaking anything into it or out of it."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

import ray

from runner.cluster import internals
from runner.threads import process_state

_STDOUT_AND_STDERR = (1, 2)


@contextmanager
def connected(empty_folder: Path, **options: Any) -> Iterator[str]:
    """Call `ray.init` with these options, yield the head's address, and disconnect afterwards.

    Ray puts the working folder on its workers' path, where a user's runner.py would be imported in
    place of our package. So it is started from `empty_folder`.
    """
    try:
        with process_state, chdir(empty_folder), internals.quiet_driver():
            internals.reread_authentication()
            context = ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        yield context.address_info["gcs_address"]
    finally:
        ray.shutdown()
        internals.reread_authentication()


@contextmanager
def environment_with(variables: Mapping[str, str]) -> Iterator[None]:
    """Set these environment variables for a block. Afterwards, undo those and any that Ray set."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def native_logs_silenced() -> Iterator[None]:
    """Discard all output for a block. Before `ray.init`, Ray's C++ logs go straight to ours."""
    saved = {descriptor: os.dup(descriptor) for descriptor in _STDOUT_AND_STDERR}
    try:
        with open(os.devnull, "w") as nowhere:
            for descriptor in saved:
                os.dup2(nowhere.fileno(), descriptor)
        yield
    finally:
        for descriptor, original in saved.items():
            os.dup2(original, descriptor)
            os.close(original)
