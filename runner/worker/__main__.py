"""The process in which solvers run: `python -m runner.worker FOLDER TICKETS EVENTS ISOLATE`."""

import faulthandler
import gc
import logging
import os
import pickle
import select
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from runner.identity.provenance import environment
from runner.worker.alarm import Alarm
from runner.worker.library import Library
from runner.worker.programs.keeper import adopt_orphans
from runner.worker.protocol import TICKET, Event, Salvage, batch_file
from runner.worker.reporter import Notices, Reporter
from runner.worker.shift import Shift
from storage.records import Task


def main(folder: Path, tickets: int, events: int, isolate: bool) -> None:
    _prepare_process()
    for descriptor in (tickets, events):
        os.set_inheritable(descriptor, False)
    reporter, alarm = Reporter(events), Alarm()
    log = logging.getLogger("runner")
    log.addHandler(Notices(reporter))
    log.propagate = False
    shift = Shift(Library(lambda name: (folder / name).read_bytes()), reporter, alarm)
    reporter.send(Event.READY, pickle.dumps(environment()))
    with alarm.installed():
        for job in _jobs(folder, tickets, on_idle=shift.rest):
            shift.work(job)
            if isolate or shift.spoilt:
                shift.release()
                reporter.send(Event.SPENT)
                while True:
                    signal.pause()


def _prepare_process() -> None:
    adopt_orphans()
    gc.freeze()  # our own modules need not be searched for garbage again and again
    faulthandler.enable(all_threads=False)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])  # Ray blocks some, and masks are inherited
    sys.stdout.reconfigure(line_buffering=True, errors="replace")  # type: ignore[union-attr]
    with suppress(OSError):  # when memory runs out, Linux should pick this process
        Path("/proc/self/oom_score_adj").write_text("1000")


def _jobs(folder: Path, tickets: int, on_idle: Callable[[], None]) -> Iterator[Task | Salvage]:
    loaded, jobs = None, []
    while True:
        try:
            ticket = os.read(tickets, TICKET.size)
        except BlockingIOError:
            on_idle()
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


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4] == "True")
