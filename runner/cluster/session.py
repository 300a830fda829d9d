"""Connecting this process to Ray, private or not, without leaking anything into it."""

import logging
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import ray
from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

from algorithms.usercode.workspace import process_state


def forget_token() -> None:
    """Ray caches its token for the life of the process."""
    AuthenticationTokenLoader.instance().reset_cache()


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
def connected(empty_folder: Path, **options: Any) -> Iterator[None]:
    try:
        with (
            process_state,
            # Ray puts this folder on its workers' path, where a user's runner.py would win.
            chdir(empty_folder),
            # Ray would record our command line, which may hold a database password.
            mock.patch("ray._private.utils.get_entrypoint_name", lambda: "runner sweep"),
            # Under `uv run`, Ray would upload this folder and build an environment per worker.
            mock.patch("ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
            mock.patch("ray._private.utils.set_sigterm_handler"),
            # Its warnings would break into the progress display; the pool reports what matters.
            mock.patch("ray._private.worker.listen_error_messages"),
        ):
            forget_token()
            ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        yield
    finally:
        ray.shutdown()
        forget_token()
