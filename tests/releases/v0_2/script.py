"""A user's program that uses every public name, flag, key and route of the release with
store schema 0002.

It must go on working unedited. Run it in a copy of the study folder, with a Ray already started.
"""

import dataclasses
import io
import json
import multiprocessing
import shlex
import socket
import sys
import time
import urllib.request
from contextlib import redirect_stderr, redirect_stdout, suppress
from importlib import metadata
from pathlib import Path

import numpy as np

import algorithms as a
import algorithms.discrete as d
import runner

NOWHERE = "127.0.0.1:1"
CODE = """
def f(x, *, centre: float = 0.0): return ((x - centre) ** 2).sum()
def slope(x, *, centre: float = 0.0): return 2 * (x - centre)
def g(x): return x[0] - 5
def h(x): return 0 * x[1]
"""
EVERY_KEY = """
name = "keys"
seeds = [1, 2, 3]
budget = { evaluations = 30, seconds = 30, target_gap = 0.0, timeout = 60, clock = "cpu" }
resources = { cpus = 1, memory = "2GB", gpus = 0, isolate = false }
tune = { runs = 50, holdout = 0.5, parallel = 1, seed = 1, measure = "objective" }

[slurm]
jobs = 2
cpus = 1
time = "30"
partition = "p"
account = "a"
memory = "4G"
setup = ["true"]
options = ["--qos=long"]
host = "127.0.0.1"

[[problems]]
kind = "f.py:f"
name = "mine"
best_known = 0
bounds = [[-5, 5], [0, 3]]
sense = "min"
constraints = "g"
equalities = ["f.py:h"]
tolerance = 1e-3
integers = []
gradient = "slope"
centre = [0.5, 1]

[[solvers]]
name = "mine.py:climb"
label = "climb"
sampling = { method = "random", count = 2, seed = 4 }
step = { log = [0.1, 1] }
shape = { value = [1, 2] }
"""
PROGRAM = {
    "name": "program",
    "budget": {"seconds": 30, "evaluations": 9},
    "problems": [{"file": "box.tsp", "kind": "tsp", "best_known": "known.csv"}],
    "solvers": [
        {
            "name": "echo",
            "command": ["sh", "-c", "echo cost 140 tour 1 5 2 3 4; exit 3", "{instance}", "{k}"],
            "pattern": [r"cost (?P<objective>\S+) tour (?P<solution>.*)"],
            "files": "tour.txt",
            "defaults": {"k": 1},
            "k": {"linear": [1, 2], "num": 2},
            "first_index": 1,
            "exit_codes": [0, 3],
            "log_limit": "1MB",
        }
    ],
}


def main(*arguments):
    (point,) = metadata.entry_points(group="console_scripts", name="runner")
    sys.argv = ["runner", *arguments]
    point.load()()


def typed(line, code=0):
    """What the command prints on both streams."""
    printed = io.TextIOWrapper(io.BytesIO(), write_through=True)
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            main(*shlex.split(line))
        except SystemExit as ending:
            text = printed.buffer.getvalue().decode()
            assert (ending.code or 0) == code, (line, text)
    return text


def fails(error, function, *arguments, **options):
    try:
        function(*arguments, **options)
    except error:
        return True
    return False


class Count(a.Problem):
    sense, dimension, optimum, precision = "max", 2, 2.0, 1e-6

    def score(self, solution):
        return a.Score(objective=float(sum(solution)), violation=0.0)

    def view(self, solution, others=()):
        return a.View(grid=[list(map(str, solution))], rows=["x"], columns=["a", "b"], caption="")

    def standard_file(self):
        return a.InstanceFile("count.txt", b"2", scale=1.0, slack=0.0, read=None)


@a.solver(version=2, endless=True, check=lambda problem, parameters: None)
def search(problem: Count, run: a.Run, *, tries: int = 1):
    with run.untimed():
        assert problem.cached("key", lambda: 1) == 1
    assert run.evaluate([0, 1]) == -1
    run.spend(tries)
    run.log(draw=run.rng.random())
    run.report([1, 1], 2.0, violation=0.0, evaluations=1)
    assert (run.seed, run.evaluations, run.remaining, run.budget.evaluations) == (7, 4, 5, 9)
    with suppress(a.StopRun):
        run.stop("mine")


def wrapped(problem, run):
    assert run.evaluate_many([[0, 0], [0, 1]], map=map) == [0, -1]
    assert run.offer([1, 1]) == -2 and not run.over and not run.noisy
    assert problem.path.read_bytes() == b"2" and not problem.absolute_gaps
    run.bound(2)
    run.recommend([1, 1])
    run.keep(problem.path)
    return {"name": problem.name, "n": len(problem.features)}


def use_algorithms():
    budget = a.Budget(evaluations=9, seconds=None, target=None)
    run = a.Solver("search", search).solve(Count(), budget, 7, tries=2)
    assert (run.best.solution, run.stop_reason, len(run.trace)) == ([1, 1], "mine", 2)
    assert run.seconds > 0 and [step for step, _ in run.metrics["draw"]] == [3]
    assert Count().view([0, 1]).grid == [["0", "1"]]
    assert a.Kind(lambda data: Count(), ".count", version=2).extensions == (".count",)
    assert fails(a.InputError, a.load_problem, "no-such-kind")
    run = a.Solver("wrapped", wrapped).solve(Count(), a.Budget(seconds=30, clock="cpu"))
    assert (run.best.objective, run.evaluations, run.info) == (2, 3, {"name": "", "n": 0})
    assert a.load_solver("mine.py:climb").solve(a.load_problem("sphere"), budget).evaluations == 9
    square = a.TSP([[0, 0], [0, 1], [1, 1], [1, 0]], fixed_edges=[(0, 1)])
    assert square.score([0, 1, 2, 3]) == (4, 0) and square.distance(0, 1) == 1
    assert a.load_problem("box.tsp", kind="tsp").cities == 5
    bowl = a.ContinuousProblem(lambda x: x @ x, [[-1, 1]], sense="min", optimum=0)
    assert a.load_solver("random-search").solve(bowl, budget, 0).evaluations == 9
    program = a.LinearProgram([1, 2], [[1, 1]], 1, np.inf, lower=0, upper=5, sense="min", integers=[0])
    assert a.load_solver("highs").solve(program).best.objective == 1
    roads = a.ShortestPath([0, 1, 0], [1, 2, 2], [1, 1, 3], 0, 2)
    assert a.SlimeMould(roads).solve([2, 2, 3]).best.solution == [0, 2]
    assert roads.view([0, 1, 2]).widths.shape == (3,)

    model = d.Model()
    x, y = model.variables(2, range(1, 4), name="x"), model.variable([1, 2], name="y")
    assert isinstance(model, a.Model | d.DiscreteProblem) and isinstance(y, d.Expression)
    assert isinstance(y >= 2, d.Condition)
    model.add(d.all_different(x), name="apart")
    model.add(y >= 2, weight=10)
    model.minimise(d.maximum(x) + d.minimum(x) + d.log(d.exp(y)) + d.lookup([0, 5, 7], y))
    assert model.score({"x": [1, 3], "y": 1}) == (20, 0)
    assert model.violated({"x": [1, 1], "y": 2}) == {"apart": 1}
    assert isinstance(d.where(y >= 2, x[0], x[1]), d.Expression)


def use_runner():
    Path("f.py").write_text(CODE)
    Path("keys.toml").write_text(EVERY_KEY)
    assert [path.name for path in runner.init("start")] == ["sweep.toml", "my_solver.py"]
    assert "snr" in [row["name"] for row in runner.catalogue()]
    assert runner.dry_run("keys.toml", "a.db", retry_failed=False)["to_run"] == 12
    quiet = {"workers": 1, "address": None, "progress": False}
    report = runner.sweep(PROGRAM, "a.db", detach=False, retry_failed=True, fail_fast=True, **quiet)
    assert isinstance(report, runner.SweepReport)
    assert dataclasses.astuple(report)[:9] == ("program", 2, 2, 2, 0, 0, 0, None, None)
    assert runner.sweep("keys.toml", db="a.db").done == 12
    tuned = runner.tune("keys.toml", "tuned.db", runs=50, output="winner.toml", **quiet)
    assert isinstance(tuned, runner.TuneReport) and list(tuned.winner) == ["step"]
    assert (tuned.solver, tuned.defaults_solver, tuned.job) == ("climb", "climb", None)
    assert tuned.measure and tuned.beats_defaults in (True, False) and tuned.left_out == 0
    assert list(tuned.candidate) == ["step"]
    limits = {"evaluations": 5, "seconds": 30, "target_gap": 0.0, "timeout": 60}
    row = runner.solve("box.tsp", "random-search", {}, seed=1, kind="tsp", best_known=70, **limits)
    assert (row["objective"], row["gap"], len(row["solution"])) == (140, 1, 5)

    with runner.open_results("a.db") as results:
        assert isinstance(results, runner.Results)
        assert results.query("SELECT count(*) AS n FROM results").n[0] == 14
        assert results.rows("SELECT 1 AS n") == (["n"], [{"n": 1}])
        assert results.status("keys")[0]["state"] == "finished"
        run_id = results.runs("keys").run_id[0]
        assert results.run(run_id)["label"] == "climb"
        some = {"where": "step>0", "by": ["step"]}
        assert len(results.summary("keys", overall=True, target_gap=0.1, **some)) == 2
        assert isinstance(results.compare("keys", alpha=0.1, **some), runner.Comparison)
        assert len(results.aocc("keys", x="evaluations", bounds=(1e-3, 10), **some))
        assert results.best("program", problem="box", where=())[0]["objective"] == 140
        results.plot("box", "keys", output="box.png", **some)
        assert results.report("keys", output="keys.html", **some).is_file()
        results.export("keys", output="traces.json", format="json", view="traces")
        judged = {"measure": "objective", "count_timeouts": True, **some}
        assert len(results.table("keys", alpha=0.1, **judged)) >= 2
        assert "objective" in results.compare("keys", **judged).measure
        assert len(results.summary("keys", **judged))
        results.plot("box", "keys", output="small.png", size="one-column", caption=False, **judged)
        assert results.report("keys", output="judged.html", **judged).is_file()
        assert results.files(run_id) == {}
    assert Path("box.png").is_file() and json.loads(Path("traces.json").read_text())
    assert runner.import_results("published.csv", "a.db", label="paper", sweep="program") == 1
    assert runner.sweep("keys.toml", "a.db", slurm=False, redo=True, where="seed=1").ran == 4
    assert runner.sweep("data.toml", "d.db").done == 8
    row = runner.solve("proofs.toml", on="box", target_error=0, clock="wall")
    assert (row["objective"], row["solved"], row["features"]["hint"]) == (140, True, 1)
    own = runner.solve(Count(), lambda problem, run: run.evaluate([1, 0]))
    assert (own["objective"], own["gap"]) == (1, 0.5)
    assert runner.rerun(run_id, "a.db")["matches"]
    assert runner.cancel("keys", "a.db", wait=1)
    assert runner.copy("keys", "a.db", to="b.db", name="twin")[0]["results"] == 12
    assert runner.delete("twin", "b.db", dropped=True)["runs"] == 12
    assert fails(runner.StoreError, runner.open_results, "none.db")
    assert fails(runner.InputError, runner.serve, "a.db", host="127.0.0.1", port=-1, token=None)
    assert issubclass(runner.SweepError, RuntimeError)
    options = {"data": None, "quick": True, "only": ["iterates"], "output": "paper"}
    assert "reproduced" in set(runner.reproduce("physarum", "paper.db", **options, **quiet).verdict)
    return run_id


def use_commands(run_id):
    limits = "--evaluations 5 --seconds 30 --target-gap 0 --timeout 60 --best-known 140 --kind tsp"
    some = "--db a.db --where step>0 --by step"
    judged = "--measure objective --count-timeouts"
    with runner.open_results("d.db") as results:
        runner.sweep("proofs.toml", "d.db")
        kept = results.runs("proofs").run_id[0]
    for line in [
        "--version",
        "init again",
        "list solvers --format json",
        f"solve box.tsp --solver random-search --seed 1 {limits} --format json --output one.json",
        "solve sphere --solver mine.py:climb -p step=1 --param dimension=3 --evaluations 5 -o x.csv",
        f"sweep --problem box.tsp --solver random-search --seeds 2 {limits} --name flags --db c.db",
        "sweep --problem sphere --solver snr -p mu_max=1,2 --param dimension=3 --seconds 1 --dry-run",
        "sweep keys.toml --db a.db --workers 1 --retry-failed --fail-fast --format csv",
        "tune keys.toml --db tuned.db --runs 50 --workers 1 --format json -o winner.toml",
        "sweep keys.toml --db a.db --redo --where seed=2",
        "sweep --problem sphere --solver snr --seconds 1 --clock cpu --target-error 0.1 --dry-run",
        "solve proofs.toml --problem box --clock wall --target-error 0",
        f"summary keys {some} {judged}",
        f"compare keys {some} {judged}",
        f"table keys {some} {judged} --alpha 0.1 --format latex --output t.tex",
        "table keys --db a.db -o t.csv",
        f"plot box keys {some} {judged} --size 5x3 --caption",
        "plot scatter data --db d.db --pair random-search more.py:corner",
        f"report keys {some} {judged}",
        f"files {kept} --db d.db --output kept",
        f"files {kept} --db d.db -o kept",
        "import published.csv --db a.db --label other --sweep program",
        "status keys --db a.db --watch --format json",
        "cancel flags --db c.db",
        f"summary keys {some} --overall --target-gap 0.1 --format latex --output s.tex",
        "summary keys --db a.db --target 1 -o s.md",
        f"compare keys {some} --alpha 0.1 --ranking --format markdown --output c.md",
        "compare keys --db a.db -o c.csv",
        "best program --db a.db --problem box --where seed=0 --format csv --output b.csv",
        "best program --db a.db -o best.tour",
        f"plot convergence keys {some} --x seconds --problem mine(centre=1.0) --output p.svg",
        "plot response keys --db a.db -p step -o p.png",
        "plot response keys --db a.db --param step",
        "plot ecdf keys --db a.db --bounds 0.001 10",
        "plot performance-profile keys --db a.db --target-gap 50",
        "plot data-profile keys --db a.db --tolerance 0.1",
        "plot critical-difference keys --db a.db --alpha 0.1",
        "plot series --db paper.db --name objective",
        "plot solution program --db a.db",
        f"report keys {some} --output r.html",
        "report program --db a.db -o r.html",
        "export keys --db a.db --view provenance --format csv --output e.csv",
        "export keys --db a.db -o e.json",
        "query 'SELECT * FROM metrics' --db a.db --format csv --output q.csv",
        "query 'SELECT * FROM solutions, outputs' --db a.db -o q.json",
        f"rerun {run_id} --db a.db --format json",
        "copy keys --db a.db --to c.db --as twin --format json",
        "delete twin --db c.db --dropped --yes",
        "delete flags --db c.db -y",
        "reproduce physarum --db paper.db --quick --only iterates --workers 1 --data . -o paper",
    ]:
        typed(line)
    for line in [
        f"sweep keys.toml --db postgresql://{NOWHERE}/none --address {NOWHERE} --detach",
        f"tune keys.toml --address {NOWHERE} --output other.toml",
        f"reproduce physarum --only iterates --address {NOWHERE} --format csv --output paper",
    ]:
        assert "no Ray cluster answers" in typed(line, code=2)
    for line in [
        f"sweep keys.toml --slurm --address {NOWHERE}",
        f"tune keys.toml --slurm --detach --address {NOWHERE}",
    ]:
        assert "No such option" not in typed(line, code=2)


def use_routes(run_id):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    line = f"serve --db a.db --host 127.0.0.1 --port {port} --token secret-word --allow-host lab"
    server = multiprocessing.get_context("fork").Process(target=main, args=shlex.split(line))
    server.start()
    browser = urllib.request.build_opener(
        urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
    )
    try:
        for _ in range(600):
            with suppress(OSError):
                browser.open(f"http://127.0.0.1:{port}/?token=secret-word")
                break
            time.sleep(0.1)
        for route in ["", "health", "sweep?name=keys", "runs?sweep=keys", f"run/{run_id}"]:
            assert browser.open(f"http://127.0.0.1:{port}/{route}").status == 200
    finally:
        server.kill()


if __name__ == "__main__":
    use_algorithms()
    run_id = use_runner()
    use_commands(run_id)
    use_routes(run_id)
    print("everything worked")
