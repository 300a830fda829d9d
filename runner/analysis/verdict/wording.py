"""The sentence on top."""

import math
from typing import Any

import numpy as np
import pandas as pd

from runner.analysis.data import FAILED, TIMEOUT
from runner.analysis.judged import Judged
from runner.analysis.measures import INFEASIBLE, WORST
from runner.analysis.verdict.seeds import best_p


def show_p(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def conclusion(data: Judged, leader: pd.DataFrame, sizes: tuple[Any, Any], level: float) -> str:
    """From the leader's pairs, and its and the runner-up's numbers of seeds on each problem.

    `level` is what an uncorrected p must be under to be significant by itself.
    """
    tiers = data.observations.tier
    if (tiers == WORST).all():
        return _nothing_counts(data)
    aside = " No run is feasible, so this is by violation." * bool((tiers >= INFEASIBLE).all())
    return _ranked(data, leader, sizes, level) + aside


def _ranked(data: Judged, leader: pd.DataFrame, sizes: tuple[Any, Any], level: float) -> str:
    first, problems = leader.iloc[0], len(data.problems)
    seeded = "p_seeds" in leader
    beaten = leader.significant_seeds & (leader.effect_seeds > 0) if seeded else leader.significant
    beaten = beaten if seeded else beaten & (leader.effect > 0)
    p = show_p(first.p_seeds if seeded else first.p)
    if problems > 1:
        lead = f"on {first.wins} of {problems} problems"
    else:
        ties = f" (and ties in {first.ties:.0%})" * bool(first.ties >= 0.005)
        lead = f"in {first.wins:.0%} of pairs of runs{ties} on {data.problems[0]['name']}"
    others = f"{beaten.sum()} of the {len(leader)} others."
    if beaten.iloc[0]:
        rest = f" It beats {others}" * (len(leader) > 1)
        if not seeded:
            return f"{first.a} beats {first.b} {lead} ({p}).{rest}"
        return (
            f"{first.a} beats {first.b} on these problems, judged by seeds ({p}), and is ahead "
            f"{lead}.{rest} {_elsewhere(first, problems, level)}"
        )
    rest = f" {first.a} does beat {others}" * bool(beaten.any())
    if first.wins == first.losses == 0:
        where = "on every problem" if problems > 1 else "in every run"
        return f"{first.a} and {first.b} tie {where}.{rest}"
    if not (first.effect_seeds if seeded else first.effect):
        return f"{first.a} and {first.b} are level: each is as often ahead as behind.{rest}"
    if data.imported.any() and min(size.max() for size in sizes) == 1:
        return f"{first.a} leads {first.b} {lead}, but that is too little to tell with imported values ({p}).{rest}"
    if problems > 1 and not seeded:
        if problems < (needed := _problems_needed(level)):
            return (
                f"{first.a} leads {first.b} {lead}, but there are too few runs to tell: use at "
                f"least {_seeds_needed(problems, level)} seeds, or {needed} problems.{rest}"
            )
    elif best_p(*sizes) >= level:
        return (
            f"{first.a} leads {first.b} {lead}, but there are too few runs to tell: use at least "
            f"{_seeds_needed(problems, level)} seeds.{rest}"
        )
    return f"{first.a} leads {first.b} {lead}, but that could be chance ({p}).{rest}"


def _elsewhere(first: pd.Series, problems: int, level: float) -> str:
    if first.significant and first.effect > 0:
        return f"Expect that lead on other problems like them too ({show_p(first.p)})."
    if problems < (needed := _problems_needed(level)):
        return f"There are too few problems to tell whether that generalises: it takes at least {needed}."
    return f"Whether that holds on other problems like them is not shown ({show_p(first.p)})."


def _problems_needed(level: float) -> int:
    return math.floor(math.log2(1 / level)) + 2


def _seeds_needed(problems: int, level: float) -> int:
    sizes = (np.full(problems, seeds) for seeds in range(2, 200))
    return next((int(n[0]) for n in sizes if best_p(n, n) < level), 200)


def _nothing_counts(data: Judged) -> str:
    status = data.runs.status
    counts = {
        "timed out": (status == TIMEOUT).sum(),
        "failed": (status == FAILED).sum(),
        "ended with no solution" if data.measure.of_cost else "ended unsolved": (
            status < FAILED
        ).sum(),
    }
    hint = " --count-timeouts ranks them by what they had found." * bool(
        ((status == TIMEOUT) & (data.runs.violation == 0)).any()
    )
    told = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"No run counts, so none is best: {told}.{hint}"
