"""`runner.reproduce`: a paper's experiments, with its figures beside ours."""

import importlib
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from algorithms.core.errors import choose
from runner.analysis.files import writing
from runner.analysis.plots import static
from runner.analysis.plots.charts import Beside, Plot
from runner.driver.finish import announce, finish, register
from runner.driver.options import Options
from runner.errors import SweepError
from runner.plan.plan import Plan
from runner.plan.spec import Resources
from runner.reproduction.evidence import Evidence, Findings
from runner.reproduction.paper import CONTROL, Paper, Part
from storage import leases
from storage.location import Location
from storage.store import Store

log = logging.getLogger("runner")


def reproduce(
    paper: str,
    db: Location = None,
    *,
    data: str | os.PathLike[str] | None = None,
    quick: bool = False,
    only: Sequence[str] = (),
    output: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Run a paper's sweeps and return a verdict per claim. Plots and tables go into `output`.

    Our own controls come last, with no paper's figure and the verdict "control".
    Without `data`, the parts that need public instances are left out. `only` names some parts.
    """
    found, options = Paper.named(paper), Options(workers, address, progress=progress)
    names = [choose(name, found.parts, "part") for name in only] or found.parts
    parts = {name: found.parts[name] for name in names}
    possible = {name: part for name, part in parts.items() if data or not part.data}
    plans = {
        sweep: Plan(found.sweep(sweep, part, Path(data) if data else None, quick))
        for part in possible.values()
        for sweep in part.sweeps
    }
    options.check()
    folder = Path(output or f"reproduce-{found.folder.name.replace('_', '-')}")
    log.info("%s%s", found.title, " (quick: fewer, smaller runs, so verdicts are rough)" * quick)
    rows: list[dict[str, Any]] = []
    controls: list[dict[str, Any]] = []
    with Store(db, create=True) as store:
        evidence = _run_all(store, plans, options)
        measure = importlib.import_module(f"runner.papers.{found.folder.name}.measure")
        for name, part in parts.items():
            findings = getattr(measure, name)(evidence) if name in possible else None
            rows += _verdicts(name, part, findings, quick and found.other_instances(part))
            controls += _controls(name, part, findings)
            if findings:
                _save(findings, folder)
    for collection in {
        part.data for name, part in parts.items() if name not in possible and part.data
    }:
        log.warning("Some claims were not run. %s", found.advice(collection))
    table = pd.DataFrame(rows + controls)
    _save(Findings({}, _overview(table), {"claims": table}), folder)
    log.info("Plots and tables are in %s.", folder)
    return table


def _run_all(store: Store, plans: dict[str, Plan], options: Options) -> Evidence:
    records = {name: register(store, plan) for name, plan in plans.items()}
    with ExitStack() as stack:
        if any(leases.unfinished(store, record["id"]) for record in records.values()):
            from runner.cluster.launch import one_ray

            stack.enter_context(one_ray(Resources(), options.workers, options.address))
        for name, record in records.items():
            announce(store, record, plans[name].size)
            report = finish(store, record, options)
            if report.done < report.total:
                raise SweepError(
                    f"{report.total - report.done} run(s) of '{report.name}' did not finish"
                )
    return Evidence(store, records)


def _verdicts(
    name: str, part: Part, findings: Findings | None, elsewhere: bool
) -> Iterator[dict[str, Any]]:
    for key, claim in part.claims.items():
        row = {"part": name, "claim": claim.text, "paper": claim.paper, "ours": None}
        if findings is None:
            yield row | {"verdict": "not run: needs --data"}
        elif key not in findings.ours:
            yield row | {"verdict": "not run: left out of --quick"}
        else:
            paper, ours = claim.paper, float(findings.ours[key])
            verdict = (
                "none: measured on other instances" if elsewhere else claim.verdict(paper, ours)
            )
            yield row | {"paper": paper, "ours": ours, "verdict": verdict}


def _controls(name: str, part: Part, findings: Findings | None) -> Iterator[dict[str, Any]]:
    for key, text in part.controls.items():
        ours = float(findings.ours[key]) if findings else None
        yield {"part": name, "claim": text, "paper": None, "ours": ours, "verdict": CONTROL}


def _overview(table: pd.DataFrame) -> dict[str, Plot]:
    measured = table[table.ours.notna() & table.paper.notna()]
    if measured.empty:
        return {}
    paper, ours = (measured[column].to_numpy(float) for column in ("paper", "ours"))
    chart = Beside("The paper's figures and ours", measured.claim.tolist(), paper, ours)
    return {"claims": Plot([chart], ["Each pair of bars has its own scale."])}


def _save(findings: Findings, folder: Path) -> None:
    for name, plot in findings.plots.items():
        static.save(static.draw(plot), folder / f"{name}.png")
    for name, table in findings.tables.items():
        with writing(folder / f"{name}.csv") as path:
            table.to_csv(path, index=False)
