"""Notices errors that never reached the solver, because a native library or a thread dropped them.

A solver written in C may call Python back, ignore the error that comes out, and carry on with a
wrong value. Its run would then look like a good one, so such an error must fail the run.
"""

import dis
import inspect
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, TracebackType
from typing import Any


def was_swallowed(error: BaseException) -> bool:
    """Tell whether an error that is no longer propagating was dropped by native code.

    The first entry of its traceback is the outermost Python function that it reached. If a `try`
    or `with` there covers the failing call, the error was caught on purpose. Otherwise it left that
    function for native code. Only the function's table of handlers tells the two apart, so this
    reads it; without that, we would have to fail careful solvers or pass broken ones.
    """
    outermost = error.__traceback__
    if outermost is None:
        return False
    frame = outermost.tb_frame
    if frame.f_globals.get("__name__") == "algorithms.core.run":
        return True  # native code called the run's method directly
    return not _has_handler(frame.f_code, outermost.tb_lasti)


@lru_cache(maxsize=64)
def _has_handler(code: CodeType, instruction: int) -> bool:
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    return any(handler.start <= instruction < handler.end for handler in handlers)


class DroppedErrors:
    """Inside a `with` block, `listener` hears of errors that end a thread or that C code drops."""

    def __init__(self, listener: Callable[[BaseException], None]) -> None:
        self._listener = listener

    def __enter__(self) -> None:
        self._usual_unraisable, self._usual_in_thread = sys.unraisablehook, threading.excepthook
        sys.unraisablehook, threading.excepthook = self._unraisable, self._in_thread

    def __exit__(self, *_: object) -> None:
        sys.unraisablehook, threading.excepthook = self._usual_unraisable, self._usual_in_thread

    def _unraisable(self, report: Any) -> None:
        if report.exc_value and _is_from_callback(report.exc_traceback):
            self._listener(report.exc_value)
        else:
            self._usual_unraisable(report)

    def _in_thread(self, report: Any) -> None:
        if report.exc_value and report.exc_type is not SystemExit:
            self._listener(report.exc_value)


def _is_from_callback(traceback: TracebackType | None) -> bool:
    """Finalisers and abandoned generators also drop their errors, but those harm no result."""
    if traceback is None:
        return False
    code = traceback.tb_frame.f_code
    is_finaliser = code.co_name == "__del__" or code.co_filename.endswith(
        ("weakref.py", "multiprocessing/util.py")
    )
    return not is_finaliser and not code.co_flags & inspect.CO_GENERATOR
