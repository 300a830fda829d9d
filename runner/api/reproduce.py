"""`runner.reproduce`: run a paper's experiments, and put its figures beside ours.

A paper's folder in `runner/papers` divides it into parts. Each part has sweeps to run, and a function
in `measure.py` that works out our findings from them. A claim is a number that the paper prints, and a
control is a number of our own that the paper has nothing for.
"""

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
from runner.plan.sweep_file.spec import Resources
from runner.reproduction.evidence import Evidence, Findings
from runner.reproduction.paper import CONTROL, Paper, Part
from storage import leases
from storage.location import Location
from storage.store import Store

log = logging.getLogger("runner")

Row = dict[str, Any]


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
    """Run a paper's experiments, and say of each of its claims whether we reproduce it.

    Only the runs that the store lacks are made, so calling it again resumes.

    Args:
        paper: `"snr"`, `"physarum"`, `"tunneling"`, `"boltzmann"` or `"diff-eval"`.
        db: The store, as a path or a URL; by default `$RUNNER_DB`, or else `results.db`. It is
            made if it does not exist.
        data: The folder with the public instances that some parts of a paper need. Without it,
            those parts are left out, and a warning says where to get them.
        quick: Whether to make fewer and smaller runs, which gives only rough verdicts.
        only: The names of the parts to run; by default all.
        output: The folder to write plots and tables to; by default `reproduce-PAPER`.
        workers: The most runs at once; by default as many as fit.
        address: An existing Ray cluster to run on, as `HOST:6379` or `auto`.
        progress: Whether to show progress while runs are made.

    Returns:
        A row for each claim, and then for each control experiment of our own, with these columns.

        - `part`, `claim`: the part of the paper, and what is measured.
        - `paper`, `ours`: the paper's figure and our own, each missing where there is none.
        - `verdict`: `"reproduced"` or `"control"`; or else `"not reproduced"`, `"not run"` or
          `"none"`, followed by the reason.

    Raises:
        InputError: If there is no such paper or part, or `data` lacks an instance.
        StoreError: If the store cannot be used.
        SweepError: If any run does not finish.
        KeyboardInterrupt: If it is interrupted, once the finished runs are stored.
    """
    publication = Paper.named(paper)
    names = [choose(name, publication.parts, "part") for name in only] or publication.parts
    parts = {name: publication.parts[name] for name in names}
    runnable = {name: part for name, part in parts.items() if data or not part.data}
    plans = {
        sweep: Plan(publication.sweep(sweep, part, Path(data) if data else None, quick))
        for part in runnable.values()
        for sweep in part.sweeps
    }
    options = Options(workers, address, progress=progress)
    options.check()
    folder = Path(output or f"reproduce-{publication.folder.name.replace('_', '-')}")
    caveat = " (quick: fewer, smaller runs, so verdicts are rough)" if quick else ""
    log.info("%s%s", publication.title, caveat)
    claims: list[Row] = []
    controls: list[Row] = []
    with Store(db, create=True) as store:
        evidence = _run_all(store, plans, options)
        measure = importlib.import_module(f"runner.papers.{publication.folder.name}.measure")
        for name, part in parts.items():
            findings = getattr(measure, name)(evidence) if name in runnable else None
            on_other_instances = quick and publication.other_instances(part)
            claims += _claim_rows(name, part, findings, on_other_instances)
            controls += _control_rows(name, part, findings)
            if findings:
                _save(findings, folder)
    lacking = [part.data for name, part in parts.items() if name not in runnable and part.data]
    for collection in dict.fromkeys(lacking):
        log.warning("Some claims were not run. %s", publication.advice(collection))
    table = pd.DataFrame(claims + controls)
    _save(Findings({}, _overview(table), {"claims": table}), folder)
    log.info("Plots and tables are in %s.", folder)
    return table


def _run_all(store: Store, plans: dict[str, Plan], options: Options) -> Evidence:
    """Finish all these sweeps on one Ray, which is started only if any has runs to make."""
    records = {name: register(store, plan) for name, plan in plans.items()}
    with ExitStack() as stack:
        if any(leases.unfinished(store, record["id"]) for record in records.values()):
            from runner.cluster.launch import one_ray  # loads Ray

            stack.enter_context(one_ray(Resources(), options.workers, options.address))
        for name, record in records.items():
            announce(store, record, plans[name].size)
            report = finish(store, record, options)
            if report.done < report.total:
                raise SweepError(
                    f"{report.total - report.done} run(s) of '{report.name}' did not finish"
                )
    return Evidence(store, records)


def _claim_rows(
    name: str, part: Part, findings: Findings | None, on_other_instances: bool
) -> Iterator[Row]:
    """Yield a row for each claim of the part called `name`. It has no findings if it was not run."""
    for key, claim in part.claims.items():
        ours = None
        if findings is None:
            verdict = "not run: needs --data"
        elif key not in findings.ours:
            verdict = "not run: left out of --quick"
        elif on_other_instances:
            ours = float(findings.ours[key])
            verdict = "none: measured on other instances"
        else:
            ours = float(findings.ours[key])
            verdict = claim.verdict(claim.paper, ours)
        yield {
            "part": name,
            "claim": claim.text,
            "paper": claim.paper,
            "ours": ours,
            "verdict": verdict,
        }


def _control_rows(name: str, part: Part, findings: Findings | None) -> Iterator[Row]:
    for key, text in part.controls.items():
        ours = float(findings.ours[key]) if findings else None
        yield {"part": name, "claim": text, "paper": None, "ours": ours, "verdict": CONTROL}


def _overview(table: pd.DataFrame) -> dict[str, Plot]:
    """Return a plot, by its name, of all the claims that have both figures; or none."""
    measured = table[table.ours.notna() & table.paper.notna()]
    if measured.empty:
        return {}
    chart = Beside(
        "The paper's figures and ours",
        measured.claim.tolist(),
        measured.paper.to_numpy(float),
        measured.ours.to_numpy(float),
    )
    return {"claims": Plot([chart], ["Each pair of bars has its own scale."])}


def _save(findings: Findings, folder: Path) -> None:
    for name, plot in findings.plots.items():
        static.save(static.draw(plot), folder / f"{name}.png")
    for name, table in findings.tables.items():
        with writing(folder / f"{name}.csv") as path:
            table.to_csv(path, index=False)
