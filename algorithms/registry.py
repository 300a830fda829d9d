"""The problem kinds and the solvers by name, and the functions that load them.

A kind is a family of problems, such as `tsp` or `maze`, with the function that reads or generates
one. `KINDS` and `SOLVERS` hold the built-in entries, which are listed here, and those of installed
plugins. An entry's code is imported only when it is asked for.
"""

import logging
import pkgutil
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
"""A function, or where to import it from, as `package.module:function`."""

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
# Extensions that tell no kind, but are surely no part of an instance's name.
_OTHER_EXTENSIONS = {
    ".txt", ".text", ".dat", ".data", ".in", ".tsv", ".xy", ".edges", ".el", ".edgelist",
    ".vrp", ".col", ".cnf", ".sol", ".sln",
}  # fmt: skip


class Kind:
    """A family of problems, with the function that reads or generates one of them.

    A package adds a kind by naming one in the entry point group `solver_runner.problems`.

    Args:
        target: The function that returns a problem, or its name as `package.module:function`. Its
            keyword parameters are the kind's parameters.
        *extensions: The extensions of the kind's files, in lower case and with their dots. If
            there are any, the function takes a file's bytes as its first argument.
        version: Raise it when the same file and parameters come to give another problem, so that
            stored runs are redone.
        suffix: What follows the file's stem in a problem's name. Parameters in braces are filled
            in, as in `":{source}-{target}"`.
        counter: For files that hold several instances, the name of a function in the target's
            module that takes a file's bytes and returns their number.
        auditor: A function, as `package.module:function`, for checks that are worth making once
            but not on every worker. It takes the file's bytes, the problem and its parameters.

    Attributes:
        extensions: As given.
        version: As given.
        suffix: As given.

    Examples:
        >>> from algorithms import Kind, LinearProgram
        >>> def read_costs(data: bytes, *, most: float = 1.0) -> LinearProgram:
        ...     costs = [float(word) for word in data.split()]
        ...     return LinearProgram(costs, [[1] * len(costs)], row_upper=most)
        >>> kind = Kind(read_costs, ".costs")
        >>> kind.build(b"3 -1 2", most=5).dimension
        3
    """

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
        self._counter = counter
        self._auditor = auditor
        self.version = version
        self.suffix = suffix

    @cached_property
    def build(self) -> Callable[..., Problem]:
        """The function that returns a problem. It is imported on first use."""
        return _function(self._target)

    @cached_property
    def parameters(self) -> Parameters:
        """The parameters that `build` declares, other than a file's bytes."""
        return Parameters(self.build, leading=1 if self.extensions else 0)

    def instances(self, data: bytes) -> int | None:
        """Count the instances in a file. The parameter `instance` picks one of them.

        Args:
            data: The file's content.

        Returns:
            Their number, or None if this kind's files are not collections.
        """
        if not self._counter:
            return None
        count = _function(f"{self.build.__module__}:{self._counter}")
        return count(data)

    def reading(self, data: bytes, problem: Problem, parameters: Mapping[str, Any]) -> Reading:
        """Run the kind's auditor, if it has one, and say how a file was understood.

        Args:
            data: The file's content.
            problem: What `build` made of it.
            parameters: The keywords that `build` was given.

        Returns:
            The reading, whose `remarks` are the reader's and the auditor's caveats.
        """
        if self._auditor:
            audit = _function(self._auditor)
            audit(data, problem, parameters)
        return reading_of(problem)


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
        "algorithms.linear.program_files.reader:read_lp",
        ".mps",
        ".lp",
        ".sif",
        auditor="algorithms.linear.program_files.second_opinion:audit",
    ),
    "shortest-path": Kind(
        "algorithms.linear.graph_files.reader:read_graph",
        ".gr",
        ".csv",
        suffix=":{source}-{target}",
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
    """The function that `target` is or names."""
    found = pkgutil.resolve_name(target) if isinstance(target, str) else target
    if not callable(found):
        raise TypeError(f"{type(found).__name__} is not a function")
    return found


def as_kind(found: Any) -> Kind:
    """Return `found` if it is a Kind. A plain function becomes a kind that reads no file."""
    return found if isinstance(found, Kind) else Kind(_function(found))


SOLVERS = Registry[Target]("solver_runner.solvers", _function, _SOLVERS)
KINDS = Registry("solver_runner.problems", as_kind, _KINDS)


def kind_name(word: str) -> str:
    """Return the kind's name that `word` spells, or raise an InputError that suggests one."""
    return choose(word, KINDS, "problem kind")


def split_extension(path: PurePath) -> tuple[str, str]:
    """Return a file's stem and its extension in lower case, looking through .gz and the like."""
    if path.suffix.lower() in packing.EXTENSIONS:
        path = PurePath(path.stem)
    return path.stem, path.suffix.lower()


def instance_name(path: PurePath) -> str:
    """Return the file's name without what is surely an extension.

    Examples:
        >>> instance_name(PurePath("pilot.mps.gz")), instance_name(PurePath("pilot.ja.gz"))
        ('pilot', 'pilot.ja')
    """
    stem, extension = split_extension(path)
    if extension in _OTHER_EXTENSIONS or _kind_with_extension(extension) or not extension:
        return stem
    return path.name[: len(stem) + len(extension)]  # with the extension in its own letter case


def kind_of_file(path: Path, parameters: Collection[str] = ()) -> str:
    """Return the name of a file's kind, from its extension or else from its content.

    `parameters` names those that the user gave, which can settle a guess.

    Raises:
        InputError: Nothing tells the kind.
    """
    _, extension = split_extension(path)
    by_extension = _kind_with_extension(extension)
    if by_extension and extension != ".csv":  # a CSV file may hold edges or cities
        return by_extension
    from algorithms.guessing import guess_kind  # late, since it imports several readers

    guessed = guess_kind(decode(read_bytes(path)), parameters) or by_extension
    if guessed:
        return guessed
    readers = ", ".join(name for name, kind in KINDS.working() if kind.extensions)
    raise InputError(
        f"neither the extension nor the content tells the kind of problem. "
        f"Give a kind (on the command line, --kind): {readers}."
    )


def _kind_with_extension(extension: str) -> str | None:
    return next((name for name, kind in KINDS.working() if extension in kind.extensions), None)


@cache
def registered_solver(word: str) -> Solver:
    """Return the built-in or plugin's solver whose name `word` spells, or raise an InputError."""
    name = choose(word, SOLVERS, "solver")
    return Solver(name, _function(SOLVERS[name]))


def load_solver(name: str) -> Solver:
    """Find a solver by its name, or import a function of your own as one.

    Args:
        name: A name that `runner list` shows, or `my.py:function` or `package.module:function`.
            A file is run anew at each call, in this process.

    Returns:
        The solver. Its method `solve` makes a run.

    Raises:
        InputError: There is no such solver, or importing it fails.

    Examples:
        >>> from algorithms import load_problem, load_solver
        >>> run = load_solver("physarum").solve(load_problem("maze", size=5))
        >>> print(run.stop_reason, run.best.objective)
        optimal 10.0
    """
    if is_reference(name):
        return Solver(name, import_reference(name))
    return registered_solver(name)


def load_problem(what: str | Path, /, kind: str | None = None, **parameters: Any) -> Problem:
    r"""Read a problem from an instance file, or generate one of a named kind.

    Any caveats about how a file was read are logged as warnings.

    Args:
        what: A file's path, or the name of a kind that needs no file, such as "rastrigin". A
            string is a kind's name if it has no extension and there is no such file.
        kind: The kind of problem in the file. Without it, the extension or the content tells.
        **parameters: The kind's parameters, which `runner list` shows.

    Returns:
        The problem.

    Raises:
        InputError: The file cannot be read, or the kind or a parameter is wrong.

    Examples:
        >>> from pathlib import Path
        >>> from algorithms import load_problem
        >>> load_problem("rastrigin", dimension=5).dimension
        5
        >>> _ = Path("roads.txt").write_text("from,to,length\nA,B,2\nB,C,3\n")
        >>> roads = load_problem("roads.txt", source="A", target="C")
        >>> roads.score(["A", "B", "C"]).objective
        5.0
    """
    path = Path(what)
    if isinstance(what, str) and not path.suffix and not path.is_file():
        return _generate_problem(what, parameters)
    return _read_problem(path, kind, parameters)


def _generate_problem(name: str, parameters: dict[str, Any]) -> Problem:
    kind = KINDS[kind_name(name)]
    if kind.extensions:
        raise InputError(f"'{name}' problems are read from a file: give its path")
    return kind.build(**_arguments(kind, parameters))


def _read_problem(path: Path, given_kind: str | None, parameters: dict[str, Any]) -> Problem:
    with located(path):
        name = kind_name(given_kind) if given_kind else kind_of_file(path, parameters)
        kind = KINDS[name]
        arguments = _arguments(kind, parameters)
        data = read_bytes(path)
        problem = kind.build(data, **arguments)
    for caveat in kind.reading(data, problem, arguments).remarks:
        logging.getLogger("runner").warning("%s: %s.", path.name, caveat)
    return problem


def _arguments(kind: Kind, parameters: dict[str, Any]) -> dict[str, Any]:
    """The user's `parameters`, checked, as the keywords that the kind's function takes."""
    return kind.parameters.restore(kind.parameters.check(parameters))
