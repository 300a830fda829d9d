"""An external program behind the same interface as any other solver.

Each run gets a new folder with the program's files and the instance. The program's output is read
as it comes, the program is ended when the budget is spent, and its exit code is judged.
"""

import glob
import logging
import math
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

from algorithms import InputError, Problem, Run, Solver, StopRun
from algorithms.core.errors import RunFailed
from algorithms.core.parameters.signature import REQUIRED, UNLISTED, Parameter, Parameters
from algorithms.core.problem import file_of
from algorithms.core.recording.record import ProgramUsage
from algorithms.core.run import record_of
from algorithms.core.solver import Traits
from algorithms.core.stop import PROOFS, StopReason
from algorithms.system.scratch import scratch
from algorithms.system.usage import cpus_per_run
from runner.programs.checkpoint import read_checkpoint, write_checkpoint
from runner.programs.command import CHECKPOINT, fill, parameter_names, placeholders
from runner.programs.libraries import check_libraries
from runner.programs.process import RunningProgram
from runner.programs.reports import ReportReader

log = logging.getLogger("runner")

_SHOWN_CHARACTERS = 2000


def program_solver(
    name: str,
    definition: Mapping[str, Any],
    fetch: Callable[[str], bytes],
    defaults: Mapping[str, Any],
) -> Solver:
    """Return the solver for a program's definition. `fetch` gives the files that it needs.

    `defaults` has values for the placeholders that need not be given.
    """
    program = _Program(definition, fetch)
    solver = Solver(name, program.solve)
    solver.traits = Traits(check=program.check)
    solver.parameters = program_parameters(definition["command"], defaults)
    return solver


def program_parameters(command: Sequence[str], defaults: Mapping[str, Any]) -> Parameters:
    """Return the parameters that a command's placeholders stand for, with these defaults."""
    parameters = Parameters(lambda problem, run: None, leading=2)
    parameters.declared = {
        key: Parameter(key, default=defaults.get(key, REQUIRED)) for key in parameter_names(command)
    }
    if CHECKPOINT in parameters.declared and CHECKPOINT not in defaults:  # ours, unless it is given
        optional = Annotated[Any, UNLISTED]
        parameters.declared[CHECKPOINT] = Parameter(CHECKPOINT, optional, default=None)
    return parameters


class _Program:
    def __init__(self, definition: Mapping[str, Any], fetch: Callable[[str], bytes]) -> None:
        self._definition = definition
        self._used = placeholders(definition["command"])
        self._proof_by_exit_code = {
            int(code): word for code, word in definition.get("meanings", {}).items()
        }
        if {10, 20} <= set(definition["exit_codes"]):  # the convention of the SAT competitions
            self._proof_by_exit_code = {10: "sat", 20: "unsat"}
        self._files = {name: fetch(key) for name, key in definition["files"].items()}

    def check(self, problem: Problem, _: object) -> None:
        """Raise InputError if the problem cannot fill the command's placeholders."""
        if "instance" in self._used and not file_of(problem):
            raise InputError(
                "{instance} needs a problem that is read from a file, or whose family has a format"
            )
        known = _problem_values(problem)
        for name in self._used:
            if "." in name and name not in known:
                raise InputError(
                    f"there is no {{{name}}}; this problem has {', '.join(known) or 'none'}"
                )

    def solve(self, problem: Problem, run: Run, /, **parameters: Any) -> None:
        """Make one run of the program."""
        definition = self._definition
        with run.untimed():
            file = file_of(problem) if "instance" in self._used else None
        reader = ReportReader(problem, run, definition["patterns"], definition["first_index"], file)
        with tempfile.TemporaryDirectory(
            prefix="run-", dir=scratch(), ignore_cleanup_errors=True
        ) as name:
            folder = Path(name)
            saved = None
            if CHECKPOINT in self._used and CHECKPOINT not in parameters:
                saved = folder / "runner-checkpoint"
                parameters = {**parameters, CHECKPOINT: str(saved)}
                write_checkpoint(saved, run.restored or {})
            with run.untimed():
                record_of(run).clock.only_children = True
                process = RunningProgram(self._prepare(folder, problem, run, parameters), name)
            try:
                is_suspended = self._follow(process, reader, run, saved)
            finally:
                used = self._close(process, folder, run)
            if is_suspended and saved:
                _suspend(run, saved)
        self._judge(run, reader, used.exit_code, process.tail[-_SHOWN_CHARACTERS:])

    def _close(self, process: RunningProgram, folder: Path, run: Run) -> ProgramUsage:
        """See that the program has gone, and record what it has used, printed and left."""
        with run.untimed():
            record_of(run).program = used = process.close()
            sys.stderr.write(process.tail)
            for pattern in self._definition.get("keep", ()):
                for name in glob.glob(pattern, root_dir=folder):
                    if (folder / name).is_file():
                        run.keep(folder / name)
        return used

    def _follow(
        self, process: RunningProgram, reader: ReportReader, run: Run, saved: Path | None
    ) -> bool:
        """Read the program's lines until it ends, and end it once the budget is spent.

        What it keeps at the path `saved` goes into checkpoints. Returns whether it was ended for the
        run's last checkpoint, which gives it the chance to save its state first.
        """
        checkpoints = record_of(run).checkpoints if saved else None
        is_suspended = False
        with suppress(StopRun):
            while process.running and not is_suspended:
                is_due = checkpoints and perf_counter() >= checkpoints.due_at
                # The state is read first, so that the run has heard all that was printed before it.
                content = read_checkpoint(saved) if saved and is_due else None
                self._read_lines(process, reader)
                run.spend()
                if checkpoints:
                    checkpoints.in_use = checkpoints.due_at < math.inf
                    is_suspended = checkpoints.is_last and checkpoints.in_use and process.running
                if content and not is_suspended:
                    run.checkpoint(content)
        with run.untimed():
            process.interrupt()
            while process.running:
                self._read_lines(process, reader)
        return is_suspended and not run.stop_reason

    def _read_lines(self, process: RunningProgram, reader: ReportReader) -> None:
        for line in process.lines(0.01):
            with suppress(StopRun):
                reader.read_line(line)
        limit = self._definition["log_limit"]
        if process.printed > limit:
            raise RunFailed("the program printed too much", f"its log_limit is {limit:,} bytes")

    def _judge(self, run: Run, reader: ReportReader, code: int, tail: str) -> None:
        """Record any proof that the program has given. Raise RunFailed if it failed or gave nothing."""
        record = record_of(run)
        if not record.stop_reason:  # it has ended by itself, so its exit code means something
            self._judge_exit_code(run, code, tail)
        if reader.status in PROOFS and record.stop_reason in (None, StopReason.SECONDS):
            record.stop_reason = reader.status  # it came in time, though the program went on
            return
        if record.best or record.bound is not None or record.stop_reason == StopReason.TIMEOUT:
            return
        if reader.results and record.stop_reason:
            raise RunFailed(
                "no solution reported in time",
                "the program reported only after the budget was spent. Have it report each "
                "improvement, or give it a shorter limit of its own.",
            )
        # A program that answers by its exit code, and has not, has merely given up.
        if not record.stop_reason and not self._proof_by_exit_code:
            wanted = "is JSON with an objective or a solution"
            if self._definition["patterns"]:
                wanted = "matches the pattern"
            raise RunFailed(
                "no solution reported",
                f"no line of standard output {wanted}. The output ends:\n{tail}",
            )

    def _judge_exit_code(self, run: Run, code: int, tail: str) -> None:
        if word := self._proof_by_exit_code.get(code):
            run.stop(word)
        if code not in (*self._definition["exit_codes"], *self._proof_by_exit_code):
            how = f"exited with code {code}"
            if code < 0:
                how = f"was killed ({signal.strsignal(-code)})"
            raise RunFailed(f"the program {how}", f"its output ends:\n{tail}")

    def _prepare(
        self, folder: Path, problem: Problem, run: Run, parameters: Mapping[str, Any]
    ) -> list[str]:
        """Fill the working folder, and return the command."""
        check_libraries(self._definition.get("linked", {}))
        values = {
            **parameters,
            **_problem_values(problem),
            "seed": run.seed,
            "evaluations": run.budget.evaluations,
            "seconds": f"{_seconds_left(run):.12g}",
            "cpus": cpus_per_run(),
        }
        files = dict(self._files)
        file = file_of(problem) if "instance" in self._used else problem.instance_file
        if file:
            name = f"instance/{file.name}"
            files[name] = file.content
            values["instance"] = str(folder / name)
        command = fill(self._definition["command"], values)
        # Where the original is, it runs there, as it may find its libraries by its own path.
        if origin := self._definition.get("origin"):
            with suppress(OSError):
                if (
                    os.access(origin, os.X_OK)
                    and Path(origin).read_bytes() == files[command[0].removeprefix("./")]
                ):
                    command[0] = origin
        for name, content in files.items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            path.chmod(0o700)
        return command


def _problem_values(problem: Problem) -> dict[str, Any]:
    """Return the values of the placeholders such as {problem.n}."""
    features = problem.features if isinstance(problem.features, Mapping) else {}
    return {f"problem.{k}": v for k, v in {**features, **problem.instance_parameters}.items()}


def _seconds_left(run: Run) -> float:
    """Return the whole budget of seconds, or what is left of it for a run that has been resumed."""
    whole = run.budget.seconds or 0
    if not whole or not record_of(run).times_resumed:
        return whole
    left = whole - run.seconds
    # A program that is given a whole number may not be able to read a fraction.
    return max(1, math.floor(left)) if whole == int(whole) else max(left, 0.001)


def _suspend(run: Run, saved: Path) -> None:
    """Give the run back, with what its program has left at the path `saved`. This never returns."""
    checkpoints = record_of(run).checkpoints
    assert checkpoints
    if content := read_checkpoint(saved):
        run.checkpoint(content)  # it returns only if that cannot be saved
    else:
        log.warning("A program wrote nothing at {checkpoint}, so its run will start again.")
    checkpoints.suspend_unsaved()
