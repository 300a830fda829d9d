"""A run's identity covers all of the user's own code and data, and workers get what it covers."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import runner
from algorithms import InputError
from runner.plan.plan import Plan
from tests.support.processes import command
from tests.support.sweeps import rows, spec, write

USES_PACKAGE = "import mypkg\ndef go(problem, run): run.evaluate([mypkg.SCALE, 0])"
CENTRED = """
from pathlib import Path
import numpy as np
C = np.loadtxt({})
def f(x): return C[0] + 0 * x[0]
"""
OBJECTIVE = {"kind": "obj.py:f", "bounds": [[-5, 5]]}


def solved(solver, problem="sphere", **options):
    row = runner.solve(problem, solver, **options)
    assert row["error"] is None
    return row["run_id"], row["objective"]


def key(what):
    return next(Plan(what).runs()).key


@pytest.mark.slow
@pytest.mark.parametrize(
    ("solver", "text", "path"),
    [
        ("w.py:go", USES_PACKAGE, "lib"),
        ("w.py:go", USES_PACKAGE, None),
        ("w.py:go", f"import sys; sys.path.insert(0, 'lib')\n{USES_PACKAGE}", ""),
        ("w.py:go", "def go(p, run):\n    import mypkg\n    run.evaluate([mypkg.SCALE, 0])", "lib"),
        ("mypkg.solvers:go", "", "lib"),
    ],
    ids=["on the path", "in src", "path added by the code", "imported late", "by module name"],
)
def test_editing_a_package_under_development_gives_a_new_run(solver, text, path, monkeypatch):
    root = "src" if path is None else "lib"
    if path:
        monkeypatch.syspath_prepend(Path(path).absolute())
    write("w.py", text)
    write(f"{root}/mypkg/__init__.py", "from .values import SCALE")
    write(f"{root}/mypkg/solvers.py", USES_PACKAGE)
    write(f"{root}/mypkg/values.py", "SCALE = 1")
    first = solved(solver)
    write(f"{root}/mypkg/plots.py", "unused = True")
    assert solved(solver) == first
    write(f"{root}/mypkg/values.py", "SCALE = 2")
    second = solved(solver)
    assert (first[1], second[1], first[0] != second[0]) == (1, 4, True)
    assert "mypkg" not in sys.modules


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_compiled_extension_counts_by_its_bytes():
    write("w.py", "from mypkg import fast\ndef go(problem, run): run.evaluate([fast.SCALE, 0])")
    write("src/mypkg/__init__.py", "")
    source = """#include <Python.h>
        static struct PyModuleDef fast = {PyModuleDef_HEAD_INIT, "fast", 0, -1};
        PyMODINIT_FUNC PyInit_fast(void) {
            PyObject *m = PyModule_Create(&fast); PyModule_AddIntConstant(m, "SCALE", N); return m;
        }"""
    results = []
    for scale in (1, 2):
        flags = "-shared", "-fPIC", f"-DN={scale}", f"-I{sysconfig.get_path('include')}"
        subprocess.run(
            ["cc", *flags, write("fast.c", source), "-o", "src/mypkg/fast.so"], check=True
        )
        results.append(solved("w.py:go"))
    assert [objective for _, objective in results] == [1, 4]
    assert results[0][0] != results[1][0]


@pytest.mark.parametrize("path", ["Path(__file__).parent / 'centre.txt'", "'centre.txt'"])
def test_data_read_on_import_is_identity_and_later_edits_have_no_effect(path, shared_ray):
    write("project/obj.py", CENTRED.format(path))
    write("project/centre.txt", "1 2")
    what = write("project/s.yaml", str(spec(problem=OBJECTIVE)))
    before = key(what)
    shutil.copytree("project", "moved")
    assert key("moved/s.yaml") == before
    write("project/centre.txt", "3 4")
    assert key(what) != before
    runner.sweep(what)
    ((run_id, objective),) = [(row["run_id"], row["objective"]) for row in rows(None)]
    assert objective == 3
    for damage in (
        lambda: write("project/obj.py", "1/0"),
        lambda: write("project/centre.txt", "5 6"),
    ):
        damage()
        assert runner.rerun(run_id)["matches"]
    shutil.rmtree("project")
    assert runner.rerun(run_id)["matches"]


def test_a_declared_file_that_is_edited_mid_sweep_is_read_as_it_was(shared_ray):
    write("project/demand.txt", "1")
    write(
        "project/my.py",
        """
        import os
        def s(problem, run, *, original: str):
            run.evaluate([float(open("demand.txt").read()), 0])
            if run.seed == 1:  # as an editor would
                os.system(f"echo 2 > {original}")
        """,
    )
    original = str(Path("project/demand.txt").absolute())
    what = write(
        "project/s.yaml", str(spec("my.py:s", seeds=4, files=["*.txt"], original=original))
    )
    before = key(what)
    runner.sweep(what, workers=1)
    assert [row["objective"] for row in rows(None)] == [1] * 4
    assert key(what) != before


def test_a_file_opened_undeclared_gets_one_warning_with_the_line_to_add(shared_ray, caplog):
    write("data/demand.txt", "3")
    write("my.py", "def s(problem, run): run.evaluate([float(open('data/demand.txt').read()), 0])")
    assert runner.sweep(spec("my.py:s", seeds=20), workers=2).done == 20
    assert caplog.text.count('files = ["data/demand.txt"]') == 1


def test_a_parameter_called_files_stays_the_users():
    write("my.py", "def s(problem, run, *, files: int): run.evaluate([files, 0])")
    assert solved("my.py:s", params={"files": 3})[1] == 9


BUILDER = """
import os, time
import numpy as np
from algorithms import ContinuousProblem
{}
def build(*, instance: int = 0):
    centre = {}
    return ContinuousProblem(lambda x: centre, [[-5, 5]])
def origin(problem, run):
    time.sleep(0.3)
    run.evaluate([0.0])
"""


def test_a_problem_drawn_from_global_random_numbers_is_one_problem_everywhere(shared_ray):
    write("own.py", BUILDER.format("", "np.random.uniform()"))
    problem = {"kind": "own.py:build", "instance": [0, 1]}
    runner.sweep(spec("own.py:origin", seeds=4, problem=problem), workers=2)
    found = rows(None, "SELECT DISTINCT problem, objective FROM results ORDER BY problem")
    assert len({row["objective"] for row in found}) == len(found) == 2
    assert solved("own.py:origin", "own.py:build")[1] == found[0]["objective"]


@pytest.mark.slow
def test_a_module_that_seeds_the_global_generator_gets_the_problem_that_a_script_gets():
    write("own.py", BUILDER.format("np.random.seed(5)", "np.random.uniform()"))
    assert solved("own.py:origin", "own.py:build")[1] == 0.22199317108973948


@pytest.mark.parametrize(
    ("top", "centre"),
    [
        ("", "np.random.default_rng().random()"),
        ("C = os.urandom(8)", "sum(C) + C[0] / 7 + C[1] / 11"),
        ("", "time.time()"),
    ],
)
def test_a_problem_that_cannot_be_built_the_same_twice_is_refused(top, centre):
    write("own.py", BUILDER.format(top, centre))
    with pytest.raises(InputError, match=r"differently each time.*'centre'"):
        Plan(spec(problem={"kind": "own.py:build"}))


def test_a_problem_that_depends_on_its_worker_stops_the_sweep(shared_ray):
    write("own.py", BUILDER.format("", "hash(os.environ['RUNNER_SCRATCH']) / 2**64"))
    with pytest.raises(runner.SweepError, match="differently in two worker processes"):
        runner.sweep(spec("own.py:origin", seeds=40, problem={"kind": "own.py:build"}), workers=2)
    assert len(rows(None, "SELECT DISTINCT objective FROM results WHERE verified")) <= 1


@pytest.mark.ray
def test_runs_made_with_another_version_of_a_package_are_named_and_can_be_made_again():
    def install(version):
        shutil.rmtree("site", ignore_errors=True)
        write("site/mypkg.py", f"SCALE = {version}")
        write(f"site/my_lib-{version}.dist-info/METADATA", f"Name: my-lib\nVersion: {version}")
        write(f"site/my_lib-{version}.dist-info/RECORD", "mypkg.py,,")

    def sweep(*flags):
        arguments = "sweep", "--problem=sphere", "--solver=w.py:go", *flags
        return command(*arguments, env={"PYTHONPATH": str(Path("site").absolute())}).stderr

    write("w.py", USES_PACKAGE)
    install("1.0")
    sweep("--seeds=2")
    assert rows(None, "SELECT versions FROM provenance")[0]["versions"]["my-lib"] == "1.0"
    install("2.00")
    told = sweep("--seeds=2")
    assert "2 finished run(s) were made with my-lib 1.0, but 2.00 is installed" in told
    assert "--redo --where version.my-lib=1.0" in told
    sweep("--seeds=2", "--redo", "--where", "version.my-lib=1.0", "--where", "seed=1")
    assert [row["objective"] for row in rows(None)] == [1, 4]


@pytest.mark.slow
def test_a_script_that_names_itself_is_asked_for_a_main_guard():
    text = "import runner\ndef s(problem, run): pass\nrunner.sweep({})"
    script = write("self.py", text.format(spec("self.py:s")))
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=60)
    assert 'under if __name__ == "__main__":' in done.stderr
