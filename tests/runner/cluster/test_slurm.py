"""`--slurm` on a real SLURM, as a user who is not root."""

import json
import re
import subprocess
from pathlib import Path

import psutil
import pytest

import runner
from runner.plan.sweep_file.slurm import seconds_in
from tests.support.processes import Background, command, wait_for
from tests.support.slurm import slurm_cluster, why_not_possible
from tests.support.sweeps import count, rows, spec, values, write

SOLVER = """
import os, time

def s(problem, run, *, a: float = 0.5):
    if "SLURM_JOB_ID" in os.environ:
        with open("begun", "a") as file:
            print(run.seed, os.environ["SLURM_JOB_ID"], "RAY_AUTH_TOKEN" in os.environ, file=file)
        time.sleep(float(os.environ["NAP"]))
    run.evaluate(a * run.rng.random(problem.dimension))
"""


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not_possible():
        pytest.skip(reason)
    with slurm_cluster() as (login, home):
        write(home / "my.py", SOLVER)
        yield login, home


def sweep_file(home, name, seeds, nap=0, **slurm):
    table = {"setup": [f"export NAP={nap}"]} | slurm
    what = spec("my.py:s", seeds=seeds, name=name, budget={"seconds": nap + 2}) | {"slurm": table}
    return write(home / f"{name}.json", json.dumps(what))


def queue(login, format="%i"):
    return subprocess.check_output([*login, "squeue", "-h", "-o", format], text=True).splitlines()


@pytest.mark.ray
def test_two_sweeps_outlast_their_jobs_one_of_them_detached(cluster, shared_ray):
    login, home = cluster
    attached = sweep_file(home, "attached", 34, 4, jobs=2, time="1")
    detached = sweep_file(home, "detached", 8, 4, jobs=1, time="5")
    with Background("sweep", attached, "--slurm", "--db=a.db", prefix=login) as driver:
        said = command(
            "sweep", detached, "--slurm", "--detach", "--db=d.db", "--format=json", prefix=login
        )
        wait_for(lambda: count(home / "a.db") and count(home / "d.db"), 180)
        workers = [line.split()[0] for line in queue(login, "%i %j %T") if "attached" in line]
        lines = [" ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"])]
        node = next(p for p in driver.family() if p.name() == "gcs_server")
        token = node.environ()["RAY_AUTH_TOKEN"]
        assert not any(token in line for line in lines)
        assert not subprocess.run(
            ["grep", "-rlsF", token, home, node.environ()["HOME"]], capture_output=True
        ).stdout
        subprocess.run(
            [*login, "scancel", workers[-1], json.loads(said.stdout)[0]["job"]], check=True
        )
        assert driver.wait() == 0, driver.output()
        assert "job(s) running" in driver.output()
        # Only the cancelled job's run was lost: the one whose time ran out took none too late.
        assert driver.output().count("was lost") <= 1
    wait_for(lambda: not queue(login), 180)
    logs = "".join(path.read_text() for path in home.glob("slurm-logs/*"))
    for file, db in ((attached, home / "a.db"), (detached, home / "d.db")):
        runner.sweep(file, local := f"{file.stem}.db")
        assert values(db) == values(local), logs
    assert len(rows(home / "d.db", "SELECT DISTINCT driver FROM outcomes")) == 2
    begun = [line.split() for line in (home / "begun").read_text().splitlines()]
    assert len({job for _, job, _ in begun}) >= 6 and {secret for *_, secret in begun} == {"False"}


@pytest.mark.ray
def test_the_jobs_end_when_the_driver_is_killed(cluster):
    login, home = cluster
    file = sweep_file(home, "killed", 9, 100, jobs=2, cpus=2, options=["--nodelist=n1"])
    with Background("sweep", file, "--slurm", "--db=k.db", prefix=login) as driver:
        wait_for(lambda: "1 job(s) running, 1 queued (Resources)" in driver.output(), 120)
        wait_for(lambda: count(home / "k.db", "status = 'running'") == 2, 120)
        psutil.Process(driver.process.pid).children()[0].kill()
        wait_for(lambda: not queue(login), 30)


@pytest.mark.ray
@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"partition": "nope"}, "Invalid partition"),
        ({"setup": ["modul load x"]}, "modul: command not found"),
    ],
)
def test_slurms_own_words_end_the_sweep(cluster, table, words):
    login, home = cluster
    file = sweep_file(home, "bad", 3, **table)
    assert words in command("sweep", file, "--slurm", prefix=login, expect=1).stderr
    assert not queue(login)


@pytest.mark.slow
def test_the_dry_run_prints_a_script_in_which_text_stays_text():
    table = {
        "cpus": 4,
        "time": "2:00:00",
        "account": "a b;$(c)",
        "memory": "16GB",
        "options": "--qos=x",
    }
    write("s.json", json.dumps(spec(name='a"$(b) c') | {"slurm": table}))
    script = command("sweep", "s.json", "--slurm", "--dry-run").stdout.partition("#!/bin/bash\n")[2]
    assert re.match(r"#SBATCH --job-name=runner-a-b-c-\w+\n", script)
    for option in ("cpus-per-task=4", "mem=16384M", "account='a b;$(c)'", "qos=x"):
        assert f"#SBATCH --{option}\n" in script
    assert not Path("slurm-logs").exists()
    for what, message in [
        (spec(budget={"seconds": 60}) | {"slurm": {"time": 1}}, "does not fit in a job"),
        (spec() | {"slurm": {"partition": "a\nrm x"}}, "one line"),
    ]:
        with pytest.raises(runner.InputError, match=message):
            runner.dry_run(what, slurm=True)


def test_times_are_read_as_sbatch_reads_them():
    times = "30", "30:15", "2:00:00", "1-2", "1-2:03", "1-2:03:04", "UNLIMITED"
    assert list(map(seconds_in, times)) == [1800, 1815, 7200, 93_600, 93_780, 93_784, None]
