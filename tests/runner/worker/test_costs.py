"""What a run cost, and what it returned."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import runner
from tests.support.processes import command
from tests.support.sweeps import SQUARE, rows, spec, write

pytestmark = pytest.mark.slow

FORKS = """
import os, time
for megabytes in (60, 150):
    if not os.fork():
        held = bytearray(b"x") * (megabytes << 20)
        while time.process_time() < 0.7: pass
        os._exit(0)
os.wait(), os.wait()
print('{"objective": 1}')
"""


@pytest.mark.skipif(not Path("/usr/bin/time").exists(), reason="GNU time is not installed")
def test_cpu_and_memory_of_a_program_that_forks_agree_with_gnu_time():
    timed = ["/usr/bin/time", "-f", "%U %S %M", sys.executable, write("forks.py", FORKS)]
    user, system, peak = map(float, subprocess.run(timed, capture_output=True).stderr.split())
    entry = {"name": "forks", "command": [sys.executable, "forks.py"]}
    row = runner.solve(write("square.tsp", SQUARE), entry)
    assert row["cpu_seconds"] == pytest.approx(user + system, rel=0.05)
    assert row["memory"] == pytest.approx(1024 * peak, rel=0.05)


def test_each_run_on_a_worker_shows_its_own_peak_with_its_childrens(shared_ray):
    def hungry(problem, run):
        run.evaluate(problem.lower)
        if run.seed == 1:
            np.ones(40_000_000)
        if run.seed == 3:
            [[float(i)] for i in range(3_000_000)]
        if run.seed in (5, 7):
            code = f"import time; x = b'x' * {600 if run.seed == 5 else 300}_000_000"
            code += "\nwhile time.process_time() < 0.5: pass"
            subprocess.run([sys.executable, "-c", code], check=True)

    runner.sweep(spec(hungry, seeds=9), workers=1)
    found = rows(None)
    megabytes = [row["memory"] / 1e6 for row in found]
    assert max(megabytes[::2]) < megabytes[0] + 25
    assert megabytes[1] == pytest.approx(megabytes[0] + 320, rel=0.05)
    assert megabytes[3] > 250
    assert megabytes[5::2] == pytest.approx([610, 310], rel=0.05)
    assert found[7]["cpu_seconds"] >= 0.5 > 0.1 > found[8]["cpu_seconds"]


def dozes(problem, run):
    while True:
        until = time.process_time() + 0.01
        while time.process_time() < until:
            pass
        run.evaluate(problem.lower / (1 + run.evaluations))
        time.sleep(0.02)


def test_a_cpu_clock_ignores_waiting_and_a_wall_clock_flags_it():
    fair = runner.solve("sphere", dozes, seconds=0.2, clock="cpu")
    assert 0.2 <= fair["cpu_seconds"] < fair["seconds"] / 1.3
    assert (fair["flag"], fair["stop_reason"]) == (None, "seconds")
    assert runner.solve("sphere", dozes, seconds=0.2)["flag"] == "starved of CPU"


def test_a_cpu_clock_counts_a_programs_children():
    script = """echo '{"objective": 1}'; sleep 0.5; (while :; do :; done) & wait"""
    entry = {"name": "p", "command": ["sh", str(write("p.sh", script))]}
    row = runner.solve(write("square.tsp", SQUARE), entry, seconds=0.4, clock="cpu")
    assert row["stop_reason"] == "seconds"
    assert 0.3 < row["cpu_seconds"] < 0.6 < row["seconds"]


def test_info_and_kept_files_are_stored_copied_and_given_back(db, shared_ray, caplog):
    def tells(problem, run):
        run.evaluate(problem.lower)
        Path("log.bin").write_bytes(b"\0\xff")
        Path("huge").write_bytes(bytes(2**24))
        run.keep("log.bin")
        run.keep("huge")
        return {
            "nodes": np.int64(12),
            "phase": "b\0",
            "long": "x" * 70_000,
            "odd": range(2),
            1: int,
        }

    entry = {"name": "p", "command": ["sh", "-c", "echo hi > a.txt; exit 10"], "keep": "*.txt"}
    what = spec(tells)
    what["solvers"].append(entry | {"exit_codes": {10: "sat"}})
    runner.sweep(what, db, workers=1)
    runner.copy(None, db, to="copy.db")
    for store in (db, "copy.db"):
        program, function = rows(store, "SELECT * FROM results ORDER BY label")
        assert function["info"] == {
            "nodes": 12,
            "phase": "b\ufffd",
            "odd": [0, 1],
            "1": "<class 'int'>",
            "not kept": ["huge (16,777,216 bytes)"],
        }
        with runner.open_results(store) as results:
            assert results.files(program["run_id"]) == {"a.txt": b"hi\n"}
    command("files", function["run_id"], "--db", db, "-o", "back")
    assert Path("back/log.bin").read_bytes() == b"\0\xff"
    assert "16 MiB" in caplog.text


@pytest.mark.ray
def test_solvers_have_the_drivers_priority_their_gpus_and_none_of_our_secrets():
    write(
        "my.py",
        """
        import os, time
        def s(problem, run):
            run.evaluate(problem.lower)
            leaked = [name for name, value in os.environ.items() if value == "hush"]
            return {"nice": os.nice(0), "gpu": os.environ["CUDA_VISIBLE_DEVICES"], "leaked": leaked}
        """,
    )
    path = write("s.yaml", str(spec("my.py:s", seeds=2) | {"resources": {"gpus": 1}}))
    secrets = dict.fromkeys(["RUNNER_TOKEN", "PGPASSWORD", "RAY_AUTH_TOKEN"], "hush")
    refused = command("sweep", path, env={"CUDA_VISIBLE_DEVICES": ""}, expect=2)
    assert "asks for 1 GPU(s), but this machine has 0" in refused.stderr
    command("sweep", path, env=secrets | {"CUDA_VISIBLE_DEVICES": "3,5"})
    for info in (row["info"] for row in rows(None)):
        assert (info["nice"], info["leaked"], info["gpu"] in ("3", "5")) == (os.nice(0), [], True)


def test_two_kept_files_of_one_name_both_survive(shared_ray):
    def keeps(problem, run):
        for folder in "xyx":
            os.makedirs(folder, exist_ok=True)
            Path(folder, "log").write_text(folder)
            run.keep(f"{folder}/log")
        run.evaluate(problem.lower)

    runner.sweep(spec(keeps))
    assert runner.open_results().files(rows(None)[0]["run_id"]) == {"log": b"x", "2-log": b"y"}
