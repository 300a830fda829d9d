"""Over random studies, every command gives a cell the number that a slow twin gives it."""

import csv
import html
import io
import json
import math
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from cli.main import app
from runner.analysis.plots.kinds import charts
from runner.analysis.tables.formats import for_people, percentage
from tests.support.twin import Twin, random_design, stored

pytestmark = pytest.mark.slow

DB = "results.db"
designs = pytest.mark.parametrize("seed", range(6))


def same(expected):
    return pytest.approx(expected, nan_ok=True)


def measures_of(design):
    proves = any(run.kind == "optimal" for run in design.runs)
    return ["objective", "gap", "par10", *["evaluations"] * proves]


def by_cell(summary, column):
    ended = summary[summary.runs > 0]
    return {(row["problem"], row["configuration"]): row[column] for _, row in ended.iterrows()}


def numbers_in(rows, cells):
    by_problem = {row["problem"]: row for row in rows}
    return {(problem, name): float(by_problem[problem][name]) for problem, name in cells}


def printed(*arguments):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    return done.stdout


def findings(opened, sweeps=None, names=None):
    """Every number, mark and verdict, keyed by what it is about. `names` undoes a relabelling."""
    found, by = {}, {"sweep": sweeps, "by": "label"}

    def key(*parts):
        return tuple((names or {}).get(part, part) for part in parts)

    for row in opened.table(**by, measure="gap").attrs["printed"]:
        for name, cell in row.items():
            if name != "problem" and cell is not None:
                parts = enumerate(cell[1:] if isinstance(cell, tuple) else [cell])
                found |= {key("table", row["problem"], name, i): part for i, part in parts}
    comparison = opened.compare(**by)
    summaries = opened.summary(**by, target_gap=0.05), opened.summary(**by, overall=True)
    for number, table in enumerate([*summaries, comparison.ranking, opened.aocc(**by)]):
        for _, row in table.iterrows():
            for column in table.select_dtypes("number"):
                found[key(number, row.get("problem"), row.configuration, column)] = row[column]
    for _, row in comparison.pairs.iterrows():
        for column in comparison.pairs.filter(regex="^(p|significant|effect$|effect_seeds)"):
            side = -1 if column.startswith("effect") else 1
            found[key("pair", row.a, row.b, column)] = row[column]
            found[key("pair", row.b, row.a, column)] = side * row[column]
    return found


@designs
def test_a_cell_has_one_number_in_every_table(seed):
    design, pooled = random_design(seed), seed % 2 == 1
    opened, twin, by = stored(design, DB), Twin(design, pooled), "label" if pooled else ()
    for measure in measures_of(design):
        expected = twin.numbers(measure)
        table, summary = (
            opened.table(by=by, measure=measure),
            opened.summary(by=by, measure=measure),
        )
        assert numbers_in(table.to_dict("records"), expected) == same(expected)
        assert by_cell(summary, measure) == same(expected)
        if measure in ("objective", "gap"):
            assert by_cell(summary, "median" if measure == "objective" else "median_gap") == same(
                expected
            )
        summed = "gap" if measure == "objective" else measure
        means, virtual_best = twin.means(summed)
        (footer,) = (row for row in table.attrs["printed"] if row["problem"].startswith("mean"))
        assert {name: footer[name].value for name in means} == same(means)
        assert table.attrs.get("virtual_best", math.inf) == same(virtual_best)
        overall = opened.summary(by=by, measure=measure, overall=True).set_index("configuration")
        assert overall["mean_gap" if summed == "gap" else measure][list(means)].to_dict() == same(
            means
        )
        if summed != "gap":
            ranking = opened.compare(by=by, measure=measure).ranking.set_index("configuration")
            assert ranking[measure].to_dict() == same(means)


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_has_one_number_in_every_format_and_plot(seed):
    design = random_design(seed)
    opened, twin = stored(design, DB), Twin(design, pooled=True)
    expected, command = twin.numbers("gap"), ("table", "--by=label", "--measure=gap")
    rows = csv.DictReader(io.StringIO(printed(*command, "--format=csv")))
    assert numbers_in(rows, expected) == same(expected)
    assert numbers_in(json.loads(printed(*command, "--format=json")), expected) == same(expected)
    head, _, *lines = (
        [text.strip(" *\\") for text in line.split("|")[1:-1]]
        for line in printed(*command, "--format=markdown").splitlines()
        if line.startswith("|")
    )
    texts = {(line[0], name): text for line in lines for name, text in zip(head, line, strict=True)}
    cells = opened._cells(None, (), "label", "gap")
    drawn = {"box": {}, "convergence": {}}
    for panel in charts("box", cells).panels:
        for name, numbers in zip(panel.names, panel.numbers, strict=True):
            drawn["box"][panel.title, name.split()[0]] = numbers[2], panel.x
    for panel in charts("convergence", cells).panels:
        drawn["convergence"] |= {
            (panel.title, line.name): (line.y[-1], panel.y) for line in panel.lines
        }
    for cell, gap in expected.items():
        relative = twin.reference(int(cell[0][1:])) != 0
        assert texts[cell] == (percentage(gap).text if relative else for_people("gap", float(gap)))
        for kind, found in drawn.items():
            if kind == "convergence" and cell[1] == "paper":
                continue
            value, axis = found[cell]
            if gap or not axis.log:  # a log scale draws 0 at its lower edge
                assert value == same(gap * (100 if relative else 1) if gap < math.inf else math.nan)


def test_the_report_has_the_tables_numbers_and_notes():
    design = random_design(2)
    opened = stored(design, DB)
    page = opened.report(by="label", measure="gap").read_text()
    table = opened.table(by="label", measure="gap")
    grid = page.partition('<table class="grid">')[2].partition("</tbody>")[0]
    values = [float(value) for value in re.findall(r'data-value="(.*?)"', grid)]
    expected = Twin(design, pooled=True).numbers("gap")
    cells = [(problem, name) for problem in table.problem for name in table.columns[1:]]
    assert values == same([expected[cell] for cell in cells if cell in expected])
    assert all(note in html.unescape(page) for note in table.attrs["notes"])


@pytest.mark.parametrize("seed", range(3))
def test_no_number_depends_on_the_order_of_sweeps_entries_or_labels(seed):
    design, labels = random_design(seed), {"x": "c", "y": "b", "z": "a"}
    expected = findings(stored(design, DB))
    sweeps = {"late": [3, 1], "early": [2, 1, 0]}
    shuffled = stored(design, "other.db", order="zxy", labels=labels, sweeps=sweeps)
    for names in (["late", "early"], ["early", "late"]):
        found = findings(shuffled, names, {new: old for old, new in labels.items()})
        assert found == same(expected)


@pytest.mark.parametrize("seed", range(3, 6))
def test_negating_the_objective_and_the_sense_changes_no_verdict(seed):
    design = random_design(seed)
    plain, negated = stored(design, DB), stored(design, "other.db", negated=True)
    found = findings(negated)
    found |= {key: -found[key] for key in found if key[-1] in ("median", "best", "target")}
    assert found == same(findings(plain))
    assert negated.compare().conclusion == plain.compare().conclusion


@designs
def test_a_configurations_numbers_depend_on_its_rivals_only_where_a_note_says_so(seed):
    design = random_design(seed)
    opened = stored(design, DB)
    for options in ({}, {"measure": "gap", "target_gap": 0.1}, {"measure": "par10"}):
        among, alone = (opened.summary(where=where, **options) for where in ((), "label=y"))
        stand_ins = " ".join(n for n in among.attrs["notes"] if "best found stands in" in n)
        for column in alone.select_dtypes("number"):
            theirs, ours = by_cell(among, column), by_cell(alone, column)
            cells = [cell for cell in ours if cell[0] not in stand_ins]
            assert cells and [ours[cell] for cell in cells] == same(
                [theirs[cell] for cell in cells]
            )


@pytest.mark.parametrize("seed", [0, 2, 4])
def test_stars_are_compares_verdicts_and_nothing_beats_what_it_trails(seed):
    design, stars = random_design(seed), 0
    opened = stored(design, DB)
    for measure in (None, "par10"):
        options = {"by": "label", "measure": measure}
        for row in opened.table(**options).attrs["printed"][: len(design.problems)]:
            cells = {name: cell for name, cell in row.items() if isinstance(cell, tuple)}
            bold = {name for name, cell in cells.items() if cell.bold}
            starred = {name for name, cell in cells.items() if cell.mark}
            assert not bold & starred
            if len(cells) < 2:
                continue
            pairs = opened.compare(where=f"problem={row['problem']}", **options).pairs
            won = pairs[pairs.significant]
            wins = zip(
                np.where(won.effect > 0, won.a, won.b),
                np.where(won.effect > 0, won.b, won.a),
                strict=True,
            )
            assert starred == {loser for winner, loser in wins if winner in bold} - bold
            stars += len(starred)
        grouped = opened.table(by="label,k:1", measure=measure).attrs["printed"]
        assert not any(
            c.bold and c.mark for row in grouped for c in row.values() if isinstance(c, tuple)
        )
        pairs = opened.compare(**options).pairs
        won = pairs[pairs.get("significant_seeds", pairs.significant)]
        assert np.where(won.get("effect_seeds", won.effect) > 0, won.wins, won.losses).all()
    assert stars


@designs
def test_whatever_is_left_out_is_named(seed):
    design = random_design(seed)
    opened, twin = stored(design, DB), Twin(design)
    pending = sum(run.kind == "pending" for run in design.runs)
    unaveraged = set(range(len(design.problems))) - set(twin.averaged("gap"))
    names = {name for _, name in twin.cells}
    unshared = {p for p in unaveraged if any((p, name) not in twin.cells for name in names)}
    unpaired = {
        p for p in unshared if (p, "x a=1") not in twin.cells or (p, "y a=2") not in twin.cells
    }
    unstarted = unshared - {p for p, _ in twin.cells}
    cells = opened._cells(None, (), ())
    for notes, left_out in (
        (opened.table(measure="gap").attrs["notes"], unaveraged),
        (opened.summary(overall=True).attrs["notes"], unaveraged),
        (opened.compare().warnings, unshared),
        (charts("scatter", cells.under("par10"), pair=["x a=1", "y a=2"]).notes, unpaired),
        (opened.summary().attrs["notes"], unstarted),
        (charts("box", cells).notes, unstarted),
    ):
        told = " ".join(note.rpartition(":")[2] for note in notes if "left out" in note)
        assert {int(p) for p in re.findall(r"\bp(\d)", told)} == left_out
        assert any(note.startswith(f"{pending} of ") for note in notes)
    timed = [*opened.aocc().attrs["notes"], *opened.table(measure="par10").attrs["notes"]]
    assert sum(note.endswith("left out: paper.") for note in timed) == 2 * bool(design.published)
