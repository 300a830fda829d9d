"""What a stranger meets first: the docstrings, the version and the declared dependencies."""

import ast
import doctest
import importlib
import inspect
import json
import re
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest

import algorithms
import algorithms.discrete
import runner
from algorithms.version import VERSION
from tests.support.processes import command
from tests.support.sweeps import ROOT, rows, spec

PACKAGES = ("algorithms", "cli", "runner", "storage")
SOURCES = sorted(path for package in PACKAGES for path in (ROOT / package).rglob("*.py"))
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


RECEIVERS = {"ShortestPath.arc_widths": "problem"}  # a release has fixed this name for `self`


def examples():
    for path in SOURCES:
        if ">>> " in path.read_text():
            name = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            marks = [pytest.mark.ray] if name.startswith("runner") else []
            for example in doctest.DocTestFinder().find(importlib.import_module(name)):
                if example.examples:
                    yield pytest.param(example, id=example.name, marks=marks)


@pytest.mark.parametrize("example", list(examples()))
def test_a_docstrings_example_gives_what_it_shows(example, request):
    if example.name.startswith("runner"):
        request.getfixturevalue("shared_ray")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(example).failed == 0


def public_functions():
    """Each with its docstring. A constructor's is that of its class."""
    for module in (runner, algorithms, algorithms.discrete):
        for name in module.__all__:
            thing = getattr(module, name)
            if not inspect.isclass(thing):
                yield name, thing, thing.__doc__
                continue
            for member, value in inspect.getmembers(thing, inspect.isfunction):
                if value.__module__.partition(".")[0] not in PACKAGES:
                    continue
                if member == "__init__" and "__dataclass_fields__" not in vars(thing):
                    yield name, value, f"{thing.__doc__} {value.__doc__}"
                elif not member.startswith("_"):
                    yield f"{name}.{member}", value, inspect.getdoc(getattr(thing, member))


def test_every_public_function_describes_each_of_its_arguments():
    undescribed = {
        f"{name}({argument})"
        for name, function, text in public_functions()
        for argument in inspect.signature(function).parameters
        if argument not in ("self", RECEIVERS.get(name))
        and not re.search(rf"\b{argument}(:|`)", text)
    }
    assert undescribed == set()


def distribution(requirement):
    return re.sub(r"[-_.]", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported_libraries():
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.partition(".")[0]


@pytest.mark.slow
def test_the_libraries_that_are_imported_are_those_that_are_declared():
    providers = metadata.packages_distributions()
    # IPython is used only where it is running already.
    libraries = set(imported_libraries()) - {*sys.stdlib_module_names, *PACKAGES, "IPython"}
    used = {distribution(providers[library][0]) for library in libraries}
    core = set(map(distribution, PROJECT["dependencies"]))
    extras = PROJECT["optional-dependencies"]
    optional = {
        distribution(requirement)
        for extra in extras.keys() - {"test", "lint", "docs", "bench"}
        for requirement in extras[extra]
    }
    assert used - core - optional == set()
    assert core - used == {"plotly"}  # of which only a script is read


@pytest.mark.slow
def test_help_and_importing_everything_need_no_extra():
    script = """if True:
        import pydoc, sys
        for extra in ("psycopg", "ioh", "cma", "pyarrow", "optuna", "IPython", "aiohttp"):
            sys.modules[extra] = None
        from runner import *
        from algorithms import *
        import runner
        print(pydoc.render_doc(runner, renderer=pydoc.plaintext))
    """
    page = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert [name for name in runner.__all__ if f"{name}(" not in page] == []


def test_one_version_is_shown_stored_and_described(shared_ray):
    runner.sweep(spec("random-search", seeds=1), progress=False)
    (stored,) = rows(None, "SELECT versions FROM environments")
    versions = stored["versions"]
    versions = json.loads(versions) if isinstance(versions, str) else versions
    assert versions["solver-runner"] == runner.__version__ == VERSION
    assert command("--version").stdout.strip() == VERSION
    assert f"## {VERSION}" in (ROOT / "CHANGELOG.md").read_text()
