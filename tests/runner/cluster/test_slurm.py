"""`--slurm` on a real SLURM, as a user who is not root."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import runner
from runner.plan.sweep_file.slurm import seconds_in
from tests.support.processes import Background, command, wait_for
from tests.support.slurm import NODES, slurm_cluster, why_not_possible
from tests.support.sweeps import rows, spec, values, write

SOLVERS = """
import os, time

def note(what):
    with open(os.environ["NOTES"], "a") as file:
        print(what, os.environ["SLURM_JOB_ID"], "RAY_AUTH_TOKEN" in os.environ, file=file)

def nap(problem, run):
    if "NOTES" in os.environ:
        note(f"nap{run.seed}")
        time.sleep(float(os.environ["NAP"]))
    run.evaluate(run.rng.random(problem.dimension))

def walk(problem, run):
    step = run.restored or 0
    while True:
        step += 1
        run.evaluate(run.rng.random(problem.dimension) / step)
        if "NOTES" in os.environ and not os.path.exists(os.environ["NOTES"] + ".hurry"):
            note(step)
            time.sleep(0.1)
        run.checkpoint(step)
"""
# The real commands, but for the faults that these add.
WRAPPERS = {
    "squeue": """
        if rm hiccup 2>/dev/null; then echo "Zero Bytes were transmitted" >&2; exit 1; fi
        set -o pipefail
        real "$@" | sed "s/|UNLIMITED|/|${TIME_LEFT:-UNLIMITED}|/"
    """,
    "sbatch": """
        if [[ "$*" != *--dependency* ]] || ! mkdir timed-out 2>/dev/null; then real "$@"; exit; fi
        echo "Socket timed out on send/recv operation" >&2; exit 1
    """,
}


@pytest.fixture(scope="module")
def cluster():
    if reason := why_not_possible():
        pytest.skip(reason)
    with slurm_cluster() as cluster:
        write(cluster.home / "my.py", SOLVERS)
        for name, script in WRAPPERS.items():
            header = f'#!/bin/bash\nreal() {{ "$(type -ap {name} | sed -n 2p)" "$@"; }}\n'
            write(cluster.home / "bin" / name, header + script).chmod(0o755)
        path = f"PATH={cluster.home}/bin:{os.environ['PATH']}"
        yield cluster._replace(login=[*cluster.login, path])


def sweep_file(home, name, what, nap=0, **slurm):
    setup = [f"export NAP={nap} NOTES={home}/{name}.notes"]
    tables = {"name": name, "resources": {"checkpoint": 1000}, "slurm": {"setup": setup} | slurm}
    return write(home / f"{name}.json", json.dumps(what | tables))


def naps(seeds, seconds):
    return spec("my.py:nap", seeds=seeds, budget={"seconds": seconds})


def slurm(login, *words):
    return subprocess.check_output([*login, *words], text=True).splitlines()


def queue(login, format="%i"):
    return slurm(login, shutil.which("squeue"), "--all", "-h", "-o", format)


def bring_end_forward(login, job):
    """Leave the job the fewest whole minutes that end at least 20 s from now."""
    (used,) = [line.split()[1] for line in queue(login, "%i %M") if line.split()[0] == job]
    minutes = math.ceil((seconds_in(used) + 20) / 60)
    slurm(login, "scontrol", "update", f"JobId={job}", f"TimeLimit={minutes}")


def notes(file):
    """What its solvers have noted so far: a step or nap, the job, and whether they saw the token."""
    path = file.with_suffix(".notes")
    return [line.split() for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def job_of_walk(file, number):
    """Wait until the walk is under way in its first, second or a later job, and return that job."""

    def jobs():
        steps = [job for what, job, _ in notes(file) if what.isdigit()]
        return [job for job in dict.fromkeys(steps) if steps.count(job) > 10]

    wait_for(lambda: len(jobs()) >= number, 120)
    return jobs()[number - 1]


def steps(file, but=None):
    return [int(what) for what, job, _ in notes(file) if what.isdigit() and job != but]


def assert_token_is_hidden(driver, home):
    lines = [" ".join(p.info["cmdline"] or ()) for p in psutil.process_iter(["cmdline"])]
    head = next(p for p in driver.family() if p.name() == "gcs_server").environ()
    assert not any(head["RAY_AUTH_TOKEN"] in line for line in lines)
    search = ["grep", "-rlsF", head["RAY_AUTH_TOKEN"], home, head["HOME"]]
    assert not subprocess.run(search, capture_output=True).stdout


def disturb_attached(cluster):
    """Its first job ends, its second is pre-empted, its third is signalled and its fourth cancelled."""
    login, _, home = cluster
    what = spec("my.py:walk", budget={"evaluations": 3000})
    table = {"jobs": 1, "partition": "hidden", "memory": "2G", "options": ["--job-name my-study"]}
    file = sweep_file(home, "attached", what, time="30", **table)
    users_own = "SBATCH_PARTITION=batch SBATCH_MEM_PER_CPU=1 SBATCH_WAIT=1 SQUEUE_STATES=PD"
    prefix = [*login, *users_own.split(), "SCANCEL_PARTITION=batch"]
    with Background("sweep", file, "--slurm", "--db=attached.db", prefix=prefix) as driver:
        bring_end_forward(login, job_of_walk(file, 1))
        job = job_of_walk(file, 2)
        assert any(
            re.fullmatch(rf"{job} my-study-\w+ hidden 2G", line)
            for line in queue(login, "%i %j %P %m")
        )
        assert_token_is_hidden(driver, home)
        (home / "hiccup").touch()
        slurm(login, "sbatch", "-p", "urgent", "-c2", "-o", "/dev/null", "--wrap", "true")
        slurm(login, "scancel", "--signal=USR1", job_of_walk(file, 3))
        slurm(login, "scancel", cancelled := job_of_walk(file, 4))
        wait_for(lambda: cancelled not in queue(login))
        file.with_suffix(".notes.hurry").touch()
        assert driver.wait() == 0, driver.output()
        assert "job(s) running" in driver.output()
        assert driver.output().count("was lost") <= 1
    assert steps(file, but=cancelled) == list(range(1, len(steps(file, but=cancelled)) + 1))
    assert rows(home / "attached.db")[0]["resumed"] == 3
    return file


def disturb_detached(cluster):
    """Its first driver's job ends, its second is signalled and its third cancelled."""
    login, _, home = cluster
    what = spec("my.py:walk", budget={"evaluations": 3000})
    file = sweep_file(home, "detached", what, time="30", jobs=1, options=["--exclude=n1"])
    command("sweep", file, "--slurm", "--detach", "--db=detached.db", prefix=login)

    def driver():
        (job,) = [line for line in queue(login, "%i %j %T") if line.endswith("-driver RUNNING")]
        return job.split()[0]

    job_of_walk(file, 1)
    bring_end_forward(login, driver())
    job_of_walk(file, 2)
    slurm(login, "scancel", "--full", "--signal=USR1", driver())
    last = job_of_walk(file, 3)
    slurm(login, "scancel", driver())
    wait_for(lambda: last not in queue(login))
    file.with_suffix(".notes.hurry").touch()
    wait_for(lambda: not any("detached" in name for name in queue(login, "%j")), 120)
    assert steps(file, but=last) == list(range(1, len(steps(file, but=last)) + 1))
    assert rows(home / "detached.db")[0]["resumed"] >= 2
    assert (home / "timed-out").exists()
    return file


@pytest.mark.ray
def test_two_runs_outlast_their_jobs_and_all_that_slurm_does_to_them(cluster, shared_ray):
    with ThreadPoolExecutor() as threads:
        both = [threads.submit(each, cluster) for each in (disturb_attached, disturb_detached)]
    files = [each.result() for each in both]
    runner.sweep(files[0], "undisturbed.db")
    for file in files:
        assert values(file.with_suffix(".db")) == values("undisturbed.db")
        assert {has_token for *_, has_token in notes(file)} == {"False"}
    assert not queue(cluster.login)


@pytest.mark.ray
def test_runs_that_fit_wait_for_a_job_with_time_and_all_jobs_end_with_a_killed_driver(cluster):
    login, _, home = cluster
    table = {"jobs": 2, "cpus": 2, "time": "30", "options": ["--nodelist=n1", "-Jmine"]}
    file = sweep_file(home, "killed", naps(999, seconds=600), nap=1, **table)
    login = [*login, "SCANCEL_PARTITION=urgent"]
    with Background("sweep", file, "--slurm", "--db=k.db", prefix=login) as driver:
        wait_for(lambda: "1 job(s) running, 1 queued (Resources)" in driver.output(), 120)
        bring_end_forward(login, wait_for(lambda: notes(file), 120)[0][1])
        wait_for(lambda: len({job for _, job, _ in notes(file)}) == 2, 120)
        begun = [nap for nap, *_ in notes(file)]
        assert len(begun) == len(set(begun))
        assert "was lost" not in driver.output()
        psutil.Process(driver.process.pid).children()[0].kill()
        wait_for(lambda: not queue(login), 30)


@pytest.mark.ray
def test_a_sweep_that_cannot_go_on_says_why(cluster):
    login, as_root, home = cluster

    def error_of(name, *variables, **table):
        file = sweep_file(home, name, naps(1, seconds=100), nap=90, **table)
        prefix = [*login, *variables]
        return command("sweep", file, "--slurm", f"--db={name}.db", prefix=prefix, expect=1).stderr

    # The login node may answer n3 and call its slurmd, but may open no other connection to it.
    rules = ["dport 6818 table main", "sport 1-65534 table main", "prohibit"]
    for number, rule in enumerate(rules, start=1):
        slurm(as_root, *f"ip rule add pref {number} to {NODES['n3']} ipproto tcp {rule}".split())
    walled = sweep_file(home, "walled", naps(1, seconds=1), options=["--nodelist=n3"])
    with (
        ThreadPoolExecutor() as threads,
        Background("sweep", walled, "--slurm", "--db=walled.db", prefix=login) as driver,
    ):
        errors = {
            "Invalid partition": threads.submit(error_of, "nope", partition="nope", patience=0),
            "modul: command not found": threads.submit(error_of, "typo", setup=["modul load x"]),
            "offered no checkpoint": threads.submit(
                error_of, "long", "TIME_LEFT=0:10", options=["--exclude=n3"]
            ),
        }
        sentence = rf"cannot reach the node of job \d+ at {NODES['n3']}.*use --detach"
        wait_for(lambda: re.search(sentence, driver.output()))
        os.killpg(driver.process.pid, signal.SIGINT)
        for words, error in errors.items():
            assert words in error.result()
    wait_for(lambda: not queue(login), 30)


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
    assert re.search(r"#SBATCH --job-name=runner-a-b-c-\w+\n", script)
    for option in ("cpus-per-task=4", "mem=16384M", "account='a b;$(c)'", "qos=x"):
        assert f"#SBATCH --{option}\n" in script
    assert not Path("slurm-logs").exists()
    for what, message in [
        (spec() | {"slurm": {"options": "--array 1-9"}}, "--array cannot be used"),
        (spec() | {"slurm": {"options": "--comment='a"}}, "not closed"),
        (spec() | {"slurm": {"partition": "a\nrm x"}}, "one line"),
    ]:
        with pytest.raises(runner.InputError, match=message):
            runner.dry_run(what, slurm=True)


def test_a_run_longer_than_a_job_and_a_job_short_of_memory_get_warnings(caplog):
    table = {"time": 1, "cpus": 64, "memory": "2G"}
    runner.dry_run(spec(budget={"seconds": 60}) | {"slurm": table}, slurm=True)
    assert "will stop unless its solver takes checkpoints" in caplog.text
    assert "has 2048 MB, but its 64 run(s) need 3840 MB" in caplog.text


def test_times_are_read_as_sbatch_reads_them():
    times = "30", "30:15", "2:00:00", "1-2", "1-2:03", "1-2:03:04", "UNLIMITED"
    assert list(map(seconds_in, times)) == [1800, 1815, 7200, 93_600, 93_780, 93_784, None]
