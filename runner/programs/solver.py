"""A program behind the same interface as any other solver."""

import glob
import os
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem, Run, Solver, StopRun
from algorithms.core.errors import RunFailed
from algorithms.core.parameters.signature import REQUIRED, Parameter, Parameters
from algorithms.core.problem import file_of
from algorithms.core.run import clock_of, notes_of
from algorithms.core.solver import Traits
from algorithms.core.stop import PROOFS
from algorithms.system.scratch import scratch
from runner.programs.command import fill, parameter_names, placeholders
from runner.programs.libraries import check_libraries
from runner.programs.process import Process
from runner.programs.reports import Listener


def program_solver(
    name: str,
    definition: Mapping[str, Any],
    fetch: Callable[[str], bytes],
    defaults: Mapping[str, Any],
) -> Solver:
    program = _Program(definition, fetch)
    solver = Solver(name, program.solve)
    solver.traits = Traits(check=program.check)
    solver.parameters = program_parameters(definition["command"], defaults)
    return solver


def program_parameters(command: Sequence[str], defaults: Mapping[str, Any]) -> Parameters:
    parameters = Parameters(lambda problem, run: None, leading=2)
    parameters.declared = {
        key: Parameter(key, default=defaults.get(key, REQUIRED)) for key in parameter_names(command)
    }
    return parameters


class _Program:
    def __init__(self, definition: Mapping[str, Any], fetch: Callable[[str], bytes]) -> None:
        self._definition = definition
        self._used = placeholders(definition["command"])
        self._meanings = {int(code): word for code, word in definition.get("meanings", {}).items()}
        if {10, 20} <= set(definition["exit_codes"]):  # the convention of the SAT competitions
            self._meanings = {10: "sat", 20: "unsat"}
        self._files = {name: fetch(key) for name, key in definition["files"].items()}

    def check(self, problem: Problem, _: object) -> None:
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
        definition = self._definition
        with run.untimed():
            file = file_of(problem) if "instance" in self._used else None
        listener = Listener(problem, run, definition["patterns"], definition["first_index"], file)
        with tempfile.TemporaryDirectory(
            prefix="run-", dir=scratch(), ignore_cleanup_errors=True
        ) as folder:
            with run.untimed():
                clock_of(run).only_children = True
                process = Process(self._prepare(Path(folder), problem, run, parameters), folder)
            try:
                with suppress(StopRun):
                    self._follow(process, listener, run)
                with run.untimed():
                    process.interrupt()
                    self._follow(process, listener, None)
            finally:
                with run.untimed():
                    notes = notes_of(run)
                    code, notes.cpu_seconds, notes.memory = process.close()
                    notes.exit_code = code
                    sys.stderr.write(process.tail)
                    for pattern in definition.get("keep", ()):
                        for name in glob.glob(pattern, root_dir=folder):
                            if Path(folder, name).is_file():
                                run.keep(Path(folder, name))
        self._judge(run, listener, code, process.tail[-2000:])

    def _follow(self, process: Process, listener: Listener, run: Run | None) -> None:
        """Until the budget is spent; without a run, until the program has gone."""
        while process.running:
            for line in process.lines(0.01):
                with suppress(StopRun):
                    listener.hear(line)
            if process.printed > (limit := self._definition["log_limit"]):
                raise RunFailed("the program printed too much", f"its log_limit is {limit:,} bytes")
            if run:
                run.spend()

    def _judge(self, run: Run, listener: Listener, code: int, tail: str) -> None:
        if not run.stop_reason and code not in (*self._definition["exit_codes"], *self._meanings):
            how = (
                f"exited with code {code}"
                if code >= 0
                else f"was killed ({signal.strsignal(-code)})"
            )
            raise RunFailed(f"the program {how}", f"its output ends:\n{tail}")
        if not run.stop_reason and (word := self._meanings.get(code)):
            run.stop(word)
        if listener.status in PROOFS and run.stop_reason in (None, "seconds"):
            run.stop_reason = listener.status  # it came in time, though the program went on
            return
        if run.best or run.stop_reason == "timeout" or notes_of(run).bound is not None:
            return
        if listener.results and run.stop_reason:
            raise RunFailed(
                "no solution reported in time",
                "the program reported only after the budget was spent. Have it report each "
                "improvement, or give it a shorter limit of its own.",
            )
        if not run.stop_reason and not self._meanings:  # with those, it has merely given up
            wanted = (
                "matches the pattern"
                if self._definition["patterns"]
                else "is JSON with an objective or a solution"
            )
            raise RunFailed(
                "no solution reported",
                f"no line of standard output {wanted}. The output ends:\n{tail}",
            )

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
            "seconds": f"{run.budget.seconds or 0:.12g}",
            "cpus": os.environ.get("RUNNER_CPUS", "1"),
        }
        files = dict(self._files)
        if file := file_of(problem) if "instance" in self._used else problem.instance_file:
            name = f"instance/{file.name}"
            files[name], values["instance"] = file.content, str(folder / name)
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
    features = problem.features if isinstance(problem.features, Mapping) else {}
    return {f"problem.{k}": v for k, v in {**features, **problem.instance_parameters}.items()}
