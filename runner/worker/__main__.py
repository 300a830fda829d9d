"""The process in which solvers run: `python -m runner.worker FOLDER TICKETS EVENTS`."""

import ctypes
import faulthandler
import logging
import os
import pickle
import select
import signal
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from algorithms.usercode.tracebacks import origin, user_traceback
from runner.identity.limits import decode_limits
from runner.identity.provenance import environment
from runner.worker.execute import execute, failed, verified
from runner.worker.library import Library
from runner.worker.protocol import TICKET, Event, Salvage, batch_file, take_output
from runner.worker.reporter import SETUP_SECONDS, Notices, Reporter
from storage.records import Outcome, Task

_libc = ctypes.CDLL(None)


def main(folder: Path, tickets: int, events: int) -> None:
    _prepare_process()
    for descriptor in (tickets, events):
        os.set_inheritable(descriptor, False)
    output = os.dup(1)
    library = Library(lambda name: (folder / name).read_bytes())
    reporter = Reporter(events)
    log = logging.getLogger("runner")
    log.addHandler(Notices(reporter))
    log.propagate = False
    reporter.send(Event.READY, pickle.dumps(environment()))
    for job in _jobs(folder, tickets):
        if isinstance(job, Salvage):
            reporter.begin(job.task.run, SETUP_SECONDS)
            outcome = _salvage(job, library)
        else:
            reporter.begin(job.run, decode_limits(job.budget).timeout)
            outcome = execute(job, library, reporter.observe)
        _flush()
        if printed := take_output(output):
            outcome = outcome._replace(output=printed)
        reporter.send(Event.FINISHED, pickle.dumps(tuple(outcome)))


def _prepare_process() -> None:
    faulthandler.enable(all_threads=False)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # Ray blocks some, and masks are inherited
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    with suppress(OSError):  # when memory runs out, Linux should pick this process
        Path("/proc/self/oom_score_adj").write_text("1000")


def _jobs(folder: Path, tickets: int) -> Iterator[Task | Salvage]:
    loaded, jobs = None, []
    while True:
        try:
            ticket = os.read(tickets, TICKET.size)
        except BlockingIOError:
            select.select([tickets], [], [])
            continue
        if not ticket:
            return
        batch, index = TICKET.unpack(ticket)
        if batch != loaded:
            path = folder / batch_file(batch)
            loaded, jobs = batch, pickle.loads(path.read_bytes())
            path.unlink()
        yield jobs[index]


def _salvage(job: Salvage, library: Library) -> Outcome:
    try:
        problem = library.load(job.task.problem, job.task.solver).problem
        return verified(job.outcome, problem, job.best, job.trace)
    except Exception as error:
        return failed(job.outcome, origin(error), user_traceback(error))


def _flush() -> None:
    with suppress(OSError, ValueError):  # a solver may have closed them
        sys.stdout.flush()
        sys.stderr.flush()
    _libc.fflush(None)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
