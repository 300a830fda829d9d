"""Tracebacks that start in the user's own code."""

import traceback
from pathlib import Path

from runner.usercode.ownership import is_user_file


def user_traceback(error: BaseException) -> str:
    """Return the error's traceback from the first of the user's frames, or whole if it has none."""
    report = traceback.TracebackException.from_exception(error)
    first = next((i for i, frame in enumerate(report.stack) if is_user_file(frame.filename)), 0)
    del report.stack[:first]
    return "".join(report.format()).rstrip()


def origin(error: BaseException) -> str:
    """Return the error's type and the user's last line, which are the same for all runs that one bug breaks."""
    frames = traceback.extract_tb(error.__traceback__)
    users_frames = [frame for frame in frames if is_user_file(frame.filename)]
    frame = (users_frames or frames)[-1]
    return f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
