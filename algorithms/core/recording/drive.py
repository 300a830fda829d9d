"""Calls a solver on its run's clock, and works out how it ended."""

import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from algorithms.core.errors import RunFailed
from algorithms.core.recording import other_processes
from algorithms.core.recording.lost_errors import DroppedErrors, was_swallowed
from algorithms.core.recording.record import RunRecord
from algorithms.core.stop import StopReason, StopRun

_THREAD_SECONDS = 600


def drive(record: RunRecord, search: Callable[[], object]) -> Mapping[str, Any]:
    """Call `search` until it returns or the run stops it, and leave a stop reason in the record.

    Returns:
        The dictionary that `search` returned, if it returned one, and otherwise an empty one.

    Raises:
        Exception: What the solver raised, or an error that a native library kept from it.
    """
    record.solver_thread = threading.get_ident()
    other_processes.forget_misuse()
    returned = None
    record.clock.start()
    try:
        with DroppedErrors(record.fail_with):
            returned = search()
    except StopRun:
        pass
    except Exception as error:
        _raise_unless_explained(record, error)
    finally:
        _wait_for_threads(record)
        record.clock.stop()
    if lost := _lost_error(record):
        raise lost
    if other_processes.was_misused():
        raise RunFailed("run was used in another process", other_processes.ADVICE)
    record.stop_reason = record.stop_reason or StopReason.FINISHED
    return returned if returned is not None and isinstance(returned, Mapping) else {}


def _raise_unless_explained(record: RunRecord, error: Exception) -> None:
    """Raise the solver's error, unless it only follows from the run's end or an earlier error.

    A native library often turns our StopRun into an error of its own, or fails on its way out.
    """
    lost = _lost_error(record, raised=error)
    if isinstance(error, RunFailed) or not (record.stop_reason or lost):
        raise error
    if not lost:
        print("After the run's end:", *traceback.format_exception_only(error), file=sys.stderr)


def _lost_error(record: RunRecord, raised: BaseException | None = None) -> BaseException | None:
    """Return an error that the solver had no chance to handle. `raised` is what it ended with."""
    passed = record.passed_error
    if record.lost_error or passed is None or passed is raised:
        return record.lost_error
    ended_with_nothing = not record.best and not raised
    return passed if was_swallowed(passed) or ended_with_nothing else None


def _wait_for_threads(record: RunRecord) -> None:
    """Let the budget's last evaluations finish, which may be under way in other threads."""
    deadline = time.monotonic() + _THREAD_SECONDS
    while record.under_way and record.stop_reason == StopReason.EVALUATIONS:
        if time.monotonic() > deadline:
            break
        time.sleep(0.001)
    with record.lock:  # the last of them may be in the middle of being counted
        pass
