"""A head, two worker nodes, Postgres and a laptop, started as docker-compose.yml starts them."""

import json
import os
import subprocess
import sys
import textwrap
from contextlib import ExitStack

import pytest

import runner
from tests.support.cluster import Cluster, why_not_possible
from tests.support.processes import Background, command, data, wait_for
from tests.support.sweeps import SQUARE, rows, spec, write

pytestmark = [
    pytest.mark.ray,
    pytest.mark.skipif(bool(why_not_possible()), reason=str(why_not_possible())),
]

SOLVER = """
import os, socket, time
from moves import shuffled

def s(problem, run, *, folder: str):
    for _ in range(5):
        run.evaluate(shuffled(run.rng, problem.cities))
    if socket.gethostname() in ("one", "two"):
        assert not os.listdir(folder)
        # Node one hangs on its second run, so only the other can finish the sweep.
        time.sleep(600 if socket.gethostname() == "one" and run.seed else 0.05)
"""
VALUES = """SELECT run_id, status, r.objective, solution, t.evaluations, t.objective AS traced
    FROM results r JOIN solutions USING (run_id) JOIN traces t USING (run_id)
    WHERE sweep = 'test' ORDER BY seed, t.evaluations"""


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        cluster = Cluster(stack)
        cluster.start("head", "head")
        yield cluster


def at(cluster, host, **env):
    return {"prefix": cluster.on(host), "env": cluster.env | {"RUNNER_DB": cluster.db} | env}


def ray_python(cluster, code):
    done = subprocess.run(
        [*cluster.on("head"), sys.executable, "-c", code],
        env=os.environ | cluster.env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_nodes_join_and_die_and_every_run_is_stored_once(cluster, shared_ray):
    """Also fault 13: the workers have neither the instance, the solver nor its sibling."""
    write(cluster.private / "square.tsp", SQUARE)
    write(cluster.private / "my.py", SOLVER)
    write(cluster.private / "moves.py", "def shuffled(rng, n): return rng.permutation(n)")
    what = spec("my.py:s", seeds=40, problem={"file": "square.tsp"}, folder=str(cluster.private))
    path = write(cluster.private / "s.yaml", json.dumps(what))
    arguments = "sweep", path, "--address=head:6379", "--db", cluster.db

    def query(sql):
        return data("query", sql, **at(cluster, "laptop"))

    with Background(*arguments, **at(cluster, "head")) as driver:
        wait_for(lambda: "to run" in driver.output())
        status = "from ray.scripts.scripts import status; status(['--address=head:6379'])"
        wait_for(lambda: "pending tasks/actors" in ray_python(cluster, status))  # for an autoscaler
        cluster.start("one", "worker")
        wait_for(lambda: query("SELECT 1 FROM results WHERE status = 'running'"))
        cluster.start("two", "worker")
        wait_for(lambda: query("SELECT 1 FROM results WHERE host = 'two'"))
        cluster.nodes.pop("one").kill_all()
        assert driver.wait() == 0, driver.output()
    hosts = query("SELECT host, count(*) AS runs FROM results GROUP BY host ORDER BY host")
    assert hosts == [{"host": "one", "runs": 1}, {"host": "two", "runs": 39}]
    runner.sweep(path, "local.db")
    assert query(VALUES) == rows("local.db", VALUES)


def test_a_program_and_its_instance_reach_a_node_that_lacks_them(cluster):
    if "two" not in cluster.nodes:
        cluster.start("two", "worker")
    write(cluster.private / "a.txt", "41")
    write(cluster.private / "add", '#!/bin/sh\necho "best $(($(cat "$1") + 1))"\n').chmod(0o755)
    problem = {"file": "a.txt", "kind": "opaque"}
    what = spec(
        "add",
        name="program",
        problem=problem,
        command=["./add", "{instance}"],
        pattern=r"best (\d+)",
    )
    path = write(cluster.private / "p.yaml", json.dumps(what))
    command("sweep", path, "--address=head:6379", **at(cluster, "head"))
    found = data(
        "query",
        "SELECT host, objective FROM results WHERE sweep = 'program'",
        **at(cluster, "laptop"),
    )
    assert found == [{"host": "two", "objective": 42}]


def test_a_closure_an_editable_package_and_data_reach_a_node_that_lacks_them(cluster):
    if "two" not in cluster.nodes:
        cluster.start("two", "worker")
    home = cluster.private
    write(home / "lib/mypkg/scale.txt", "10")
    write(
        home / "lib/mypkg/__init__.py",
        "import pathlib\nSCALE = int(pathlib.Path(__file__).with_name('scale.txt').read_text())",
    )
    # What `pip install -e` leaves: a file among the installed packages that names the folder.
    write(home / "site-packages/mypkg.pth", str(home / "lib"))
    write(home / "data/demand.txt", "200")
    script = f"""
        import os, site
        site.addsitedir("site-packages")
        import mypkg, runner

        def closing_over(offset):
            def objective(x):
                assert not os.listdir({str(home)!r})
                return offset + mypkg.SCALE + float(open("data/demand.txt").read())
            return objective

        problem = dict(kind=closing_over(3), bounds=[[0, 1]], files=["data/demand.txt"])
        what = dict(name="objects", budget=dict(evaluations=2), solvers="random-search")
        runner.sweep(what | dict(problems=problem), {cluster.db!r}, address="head:6379")
    """
    ray_python(cluster, textwrap.dedent(script))
    sql = "SELECT host, objective, error FROM results WHERE sweep = 'objects'"
    found = data("query", sql, **at(cluster, "laptop"))
    assert found == [{"host": "two", "objective": 213, "error": None}]


def test_a_detached_sweep_outlasts_its_driver_and_is_watched_and_cancelled_from_a_laptop(cluster):
    """Also fault 23: no job description holds the password."""
    if "two" not in cluster.nodes:
        cluster.start("two", "worker")
    laptop = at(cluster, "laptop")
    arguments = "sweep", "--problem=sphere", "--solver=random-search", "--detach"
    service = (  # `runner autoresume`, only less patient
        "import logging; logging.basicConfig(level=logging.INFO)\n"
        "from runner.driver.service import autoresume as a; a._GRACE_SECONDS = 0\n"
        "a._POLL_SECONDS = 0.5; a.autoresume(None, 'http://head:8265', 'compose')"
    )
    with Background("-c", service, program=sys.executable, **laptop) as autoresume:
        command(*arguments, "--name=long", "--seconds=600", "--address=http://head:8265", **laptop)
        (driver,) = data("query", "SELECT pid FROM live_drivers", **laptop)
        subprocess.run([*cluster.on("head"), "sh", "-c", f"kill -9 {driver['pid']}"], check=True)
        wait_for(lambda: "Resuming 'long'" in autoresume.output())
    wait_for(lambda: data("status", "long", **laptop)[0]["live"])
    command("cancel", "long", **laptop)
    assert data("status", "long", **laptop)[0]["state"] == "cancelled"

    # The head's own RUNNER_DB does not hold this one, so the password has to travel.
    laptop = at(cluster, "laptop", RUNNER_DB=cluster.postgres.new_database())
    command(*arguments, "--evaluations=10", "--seeds=50", "--address=head:6379", **laptop)
    assert command("status", "--watch", **laptop).stdout.split()[-8:-5] == ["finished", "50", "50"]
    jobs = ray_python(
        cluster,
        "from ray.job_submission import JobSubmissionClient as Client\n"
        "client = Client('http://head:8265')\n"
        "for job in client.list_jobs():\n"
        "    print(job, job.submission_id and client.get_job_logs(job.submission_id))",
    )
    assert "Ran 50 runs" in jobs
    assert cluster.postgres.password not in jobs


@pytest.mark.parametrize(
    ("flags", "env", "message"),
    [
        ("--address=head:6380", {}, "no Ray cluster answers at head:6380"),
        ("--address=head:8265", {}, "not a Ray head"),
        ("--address=head:6379", {"RAY_AUTH_TOKEN": "wrong"}, "refused our token"),
        ("--address=head:6379", {"RAY_AUTH_TOKEN": ""}, "RAY_AUTH_TOKEN"),
        ("--address=head:6379", {}, "must run on one of the cluster's nodes"),
        ("--address=head:6379", {"PYTHONPATH": "old"}, "Version mismatch"),
        ("--address=http://head:8265 --detach", {"RAY_AUTH_TOKEN": "wrong"}, "refused our token"),
        ("--address=http://head:8265 --detach --db=x.db", {}, "SQLite file cannot be shared"),
    ],
)
def test_a_cluster_that_cannot_be_used_is_explained(cluster, flags, env, message):
    write(cluster.private / "old/sitecustomize.py", "import ray; ray.__version__ = '2.9.0'")
    arguments = "sweep", "--problem=sphere", "--solver=snr", *flags.split()
    done = command(*arguments, expect=2, **at(cluster, "laptop", **env))
    assert done.stderr.startswith("Error: ")
    assert message in done.stderr
    assert not done.stdout
