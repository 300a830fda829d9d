"""Lets a command print its results before its Ray is torn down. Nothing here loads Ray."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

_stack: ContextVar[ExitStack | None] = ContextVar("teardown", default=None)


@contextmanager
def put_off() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(_stack.reset, _stack.set(stack))
        yield


def kept_until_exit() -> ExitStack | None:
    return _stack.get()
