"""A package, laid out as an installer leaves it, adds solvers and problem kinds."""

from pathlib import Path

import pytest

from tests.support.processes import command, data
from tests.support.sweeps import write


@pytest.fixture
def env():
    write(
        "site/extra.py",
        """
        from algorithms import ContinuousProblem, Kind

        def read(data: bytes) -> ContinuousProblem:
            return ContinuousProblem(lambda x: abs(x[0] - float(data)), [[0, 10]])

        def line(*, slope: float = 1.0):
            return ContinuousProblem(lambda x: slope * x[0], [[0, 10]])

        def guess(problem: ContinuousProblem, run, *, at: float = 1.0):
            run.evaluate([at])

        POINT = Kind(read, ".point")
        """,
    )
    write("site/extra-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    write(
        "site/extra-1.0.dist-info/entry_points.txt",
        """
        [solver_runner.solvers]
        guess = extra:guess
        snr = extra:guess
        broken = absent:f
        [solver_runner.problems]
        bent = absent:g
        point = extra:POINT
        line = extra:line
        """,
    )
    write("a.point", "7")
    return {"PYTHONPATH": str(Path("site").absolute())}


@pytest.mark.ray
def test_plugins_run_on_workers(env):
    command("sweep", "--problem=a.point", "--problem=line", "--solver=guess", "-p", "at=2", env=env)
    found = data("query", "SELECT objective FROM results ORDER BY problem")
    assert found == [{"objective": 5}, {"objective": 2}]


@pytest.mark.slow
def test_a_broken_or_clashing_plugin_is_named_and_harms_nothing_else(env):
    listed = command("list", env=env)
    assert "guess" in listed.stdout
    assert "'snr' is taken" in listed.stderr
    assert (
        "(absent:f) does not load"
        in command("solve", "sphere", "--solver=broken", env=env, expect=2).stderr
    )
