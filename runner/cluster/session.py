"""Connecting this process to Ray, private or not, without leaking anything into it."""

import logging
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

# Ray reads these as it is imported.
with mock.patch.dict(os.environ, RAY_ENABLE_UV_RUN_RUNTIME_ENV="0", RAY_USAGE_STATS_ENABLED="0"):
    import ray
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]


def forget_token() -> None:
    """Ray caches its token for the life of the process."""
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def connected(empty_folder: Path, **options: Any) -> Iterator[None]:
    try:
        with (
            # Ray puts this folder on its workers' path, where a user's runner.py would win.
            chdir(empty_folder),
            # Ray would record our command line, which may hold a database password.
            mock.patch("ray._private.utils.get_entrypoint_name", lambda: "runner sweep"),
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
