"""Which sweeps get another driver, and when. Postgres is real, and a stand-in plays the Jobs API."""

import itertools
import time

import pytest

import runner
from cli.main import app
from runner.cluster.jobs import JobState
from runner.driver import detached
from runner.driver.finish import register
from runner.driver.options import Options
from runner.driver.service import submissions
from runner.driver.service.autoresume import Watch, autoresume
from runner.plan.plan import Plan
from storage import leases, queries, writer
from storage.records import Outcome
from storage.store import Store
from tests.support.sweeps import spec

pytestmark = pytest.mark.slow


class Jobs:
    """Every job that it starts fails at once."""

    def __init__(self):
        self.states, self.started = {}, []

    def state(self, job):
        return self.states.get(job, JobState())

    def start(self, job, order):
        self.states[job] = JobState(error="out of memory")
        self.started.append(order | {"job": job})


@pytest.fixture
def url(postgres):
    return postgres.new_database()


@pytest.fixture
def store(url):
    with Store(url, create=True) as store:
        yield store


def plan(name):
    """No two names share a run."""
    return Plan(spec(name=name, seeds=3, budget={"evaluations": sum(name.encode())}))


def submitted(store, name, cluster="ours", **options):
    sweep = register(store, plan(name))["id"]
    submissions.begin(store, sweep, cluster, f"job-{name}", Options(**options))
    return sweep


def end_runs(store, sweep, count, status="done"):
    with leases.join(store, sweep) as driver:
        outcomes = [Outcome(task.run, status) for task in driver.lease(count)]
        writer.write_what_fits(driver, outcomes, [], [], [])


def resumed_in_a_minute(store, jobs, start=0):
    watch = Watch(store, jobs, "ours")
    watch.look(start)
    watch.look(start + 60)
    return [order["sweep"] for order in jobs.started]


def test_only_a_sweep_that_has_lost_its_driver_here_is_resumed(store, url):
    jobs = Jobs()
    submitted(store, "lost", workers=3)
    submitted(store, "another cluster's", cluster="theirs")
    register(store, plan("never submitted"))
    end_runs(store, submitted(store, "finished"), 3)
    end_runs(store, submitted(store, "failed fast", fail_fast=True), 1, "failed")
    end_runs(store, submitted(store, "has a failure"), 1, "failed")
    end_runs(store, register(store, plan("failed earlier"))["id"], 1, "failed")
    submitted(store, "failed earlier", fail_fast=True)
    for name in ("starting", "stopped", "cancelled", "run on a laptop", "deleted"):
        submitted(store, name)
    jobs.states["job-starting"] = JobState(is_active=True)
    jobs.states["job-stopped"] = JobState(was_stopped=True)
    runner.cancel("cancelled", url)
    register(store, plan("run on a laptop"))
    runner.delete("deleted", url)
    late = register(store, plan("cancelled before its job began"))["id"]
    runner.cancel("cancelled before its job began", url)
    submissions.begin(store, late, "ours", "job", Options())
    with leases.join(store, submitted(store, "driven")):
        assert resumed_in_a_minute(store, jobs) == ["lost", "has a failure", "failed earlier"]
    options = [Options(**order["options"]) for order in jobs.started]
    assert options == [Options(workers=3), Options(), Options(fail_fast=True)]

    # Neither a head that has forgotten its jobs nor more runs bring one of the others back.
    register(store, Plan(spec(name="finished", seeds=9)))
    again = set(resumed_in_a_minute(store, Jobs(), start=1000))
    assert again == {"lost", "has a failure", "failed earlier", "starting", "driven"}


def test_a_driver_that_joins_a_live_one_leaves_the_sweep_to_the_cluster(store):
    with leases.join(store, submitted(store, "shared")):
        register(store, plan("shared"))
    assert resumed_in_a_minute(store, Jobs()) == ["shared"]


def test_a_driver_that_was_cut_off_gets_time_to_come_back(store):
    sweep, jobs = submitted(store, "cut off"), Jobs()
    watch = Watch(store, jobs, "ours")
    watch.look(0)
    watch.look(9)
    with leases.join(store, sweep):
        watch.look(12)
    watch.look(15)
    watch.look(24)
    assert not jobs.started
    watch.look(25)
    assert len(jobs.started) == 1


def test_failing_drivers_are_started_ever_less_often_even_by_two_services(store):
    sweep, jobs = submitted(store, "failing"), Jobs()
    watches = [Watch(store, jobs, "ours") for _ in range(2)]
    starts = []
    for now in range(0, 1950, 30):
        if now == 1800:
            end_runs(store, sweep, 1)
        for watch in watches:
            watch.look(now)
        starts += [now] * (len(jobs.started) - len(starts))
    pauses = [b - a for a, b in itertools.pairwise(starts)]
    assert pauses == [30, 60, 120, 240, 480, 900, 30, 30]  # the run that ended resets them


def test_of_two_services_that_read_the_same_row_only_one_may_act(store):
    row = queries.sweep(store, submitted(store, "contested"))
    tries = [submissions.of(row)._replace(job=job) for job in ("a", "b")]
    assert [submissions.change(store, row, new) for new in tries] == [True, False]


def test_status_says_what_a_sweep_waits_for(store, url, capsys):
    submitted(store, "waits")
    end_runs(store, submitted(store, "failed fast", fail_fast=True), 1, "failed")
    app(["status", "--db", url], standalone_mode=False)
    said = capsys.readouterr().out
    assert "'waits' has no driver at present. It waits for the cluster 'ours' to resume it." in said
    assert said.count("has no driver") == 1

    watch = Watch(store, Jobs(), "ours")
    for now in (0, time.time(), time.time()):
        watch.look(now)
    app(["status", "waits", "--db", url], standalone_mode=False)
    said = capsys.readouterr().out
    assert "The next try is in" in said
    assert "Its last driver failed: out of memory" in said


def test_a_resumed_job_drives_only_while_the_sweep_is_its_own(store, shared_ray):
    sweep = submitted(store, "passed on")
    row, options = queries.sweep(store, sweep), Options(workers=1, progress=False)
    assert detached.resume_submitted(store, row, options, "an earlier job") is None
    assert queries.drivers_ever(store, sweep) == 0
    assert detached.resume_submitted(store, row, options, "job-passed on").ran == 3
    assert submissions.of(queries.sweep(store, sweep)) is None


@pytest.mark.parametrize(
    ("db", "address", "cluster", "message"),
    [
        ("results.db", "http://head:8265", "ours", "needs the Postgres --db"),
        ("postgresql://db/runner", "head:6379", "ours", "takes the dashboard's address"),
        ("postgresql://db/runner", "http://head:8265", "", "RUNNER_CLUSTER"),
    ],
)
def test_a_service_that_could_never_work_is_refused(db, address, cluster, message):
    with pytest.raises(runner.InputError, match=message):
        autoresume(db, address, cluster)
