"""A program behind the same interface as any other solver."""

import os
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from algorithms import InputError, Problem, Run, Solver, StopRun
from algorithms.core.errors import RunFailed
from algorithms.core.parameters import REQUIRED, Parameter
from algorithms.core.solver import Traits
from runner.worker.programs.command import fill, parameter_names, placeholders
from runner.worker.programs.process import Process
from runner.worker.programs.reports import Listener


def program_solver(
    name: str,
    definition: Mapping[str, Any],
    fetch: Callable[[str], bytes],
    defaults: Mapping[str, Any],
) -> Solver:
    program = _Program(definition, fetch)
    solver = Solver(name, program.solve)
    solver.traits = Traits(check=program.check)
    solver.parameters.open = False
    solver.parameters.declared = {
        key: Parameter(key, default=defaults.get(key, REQUIRED))
        for key in parameter_names(definition["command"])
    }
    return solver


class _Program:
    def __init__(self, definition: Mapping[str, Any], fetch: Callable[[str], bytes]) -> None:
        self._definition = definition
        self._used = placeholders(definition["command"])
        self._files = {name: fetch(key) for name, key in definition["files"].items()}

    def check(self, problem: Problem, _: object) -> None:
        if "instance" in self._used and not problem.instance_file:
            raise InputError("{instance} needs a problem that is read from a file")
        known = _problem_values(problem)
        for name in self._used:
            if "." in name and name not in known:
                raise InputError(
                    f"there is no {{{name}}}; this problem has {', '.join(known) or 'none'}"
                )

    def solve(self, problem: Problem, run: Run, /, **parameters: Any) -> None:
        definition = self._definition
        listener = Listener(problem, run, definition["patterns"], definition["first_index"])
        scratch = os.environ.get("RUNNER_SCRATCH")
        with tempfile.TemporaryDirectory(
            prefix="run-", dir=scratch, ignore_cleanup_errors=True
        ) as folder:
            with run.untimed():
                process = Process(self._prepare(Path(folder), problem, run, parameters), folder)
            try:
                with suppress(StopRun):
                    self._follow(process, listener, run)
                with run.untimed():
                    process.interrupt()
                    self._follow(process, listener, None)
            finally:
                with run.untimed():
                    code = process.close()
                    sys.stderr.write(process.tail)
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
        if not run.stop_reason and code not in self._definition["exit_codes"]:
            how = (
                f"exited with code {code}"
                if code >= 0
                else f"was killed ({signal.strsignal(-code)})"
            )
            raise RunFailed(f"the program {how}", f"its output ends:\n{tail}")
        if run.best or run.stop_reason == "timeout":
            return
        if listener.results and run.stop_reason:
            raise RunFailed(
                "no solution reported in time",
                "the program reported only after the budget was spent. Have it report each "
                "improvement, or give it a shorter limit of its own.",
            )
        if not run.stop_reason:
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
        values = {
            **parameters,
            **_problem_values(problem),
            "seed": run.seed,
            "evaluations": run.budget.evaluations,
            "seconds": f"{run.budget.seconds or 0:.12g}",
            "cpus": os.environ.get("RUNNER_CPUS", "1"),
        }
        files = dict(self._files)
        if problem.instance_file:
            name = f"instance/{problem.instance_file.name}"
            files[name], values["instance"] = problem.instance_file.content, str(folder / name)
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
    return {f"problem.{name}": value for name, value in problem.instance_parameters.items()}
