"""Has HiGHS read a model file in another process, since a damaged file can crash or hang it.

That process runs the script `highs_reader.py`. It is started on first use, serves every later
file, and is replaced if it dies.
"""

import atexit
import pickle
import select
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from algorithms.core.errors import InputError

_LEAST_PATIENCE_SECONDS = 30
_CHARACTERS_PER_SECOND = 1e6
"""HiGHS counts as hung after the seconds above, plus one for every so many characters of the
file."""
_one_request_at_a_time = threading.Lock()


def read_with_highs(text: str, extension: str) -> dict[str, Any]:
    """Return what `highs_reader.read` makes of `text`, whose `extension` is "mps" or "lp".

    Raises:
        InputError: HiGHS crashed or hung.
    """
    patience = _LEAST_PATIENCE_SECONDS + len(text) / _CHARACTERS_PER_SECOND
    with _one_request_at_a_time, tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"model.{extension}")
        path.write_text(text, encoding="utf-8")
        if _process().poll() is not None:  # it has died
            _process.cache_clear()
        process = _process()
        assert process.stdin and process.stdout
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            process.stdin.write(bytes(path) + b"\n")
            process.stdin.flush()
            replied, _, _ = select.select([process.stdout], [], [], patience)
            if replied:
                return pickle.load(process.stdout)
        _stop(process)
    raise InputError("the file is damaged: HiGHS crashed or hung on it")


@cache
def _process() -> subprocess.Popen[bytes]:
    script = Path(__file__).with_name("highs_reader.py")
    process = subprocess.Popen(
        [sys.executable, "-P", str(script)],  # with -P, the script's neighbours hide no library
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(_stop, process)
    return process


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.wait()
