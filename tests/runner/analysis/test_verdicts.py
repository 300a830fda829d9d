"""The sentence on top is true, on the measure that the study is about."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import runner
from benchmarks.calibration import Design, rates
from runner.analysis.stats import ranks
from tests.support.made_up import made_up
from tests.support.processes import command
from tests.support.sweeps import rows, write

DB = "results.db"


def results(*arguments, **options):
    return runner.open_results(made_up(DB, *arguments, **options))


def noise(*key):
    return np.random.default_rng([k if type(k) is int else ord(k[0]) for k in key]).normal()


def solved(seconds, **more):
    return {"solved": True, "stop_reason": "optimal", "seconds": seconds, "objective": 1.0} | more


@pytest.mark.slow
def test_runs_that_reach_the_target_rank_by_effort_and_not_by_overshoot():
    def trace(problem, params, seed):
        spent, value = (20, 9e-5) if params["who"] == "quick" else (200, 1e-20)
        return {
            "trace": [(spent + seed, value)],
            "evaluations": spent + seed,
            "solved": True,
            "stop_reason": "target",
        }

    limits = {"evaluations": 1000, "target_gap": 1e-4}
    opened = results(trace, ["deep", "quick"], 8, 5, limits, best_known=0)
    assert opened.compare().conclusion.startswith("quick beats deep on these problems")
    assert opened.summary().label[0] == opened.summary(overall=True).label[0] == "quick"
    assert opened.table().quick.tolist() == [22] * 8
    assert opened.compare(measure="objective").conclusion.startswith("deep beats quick")


@pytest.mark.slow
@pytest.mark.parametrize("problems", [1, 8])
def test_the_leader_is_whoever_the_test_favours_when_medians_tie(problems):
    def trace(problem, params, seed):
        return [(1, 150 if params["who"] == "flaky" and seed >= 12 else 100)]

    opened = results(trace, ["flaky", "sure"], problems, 20)
    assert opened.compare().conclusion.startswith("sure beats flaky")
    assert opened.summary().label[0] == "sure"


@pytest.mark.slow
def test_the_seeds_answer_where_the_problems_are_too_few():
    def trace(problem, params, seed):
        who = params["who"]
        return [
            (1, 100 + (who != "a" and problem > 1) * (ord(who) - 90 + noise(problem, who, seed)))
        ]

    found = results(trace, "abcd", 7, 5).compare()
    assert found.conclusion.startswith("a beats b on these problems, judged by seeds (p < 0.001)")
    assert (
        "too few problems to tell whether that generalises: it takes at least 8" in found.conclusion
    )


@pytest.mark.slow
def test_van_elteren_on_a_worked_example():
    values = {"a": [[1, 4, 2], [30, 10, 50]], "b": [[3, 5, 6], [40, 60, 20]]}
    pair = (
        results(lambda p, v, s: [(1, values[v["who"]][p][s])], "ab", 2, 3).compare().pairs.iloc[0]
    )
    # a's rank sums are 7 and 9 where 10.5 is expected, each with a variance of 3 * 3 * 7 / 12.
    assert pair.p_raw_seeds == pytest.approx(2 * stats.norm.sf((5 - 0.5) / math.sqrt(10.5)))
    assert pair.effect_seeds == pytest.approx(5 / 9)


def test_runs_that_share_a_seed_are_one_observation():
    solvers = [{"label": who, "who": who, "a": range(10)} for who in "AB"]
    opened = results(lambda p, v, seed: [(1, seed + 5 * (v["who"] == "B"))], solvers, seeds=3)
    found = opened.compare(by="label")
    assert found.pairs.p[0] == pytest.approx(0.1)
    assert "use at least 4 seeds" in found.conclusion


@pytest.mark.slow
def test_a_third_solver_changes_no_pairs_own_test():
    def trace(problem, params, seed):
        who = params["who"]
        return [
            (1, 10.0**-problem if who == "c" else 50 + (who == "b") + 3 * noise(problem, who, seed))
        ]

    opened, columns = results(trace, "abc", 9, 4), ["p_raw", "p_raw_seeds", "effect", "difference"]
    alone, among = opened.compare(where="label=a,b").pairs, opened.compare().pairs
    assert among[columns].iloc[-1].tolist() == pytest.approx(alone[columns].iloc[0].tolist())


@pytest.mark.slow
def test_aggregates_use_the_shared_problems_and_say_so(caplog):
    made_up(
        DB, lambda p, *_: [(1, 100 if p < 2 else 190)], ["good"], 4, name="good", best_known=100
    )
    opened = results(lambda *_: [(1, 100.1)], ["poor"], 2, name="poor", best_known=100)
    both = ["good", "poor"]
    assert opened.summary(both, overall=True).success.tolist() == [1, 1]
    assert opened.aocc(both).configuration[0] == "good"
    assert "2 problem(s) lack runs of some configuration and are left out: p(k=2)" in caplog.text


@pytest.mark.slow
def test_timeouts_get_a_true_sentence_and_can_be_counted():
    def trace(problem, params, seed):
        return {"trace": [(1, 100 if params["who"] == "a" else 190)], "status": "timeout"}

    opened = results(trace, seeds=4)
    assert "8 timed out. --count-timeouts" in opened.compare().conclusion
    assert "a beats b" in command("compare", "--count-timeouts").stdout


def test_a_refuted_proof_is_no_win():
    def trace(problem, params, seed):
        return (
            solved(0.1, objective=9.0, verified=True)
            if params["who"] == "liar"
            else solved(5, verified=True)
        )

    found = results(trace, ["liar", "b"], seeds=5, budget={"seconds": 10}).compare()
    assert found.conclusion.startswith("b beats liar")


def test_wilcoxon_with_ties_is_scipys_exact_permutation_test():
    lead = np.array([2, -2, 2, 5, 5, -1, 0, 7, 1], float)
    assert ranks.signed_rank(lead)[0] == pytest.approx(stats.wilcoxon(lead[lead != 0]).pvalue)


@pytest.mark.slow
def test_par_and_the_shifted_geometric_mean_on_worked_examples():
    runs = [solved(1, info='{"nodes": 4}'), solved(3, info='{"nodes": 6}'), {"seconds": 10.2}]
    opened = results(lambda p, v, seed: runs[seed], ["a"], seeds=3, budget={"seconds": 10})
    expected = {"par2": 8, "par10": 104 / 3, "sgm": 88 ** (1 / 3) - 1, "seconds": 3, "nodes": 6}
    for measure, value in (expected | {"sgm10": (11 * 13 * 20) ** (1 / 3) - 10}).items():
        assert opened.summary(overall=True, measure=measure)[measure][0] == pytest.approx(value)
    with pytest.raises(runner.InputError, match="Did you mean 'nodes'"):
        opened.compare(measure="node")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_primal_integral_on_a_worked_example(sign):
    values = [200, 125, 100] if sign == 1 else [50, 80, 100]
    points = list(zip([1000, 3000, 7000], values, strict=True))  # in milliseconds
    sense = "min" if sign == 1 else "max"
    opened = results(lambda *_: points, ["a"], budget={"seconds": 10}, best_known=100, sense=sense)
    table = opened.summary(overall=True, measure="primal-integral")
    assert table["primal-integral"][0] == pytest.approx(1 + 2 * 0.5 + 4 * 0.2)


@pytest.mark.filterwarnings("ignore")
def test_bbob_targets_are_absolute_and_the_ert_is_cocopps(shared_ray):
    from cocopp import pproc, testbedsettings

    problem = {"kind": "bbob", "function": 1, "dimension": 2, "instance": [1, 2]}
    runner.sweep(
        {
            "seeds": 5,
            "budget": {"evaluations": 300},
            "problems": [problem],
            "solvers": ["random-search"],
        }
    )
    opened, data, runs = runner.open_results(), [], []
    assert opened.summary(target_gap=1e-6).success.tolist() == [0, 0]
    for run in rows(None, "SELECT * FROM results ORDER BY problem, seed LIMIT 5"):
        trace = [(p["evaluations"], p["objective"]) for p in opened.run(run["run_id"])["trace"]]
        data.append("% function evaluation | g evaluations | best noise-free fitness - Fopt")
        for spent, value in [*trace, (300, trace[-1][1])]:
            data.append(f"{spent} 0 {value - run['best_known']:+.9e} {value:+.9e} {value:+.9e}")
        runs.append(f"1:300|{run['gap']:.1e}")
    for name in ("coco/d.dat", "coco/d.tdat"):
        write(name, "\n".join(data) + "\n")
    header = "suite = 'bbob', funcId = 1, DIM = 2, Precision = 1.000e-08, algId = 'a', "
    header += "data_format = 'bbob-new2', coco_version = '2.6', logger = 'bbob'"
    write("coco/f1.info", f"{header}\n% c\nd.dat, {', '.join(runs)}")
    testbedsettings.reset_current_testbed()
    (theirs,) = pproc.DataSetList(["coco/f1.info"])
    ours = [opened.summary(target_gap=gap).iloc[0] for gap in (10, 1, 0.1)]
    assert 0 < ours[-1].success < 1
    assert [row.ert for row in ours] == pytest.approx(theirs.detERT([10, 1, 0.1]))


@pytest.mark.slow
def test_mixed_versions_and_starved_runs_are_told(caplog):
    made_up(DB, lambda *_: [(1, 1)], ["a"], name="one", versions='{"pyvrp": "0.1"}')
    starved = {"trace": [(1, 2)], "starved": True}
    opened = results(lambda *_: starved, ["b"], name="two", versions='{"pyvrp": "0.2"}')
    opened.summary(["one", "two"])
    for text in (caplog.text, " ".join(opened.compare(["one", "two"]).warnings)):
        assert "pyvrp 0.1 and 0.2" in text and "starved of CPU" in text


@pytest.mark.slow
def test_imported_values_are_unverified_and_survive_sweeping_again(db):
    def sweep(problems):
        return runner.open_results(made_up(db, lambda *_: [(1, 10)], "ab", problems, 2))

    sweep(2)
    Path("paper.csv").write_bytes(
        "Problem;Objective\r\nP(k=0);9,5\r\np(k=1);11\r\np(k=2);8\r\n".encode("utf-16")
    )
    command("import", "paper.csv", "--label", "Lin", "--db", db)
    opened = sweep(3)
    sql = "SELECT objective, verified FROM results WHERE label = 'Lin' ORDER BY problem"
    assert [tuple(row.values()) for row in rows(db, sql)] == [(9.5, False), (11, False), (8, False)]
    assert opened.table().Lin.tolist() == [9.5, 11, 8]
    assert "unverified" in " ".join(opened.compare().warnings)
    assert opened.best()[0]["label"] == "a"
    assert "Lin" not in opened.aocc().configuration.tolist()
    runner.import_results(write("new.csv", "problem,objective\np(k=0),7"), db, label="Lin")
    assert rows(db, sql) == [{"objective": 7, "verified": False}]
    with pytest.raises(runner.InputError, match="has a solver labelled 'a'"):
        runner.import_results("new.csv", db, label="a")


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        Design(1, 8, 3, "ties"),
        Design(8, 3, 2, "shared luck"),
        Design(4, 4, 2, "--by label"),
        Design(6, 4, 3, "targets"),
    ],
)
def test_compare_keeps_its_level(design):
    false, worse, better = rates(design, 60)
    assert false <= 0.1 and worse == 0 and better > 0.05


@pytest.mark.slow
def test_tune_keeps_its_level():
    false, worse, better, excluded = rates(Design(2, 3, 2), 200, tuning=True)
    assert false <= 0.05 and worse <= 0.005 and better > 0.1 and excluded <= 0.08


def test_imported_values_lose_no_race_for_time_and_a_draw_is_no_lead():
    opened = results(lambda *_: solved(1), ["exact"], 2, 5, {"seconds": 9})
    runner.import_results(write("p.csv", "problem,objective\np(k=0),0.5\np(k=1),2"), label="Lin")
    assert "are level" in opened.compare().conclusion


@pytest.mark.slow
def test_a_proof_that_the_proven_optimum_refutes_is_flagged_and_told_in_the_table():
    write("known.csv", "name,value,status\np,0.5,optimal")
    opened = results(lambda *_: solved(1), budget={"seconds": 9}, best_known="known.csv")
    assert not opened.summary().solved.any()
    command("table", "-o", "t.tex")
    assert "bound contradicted" in Path("t.tex").read_text()
