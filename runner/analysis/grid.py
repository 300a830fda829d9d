"""The table that papers print: problems by configurations."""

import math
from typing import Any

import numpy as np
import pandas as pd

from algorithms.core.errors import InputError
from algorithms.core.problem import Vector
from runner.analysis import statistics
from runner.analysis.judged import Judged, places
from runner.analysis.measures import INFEASIBLE
from runner.analysis.names import show_value
from runner.analysis.tables import Cell, annotated, for_people, percentage
from runner.analysis.verdict import cautions, seeds

Row = dict[str, Any]


def grid(data: Judged, alpha: float = 0.05) -> pd.DataFrame:
    """A row per problem, or per group of problems, and a column per configuration."""
    if not 0 < alpha < 1:
        raise InputError(f"alpha must be between 0 and 1, not {alpha}")
    data = data.shared() if data.features else data.ended()
    shown = data.plain
    if data.features and shown.measure.name == "objective":
        shown = Judged.of(shown, "gap")  # objectives of different problems do not add up
    keys = list(data.features or ["problem"])
    order = data.order.tolist()
    names = {c: (name := data.configs[c]["name"]) + "_" * (name in keys) for c in order}
    numbers, printed, wins = [], [], np.zeros(len(order), int)
    complete = data.present.all(axis=1)
    for (head, part), (_, values) in zip(_rows(data), _rows(shown), strict=True):
        found = values.total() if data.features else values.numbers[0]
        best, worse = _best(part, values, found), _worse(part, alpha)
        own = {
            names[c]: part.configs.index(data.configs[c])
            for c in order
            if data.configs[c] in part.configs
        }
        numbers.append(head | {name: found[c] for name, c in own.items()})
        cells = {
            name: _cell(values, found[c])._replace(bold=bool(best[c]), mark="*" * (c in worse))
            for name, c in own.items()
        }
        printed.append(
            {k: show_value(v) for k, v in head.items()} | dict.fromkeys(names.values()) | cells
        )
        if len(own) == len(order):
            wins += best[list(own.values())]
    notes = [*shown.notes, *cautions.of_verdict(data)]
    footer = []
    if len(printed) > 1 and complete.any():
        means = shown.shared()
        if means.measure.name == "objective":
            means = Judged.of(means, "gap")
        label = "mean" if means.measure.name == shown.measure.name else "mean gap"
        totals = means.total()
        footer = [
            {keys[0]: label} | {names[c]: _cell(means, totals[c]) for c in order},
            {keys[0]: "wins"} | dict(zip(names.values(), wins.tolist(), strict=True)),
        ]
        notes += means.notes
    frame = pd.DataFrame(numbers, columns=[*keys, *names.values()])
    frame.attrs |= {"printed": printed + footer, "footer": len(footer)}
    return annotated(frame, _caption(data, shown, alpha), notes)


def _rows(data: Judged) -> list[tuple[Row, Judged]]:
    if data.features:
        return data.groups()
    places = data.runs.problem.to_numpy()
    return [({"problem": p["name"]}, data.only(places == i)) for i, p in enumerate(data.problems)]


def _best(part: Judged, values: Judged, found: Vector) -> Any:
    """Whichever have the best printed number; among equals the measure proper decides."""
    if len(part.problems) > 1:
        key = places(0, found * values.measure.sign) + part.ranks.mean(axis=0) / (len(found) + 1)
        return (key == key.min()) & (part.cells[0] < INFEASIBLE).any(axis=0)
    tier, value = (table[0] for table in part.cells)
    key = places(tier, value)
    return (key == key.min()) & (tier < INFEASIBLE)


def _worse(part: Judged, alpha: float) -> set[int]:
    """Than the row's leader. Any could have led, so the correction is for all pairs."""
    samples, leader = seeds.samples(part), int(part.ranks.mean(axis=0).argmin())
    others = [c for c in range(len(samples)) if c != leader]
    found = [seeds.by_seeds(samples[leader], samples[c]) for c in others]
    p = statistics.holm(np.array([f.p for f in found]), math.comb(len(samples), 2))
    return {c for c, f, p in zip(others, found, p, strict=True) if p < alpha and f.effect > 0}


def _cell(data: Judged, value: float) -> Cell:
    name = data.measure.name
    if np.isnan(value):  # as where the problem has no solution to measure from
        return Cell("-", value)
    if name == "gap" and data.is_relative(data.reference).all():
        return percentage(float(value))
    return Cell(for_people(name, float(value)), float(value))


def _caption(data: Judged, shown: Judged, alpha: float) -> str:
    over = "over seeds" if shown.measure.mean else "median over seeds"
    over += ", then the mean over each group's problems" * bool(data.features)
    ranked = f" (ranking {data.measure.text})" * bool(data.measure.text.startswith("solved"))
    return (
        f"{shown.measure.text}, {over}. The best of a row is bold{ranked}; * is significantly "
        f"worse than it at the {alpha:g} level, judged by that row's seeds"
    )
