"""External programs as solvers, run for real."""

import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import runner
from tests.support.processes import wait_for
from tests.support.sweeps import ROOT, SQUARE, rows, spec, write

pytestmark = pytest.mark.usefixtures("shared_ray")

DB = "results.db"
PRELUDE = """
import json, os, signal, subprocess, sys, time
def say(**report): print(json.dumps(report))
"""
DAEMON = """
child = "import os, signal, time; signal.signal(15, signal.SIG_IGN); print(os.getpid(), flush=True); time.sleep(600)"
middle = f"import subprocess, sys; subprocess.Popen([sys.executable, '-c', {child!r}], start_new_session=True)"
with open(sys.argv[1], "w") as log:
    subprocess.run([sys.executable, "-c", middle], stdout=log)
while not os.path.getsize(sys.argv[1]):
    time.sleep(0.01)
"""


def sweep(code, *arguments, budget=None, problem=None, resources=None, **keys):
    write("p.py", PRELUDE + code)
    write("square.tsp", SQUARE)
    what = spec(
        "mine",
        budget=budget or {"seconds": 20},
        problem=problem or {"file": "square.tsp"},
        command=[sys.executable, "p.py", *arguments],
        **keys,
    )
    runner.sweep(what | {"resources": resources or {}}, DB, progress=False)
    return rows(DB)[0]


def trace():
    return rows(DB, "SELECT * FROM traces ORDER BY seconds")


def test_the_example_runs_is_verified_and_can_be_repeated_from_the_store():
    shutil.copytree(ROOT / "examples" / "program", "here")
    assert runner.sweep("here/sweep.toml", DB, progress=False).done == 15
    found = rows(DB, "SELECT * FROM results WHERE solver = 'two-opt'")
    assert [row["verified"] for row in found] == [True] * 10
    shutil.rmtree("here")
    assert runner.rerun(found[-1]["run_id"], DB)["matches"]


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_a_binary_that_never_flushes_is_timed_and_its_bytes_are_its_identity():
    def build(last):
        body = f'puts("cost 200"); usleep(300000); puts("cost {last}"); puts("tour 1 5 2 3 4");'
        write("s.c", f"#include <stdio.h>\n#include <unistd.h>\nint main() {{ {body} }}")
        subprocess.run(["cc", "s.c", "-o", "solver"], check=True)

    write("square.tsp", SQUARE)
    patterns = [r"cost (\d+)", r"tour (?P<solution>.*)"]
    what = spec(
        "c", problem={"file": "square.tsp"}, command=["./solver"], pattern=patterns, first_index=1
    )
    build(140)
    runner.sweep(what, DB, progress=False)
    first, second = trace()
    assert second["seconds"] - first["seconds"] > 0.1
    assert (rows(DB)[0]["objective"], rows(DB)[0]["verified"]) == (140, True)
    assert runner.dry_run(what, DB)["to_run"] == 0
    build(139)
    Path("solver").chmod(0o644)  # so the shipped copy runs, as on a node that lacks it
    assert runner.sweep(what, DB, progress=False).failed == 1
    assert "claimed objective 139.0, but its solution scores 140.0" in rows(DB)[0]["error"]


def test_an_opaque_file_gives_unverified_values_that_analysis_can_use():
    write("my file.cnf", "7")
    code = (
        "n = int(open(sys.argv[1]).read())\nsay(objective=n)\nsay(objective=n + float(sys.argv[2]))"
    )
    problem = {"file": "my file.cnf", "kind": "opaque", "sense": "max"}
    sweep(code, "{instance}", "{more}", problem=problem, more=[1, 2], seeds=2)
    assert {(row["objective"], row["verified"]) for row in rows(DB)} == {(8, False), (9, False)}
    with runner.open_results(DB) as results:
        assert "4 result(s) are unverified" in " ".join(results.compare().warnings)
        results.report(output="report.html")
    assert "my file" in Path("report.html").read_text()


def test_arguments_stay_text_and_each_run_has_a_fresh_folder():
    code = """
assert sys.argv[1:] == ["$(touch x); 'a' {seed}", "{x}=true", "20"], sys.argv
assert sorted(os.listdir()) == ["extra.cfg", "instance", "p.py"]
open("litter", "w").close()
say(solution=[0, 4, 1, 2, 3])
"""
    write("extra.cfg", "")
    sweep(
        code,
        "{text}",
        "{{x}}={flag}",
        "{seconds}",
        text="$(touch x); 'a' {seed}",
        flag=True,
        files="*.cfg",
        seeds=6,
    )
    assert [(row["error"], row["objective"]) for row in rows(DB)] == [(None, 140)] * 6


@pytest.mark.parametrize(
    ("ending", "budget", "status"),
    [
        ("time.sleep(600)", {"timeout": 1.5}, "timeout"),
        ("time.sleep(600)", {"seconds": 1.5}, "done"),
        ("", {"seconds": 20}, "done"),
    ],
)
def test_no_process_is_left_behind(ending, budget, status):
    """Fault 14."""
    log = Path("pid").absolute()
    row = sweep(f"say(objective=150)\n{DAEMON}\n{ending}", str(log), budget=budget)
    assert (row["status"], row["objective"]) == (status, 150)
    assert not psutil.pid_exists(int(log.read_text()))


def test_a_solution_printed_on_the_signal_backs_its_value_but_a_late_improvement_does_not_count():
    code = """
def last(*_):
    say(objective=158, solution=[0, 1, 2, 3, 4])
    say(objective=140, solution=[0, 4, 1, 2, 3])
    sys.exit(3)
signal.signal(signal.SIGTERM, last)
say(objective=158)
time.sleep(600)
"""
    row = sweep(code, budget={"seconds": 1})
    assert (row["status"], row["objective"], row["verified"]) == ("done", 158, True)


def test_running_out_of_memory_brings_a_catchable_signal_first():
    code = """
signal.signal(signal.SIGTERM, lambda *_: (open(sys.argv[1], "w").close(), os._exit(0)))
held = [b"x" * 1_000_000 + bytes([i % 9]) for i in range(400)]
time.sleep(600)
"""
    row = sweep(code, "{mark}", mark=str(Path("caught").absolute()), resources={"memory": "300MB"})
    assert "out of memory" in row["error"]
    wait_for(Path("caught").exists)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("sys.exit('no licence')", "exited with code 1: its output ends:\nno licence"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "was killed"),
        ("print('cost 5')", "no line of standard output is JSON"),
        ("say(objective='low')", "malformed"),
        ("say(solution=[0, 0, 1])", "malformed"),
        ("say(objective=100, solution=[0, 4, 1, 2, 3])", "score mismatch"),
        ("while True: print('x' * 1000)", "printed too much"),
    ],
)
def test_a_failure_names_its_cause(code, message):
    row = sweep(code, log_limit="1MB")
    assert row["status"] == "failed"
    assert message in row["error"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "sh run.sh"}, "list of arguments"),
        ({"command": ["./absent"]}, "no file matches"),
        ({"command": ["sh", "{alpha}"]}, "alpha must be given"),
        ({"command": ["sh", "{alpha}"], "alpah": 1}, "Did you mean 'alpha'"),
        ({"command": ["sh", "{instance}"]}, "read from a file"),
        ({"command": ["sh", "{seconds}"]}, "so give seconds"),
        ({"command": ["sh"], "pattern": "cost"}, "needs a group"),
    ],
)
def test_a_bad_entry_is_refused_before_anything_runs(keys, message):
    with pytest.raises(runner.InputError, match=message):
        runner.sweep(spec("mine", **keys), DB)
    assert not Path(DB).exists()
