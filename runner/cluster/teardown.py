"""Lets a command print its results before its private Ray is torn down, which takes a while.

Nothing here loads Ray.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

_stack: ContextVar[ExitStack | None] = ContextVar("teardown", default=None)


@contextmanager
def put_off() -> Iterator[None]:
    """Keep a private Ray that a sweep starts in this block until the block ends."""
    with ExitStack() as stack:
        token = _stack.set(stack)
        stack.callback(_stack.reset, token)
        yield


def postponed_stack() -> ExitStack | None:
    """Return the stack that the enclosing `put_off` will close, or None outside any."""
    return _stack.get()
