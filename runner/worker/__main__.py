"""`python -m runner.worker SOCKET`: carries out the steps that a supervisor sends."""

import faulthandler
import importlib
import logging
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from pydantic import TypeAdapter

from algorithms import InputError
from runner.identity.provenance import environment
from runner.protocol import Event, Failure, Step
from runner.usercode.tracebacks import user_traceback
from runner.worker import forks
from runner.worker.load import Worker
from runner.worker.process.reporter import WarningForwarder
from runner.worker.scoring import failure
from storage.records import Outcome


def main(descriptor: int) -> NoReturn:
    """Serve until the supervisor closes the socket. A fork goes on here, with a socket of its own."""
    faulthandler.enable(all_threads=False)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # Ray blocks some, and masks are inherited
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    with suppress(OSError):  # when memory runs out, Linux should pick one of these processes
        Path("/proc/self/oom_score_adj").write_text("1000")
    functions = {step: _function(step) for step in Step}
    worker = Worker()
    TypeAdapter(
        int
    )  # Pydantic's first use searches all packages for plugins; no fork need repeat it
    log = logging.getLogger("runner")
    log.addHandler(WarningForwarder(worker.reporter))
    log.propagate = False
    forks.begin(worker, descriptor)
    worker.reporter.answer(Event.RETURNED, environment())
    with worker.alarm.installed():
        while request := worker.reporter.receive():
            step, arguments = request
            try:
                answer = Event.RETURNED, functions[step](worker, *arguments)
            except (Exception, SystemExit) as error:
                answer = Event.RAISED, _as_failure(error)
            worker.reporter.answer(*answer)
    forks.end()


def _function(step: Step) -> Callable[..., Any]:
    module, _, name = step.partition(":")
    return getattr(importlib.import_module(f"runner.worker.{module}"), name)


def _as_failure(error: BaseException) -> Failure:
    message = str(error) if isinstance(error, InputError) else user_traceback(error)
    outcome = failure(Outcome(0, "failed"), error)
    is_about_a_file = isinstance(error.__cause__, OSError)
    return Failure(message, str(outcome.cause), str(outcome.error), is_about_a_file)


if __name__ == "__main__":
    main(int(sys.argv[1]))
