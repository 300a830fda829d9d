"""Notices errors that a native library kept from the solver that called it."""

import dis
import inspect
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, TracebackType
from typing import Any


def was_swallowed(error: BaseException) -> bool:
    """Whether it passed from Python into native code, and was not caught on purpose."""
    last = error.__traceback__
    if last is None:
        return False
    called_directly = last.tb_frame.f_globals.get("__name__") == "algorithms.core.run"
    return called_directly or not _is_guarded(last.tb_frame.f_code, last.tb_lasti)


@lru_cache(maxsize=64)
def _is_guarded(code: CodeType, instruction: int) -> bool:
    handlers = dis.Bytecode(code).exception_entries  # type: ignore[attr-defined]
    return any(handler.start <= instruction < handler.end for handler in handlers)


class Strays:
    """While entered, `note` hears of errors that end a thread, or that C code prints and drops."""

    def __init__(self, note: Callable[[BaseException], None]) -> None:
        self._note = note

    def __enter__(self) -> None:
        self._before = sys.unraisablehook, threading.excepthook
        sys.unraisablehook, threading.excepthook = self._dropped, self._uncaught

    def __exit__(self, *_: object) -> None:
        sys.unraisablehook, threading.excepthook = self._before

    def _dropped(self, report: Any) -> None:
        if report.exc_value and _is_callback(report.exc_traceback):
            self._note(report.exc_value)
        else:
            self._before[0](report)

    def _uncaught(self, report: Any) -> None:
        if report.exc_value and report.exc_type is not SystemExit:
            self._note(report.exc_value)


def _is_callback(traceback: TracebackType | None) -> bool:
    """Finalisers and abandoned generators also drop their errors, which harm no result."""
    code = traceback and traceback.tb_frame.f_code
    return bool(
        code
        and code.co_name != "__del__"
        and not code.co_flags & inspect.CO_GENERATOR
        and not code.co_filename.endswith(("weakref.py", "multiprocessing/util.py"))
    )
