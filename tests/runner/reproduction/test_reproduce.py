"""`runner reproduce`, and the papers that ship."""

import importlib
from pathlib import Path

import pytest

import runner
from runner.plan.plan import Plan
from runner.reproduction.paper import PAPERS, Claim, Paper
from tests.support.sweeps import DATA, count


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(path.parent.name for path in PAPERS.glob("*/paper.toml")))
def test_every_sweep_of_a_paper_plans_and_every_part_has_its_measure(name):
    paper, measure = Paper.named(name), importlib.import_module(f"runner.papers.{name}.measure")
    for key, part in paper.parts.items():
        assert callable(getattr(measure, key))
        for sweep in part.sweeps if DATA.is_dir() or not part.data else ():
            quick, full = (Plan(paper.sweep(sweep, part, DATA, quick)) for quick in (True, False))
            assert 0 < quick.size <= full.size


def test_verdicts():
    claim = Claim(text="", paper=10, tolerance=1, better="lower")
    verdicts = [claim.verdict(10, ours) for ours in (2, 11, 12.5)]
    assert verdicts == ["reproduced", "reproduced", "not reproduced: 2.5 higher"]


def test_a_paper_runs_through_the_store_and_says_what_needs_data(shared_ray, caplog):
    table = runner.reproduce("snr", quick=True, only=["slope", "table1"])
    assert table.verdict.tolist() == ["reproduced", *["not run: needs --data"] * 2]
    assert count(None, "sweep = 'snr/slope-quick'") == 250
    assert Path("reproduce-snr/figure-2.png").exists()
    assert "Get the tsplib instances from TSPLIB" in caplog.text
    with pytest.raises(runner.InputError, match=r"eil51\.tsp is not in"):
        runner.reproduce("snr", data=".")


def test_our_controls_come_last_with_no_figure_of_the_papers(shared_ray):
    table = runner.reproduce("boltzmann", quick=True, only=["examples"])
    assert table.verdict.eq("control").tolist() == [False] * (len(table) - 1) + [True]
    assert table.paper.isna().tolist() == table.verdict.eq("control").tolist()


def test_a_claim_measured_on_other_instances_gets_no_verdict(monkeypatch, shared_ray):
    paper = Paper.named("snr")
    slope = paper.sweep("slope", paper.parts["slope"], None, True).data
    paper.quick["slope"] = {"problems": slope["problems"]}
    monkeypatch.setattr(Paper, "named", lambda _: paper)
    table = runner.reproduce("snr", quick=True, only=["slope"])
    assert table.verdict.tolist() == ["none: measured on other instances"]
