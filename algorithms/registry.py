"""The problem kinds and solvers by name. Each is imported only when asked for."""

import logging
import pkgutil
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache, cached_property
from pathlib import Path, PurePath
from typing import Any

from algorithms.core.errors import InputError, choose, located
from algorithms.core.parameters.signature import Parameters
from algorithms.core.problem import Problem
from algorithms.core.solver import Solver
from algorithms.plugins import Registry
from algorithms.reading import packing
from algorithms.reading.remarks import Reading, reading_of
from algorithms.reading.text import decode, read_bytes
from algorithms.references import import_reference, is_reference

Target = str | Callable[..., Any]
"""A function, or where to import it from."""

_SOLVERS: dict[str, Target] = {
    "snr": "algorithms.snr.search:snr",
    "tunneling": "algorithms.tunneling.arctangent:tunneling",
    "levy-tunneling": "algorithms.tunneling.levy:levy_tunneling",
    "random-tunneling": "algorithms.tunneling.cauchy:random_tunneling",
    "boltzmann": "algorithms.boltzmann.search:boltzmann",
    "physarum": "algorithms.physarum.search:physarum",
    "highs": "algorithms.peers.highs_solver:highs",
    "dijkstra": "algorithms.peers.dijkstra_solver:dijkstra",
    "tabu": "algorithms.discrete.solvers:tabu",
    "annealing": "algorithms.discrete.solvers:annealing",
    "scipy": "algorithms.peers.scipy_solver:scipy",
    "cma": "algorithms.peers.cma_solver:cma",
    "descent": "algorithms.snr.search:descent",
    "lin-kernighan": "algorithms.tsp.lin_kernighan:lin_kernighan",
    "random-local-search": "algorithms.snr.baselines:random_local_search",
    "random-search": "algorithms.snr.baselines:random_search",
}
_PLAIN = re.findall(
    r"\S+", ".txt .text .dat .data .in .tsv .xy .edges .el .edgelist .vrp .col .cnf .sol .sln"
)


class Kind:
    """A family of problems. With `extensions`, `build` takes a file's bytes first."""

    def __init__(
        self,
        target: Target,
        *extensions: str,
        version: int = 1,
        suffix: str = "",
        counter: str = "",
        auditor: str = "",
    ) -> None:
        self._target = target
        self.extensions = extensions
        self._counter, self._auditor = counter, auditor
        self.version = version
        self.suffix = suffix
        """Follows the file's stem in a problem's name, filled in with its parameters."""

    @cached_property
    def build(self) -> Callable[..., Problem]:
        return _function(self._target)

    def instances(self, data: bytes) -> int | None:
        """How many a file holds, if it is a collection. The parameter `instance` picks one."""
        module = self.build.__module__
        return pkgutil.resolve_name(f"{module}:{self._counter}")(data) if self._counter else None

    def reading(self, data: bytes, problem: Problem, parameters: Mapping[str, Any]) -> Reading:
        """With the checks that are worth making once, but not on every worker."""
        if self._auditor:
            _function(self._auditor)(data, problem, parameters)
        return reading_of(problem)

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.build, leading=1 if self.extensions else 0)


_KINDS = {
    "tsp": Kind(
        "algorithms.tsp.tsplib:read_tsplib", ".tsp", ".atsp", auditor="algorithms.tsp.tsplib:audit"
    ),
    "random-tsp": Kind("algorithms.tsp.problem:random_tsp"),
    "sphere": Kind("algorithms.continuous.functions:sphere"),
    "rastrigin": Kind("algorithms.continuous.functions:rastrigin"),
    "schwefel": Kind("algorithms.continuous.functions:schwefel"),
    "rosenbrock": Kind("algorithms.continuous.functions:rosenbrock"),
    "shubert": Kind("algorithms.continuous.functions:shubert"),
    "cosine-sum": Kind("algorithms.continuous.examples:cosine_sum"),
    "cosine-bowl": Kind("algorithms.continuous.examples:cosine_bowl"),
    "camel": Kind("algorithms.continuous.examples:camel"),
    "five-peaks": Kind("algorithms.continuous.examples:five_peaks"),
    "lp": Kind(
        "algorithms.linear.files:read_lp",
        ".mps",
        ".lp",
        ".sif",
        auditor="algorithms.linear.second_opinion:audit",
    ),
    "shortest-path": Kind(
        "algorithms.linear.graph_files:read_graph", ".gr", ".csv", suffix=":{source}-{target}"
    ),
    "maze": Kind("algorithms.linear.maze:maze"),
    "gap": Kind("algorithms.discrete.problems.gap:read_gap", ".gap", counter="count_instances"),
    "nurse": Kind("algorithms.discrete.problems.nurse_file:read_nurse", ".nurse"),
    "timetable": Kind("algorithms.discrete.problems.timetable_file:read_ctt", ".ctt", ".ectt"),
    "queens": Kind("algorithms.discrete.problems.queens:queens"),
    "bbob": Kind("algorithms.continuous.bbob:bbob"),
    "opaque": Kind("algorithms.opaque:opaque", ".opaque"),
}


def _function(target: Target) -> Callable[..., Any]:
    found = pkgutil.resolve_name(target) if isinstance(target, str) else target
    if not callable(found):
        raise TypeError(f"{type(found).__name__} is not a function")
    return found


def as_kind(found: Any) -> Kind:
    return found if isinstance(found, Kind) else Kind(_function(found))


SOLVERS = Registry[Target]("solver_runner.solvers", _function, _SOLVERS)
KINDS = Registry("solver_runner.problems", as_kind, _KINDS)


def kind_name(word: str) -> str:
    return choose(word, KINDS, "problem kind")


def split_extension(path: PurePath) -> tuple[str, str]:
    """A file's stem and lower-case extension, looking through .gz and the like."""
    if path.suffix.lower() in packing.EXTENSIONS:
        path = PurePath(path.stem)
    return path.stem, path.suffix.lower()


def instance_name(path: PurePath) -> str:
    """The file's name without what is surely an extension: pilot.ja is not pilot."""
    stem, extension = split_extension(path)
    known = extension in _PLAIN or any(extension in kind.extensions for _, kind in KINDS.working())
    return stem if known or not extension else path.name[: len(stem) + len(extension)]


def kind_of_file(path: Path, parameters: Collection[str] = ()) -> str:
    _, extension = split_extension(path)
    known = next((name for name, kind in KINDS.working() if extension in kind.extensions), None)
    if known and extension != ".csv":
        return known
    from algorithms.guessing import guess_kind

    if guessed := guess_kind(decode(read_bytes(path)), parameters) or known:
        return guessed
    readers = ", ".join(name for name, kind in KINDS.working() if kind.extensions)
    raise InputError(
        f"neither the extension nor the content tells the kind of problem. "
        f"Give a kind (on the command line, --kind): {readers}."
    )


@cache
def builtin_solver(word: str) -> Solver:
    name = choose(word, SOLVERS, "solver")
    return Solver(name, _function(SOLVERS[name]))


def load_solver(name: str) -> Solver:
    """A built-in solver, or a user's as `my.py:function` or `package.module:function`."""
    if is_reference(name):
        return Solver(name, import_reference(name))
    return builtin_solver(name)


def load_problem(what: str | Path, /, kind: str | None = None, **parameters: Any) -> Problem:
    """A problem from an instance file, or a generated one from its kind's name."""
    path = Path(what)
    if isinstance(what, str) and not path.suffix and not path.is_file():
        found = KINDS[kind_name(what)]
        if found.extensions:
            raise InputError(f"'{what}' problems are read from a file: give its path")
        return found.build(**found.parameters.restore(found.parameters.check(parameters)))
    with located(path):
        found = KINDS[kind_name(kind) if kind else kind_of_file(path, parameters)]
        arguments = found.parameters.restore(found.parameters.check(parameters))
        problem = found.build(data := read_bytes(path), **arguments)
    for remark in found.reading(data, problem, arguments).remarks:
        logging.getLogger("runner").warning("%s: %s.", path.name, remark)
    return problem
