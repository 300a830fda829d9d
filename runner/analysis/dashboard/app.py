"""The dashboard's Flask application: read-only pages of a store's sweeps and runs.

A page's script asks for its live parts again every few seconds. A sweep's analysis, which is the
body of its report, is slow to make, so it has a route of its own and is cached.

A cell is the runs of one configuration (a solver with one setting of its parameters) on one
problem, and `Cells` holds all those of an analysis.
"""

import threading
import time
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

from flask import Flask, Response, abort, request, url_for

from algorithms.core.errors import InputError
from runner.analysis.cells.cells import Cells
from runner.analysis.cells.loading import load
from runner.analysis.dashboard.access import Access
from runner.analysis.dashboard.run_page import run_details
from runner.analysis.results import Results
from runner.analysis.web import pages
from runner.analysis.web.report import analysis
from runner.lookup import find_sweep
from storage import queries
from storage.errors import NoStore, StoreError
from storage.location import Location, is_server
from storage.store import Store

_PAGE_SIZE = 200
_MAX_PAGE = 10**9
_CACHED_SWEEPS = 8
_TIME_PER_ANALYSIS = 5
"""A running sweep's analyses begin at least this many times their own duration apart."""
_ASSETS = {"plotly.js": "text/javascript", "page.js": "text/javascript", "page.css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data: blob:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


@dataclass
class _CachedAnalysis:
    """A sweep's rendered analysis.

    Attributes:
        page: Its HTML.
        progress: How far the sweep had got when that was made.
        fresh_until: While the sweep runs, it is not made again before this time.
        lock: Lets one thread make it while the others wait.
    """

    page: str = ""
    progress: object = None
    fresh_until: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


class Dashboard:
    """The pages of one store.

    Args:
        db: The store's path or URL.
        access: The check that each request must pass.

    Attributes:
        app: The Flask application that serves them.
    """

    def __init__(self, db: Location, access: Access) -> None:
        self._opened = cache(lambda: Store(db))
        self._analyses = lru_cache(maxsize=_CACHED_SWEEPS)(lambda name: _CachedAnalysis())
        try:
            self._store()
        except NoStore:
            if not is_server(db):  # a new server has no tables until a first sweep
                raise
        self.app = app = Flask(__name__, static_folder=None)
        app.before_request(access.check)
        app.after_request(_add_headers)
        app.register_error_handler(InputError, lambda error: (self._message(error), 404))
        app.register_error_handler(StoreError, lambda error: (self._message(error), 503))
        app.add_url_rule("/", "index", self._index)
        app.add_url_rule("/sweep", "sweep", self._sweep)
        app.add_url_rule("/runs", "runs", self._runs)
        app.add_url_rule("/run/<run_id>", "run", self._run)
        app.add_url_rule("/_analysis", "analysis", self._analysis)
        app.add_url_rule("/_assets/<name>", "asset", self._asset)
        app.add_url_rule("/health", "health", lambda: "ok")

    def _store(self) -> Store:
        """Return the open store, opening it anew if its file has been replaced."""
        store = self._opened()
        if not store.backend.is_current():
            self._opened.cache_clear()
            self._analyses.cache_clear()
            store.close()
        return self._opened()

    def _page(self, template: str, **values: Any) -> str:
        return pages.render(template, url_for=url_for, **values)

    def _message(self, error: Exception) -> str:
        return self._page("message.html", message=str(error))

    def _index(self) -> str:
        try:
            return self._page("index.html", sweeps=Results(self._store()).status())
        except NoStore:
            return self._page("index.html", sweeps=[])

    def _sweep(self) -> str:
        (status,) = Results(self._store()).status(self._requested_sweep("name")["name"])
        return self._page("sweep.html", status=status)

    def _analysis(self) -> str:
        """Return a sweep's analysis, made again if the sweep has moved on and it is not too soon."""
        sweep = self._requested_sweep("name")
        counts = queries.counts(self._store(), sweep["id"])
        progress = sweep["started_at"], counts["done"], counts["failed"], counts["timeout"]
        cached = self._analyses(sweep["name"])
        with cached.lock:
            began = time.monotonic()
            too_soon = counts["drivers"] and began <= cached.fresh_until
            if cached.progress != progress and not too_soon:
                cells = Cells.of(load(self._store(), [sweep]))
                cached.page = self._page("analysis.html", **analysis(cells))
                cached.progress = progress
                cached.fresh_until = began + _TIME_PER_ANALYSIS * (time.monotonic() - began)
        return f'<div id="analysis">{cached.page}</div>'

    def _runs(self) -> str:
        sweep = self._requested_sweep("sweep")
        page = min(max(request.args.get("page", 0, int), 0), _MAX_PAGE)
        filters = {key: request.args.get(key, "") for key in ("problem", "label", "status")}
        store = self._store()
        # One row more than a page tells whether there is a next page.
        rows = queries.page_of_results(
            store, sweep["name"], filters, page * _PAGE_SIZE, _PAGE_SIZE + 1
        )
        choices = {
            "problem": [problem["name"] for problem in queries.problems(store, sweep["id"])],
            "label": list(dict.fromkeys(c["label"] for c in queries.configs(store, sweep["id"]))),
            "status": ["pending", "running", "done", "failed", "timeout"],
        }
        paging = {"page": page, "more": len(rows) > _PAGE_SIZE, "rows": rows[:_PAGE_SIZE]}
        return self._page(
            "runs.html", name=sweep["name"], filters=filters, choices=choices, **paging
        )

    def _run(self, run_id: str) -> str:
        return self._page("run.html", **run_details(self._store(), run_id))

    def _asset(self, name: str) -> Response:
        if name not in _ASSETS:
            abort(404)
        return Response(
            pages.asset(name), mimetype=_ASSETS[name], headers={"Cache-Control": "max-age=600"}
        )

    def _requested_sweep(self, argument: str) -> queries.Record:
        """Return the sweep that this argument of the request names, or else the latest."""
        return find_sweep(self._store(), request.args.get(argument))


def _add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
