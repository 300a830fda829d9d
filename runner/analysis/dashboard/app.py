"""The dashboard: the report's views, live and read-only."""

import threading
import time
from contextlib import suppress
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
_ASSETS = {"plotly.js": "text/javascript", "page.js": "text/javascript", "page.css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data: blob:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class _Kept:
    """A sweep's rendered analysis."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.page, self.until = "", 0.0
        self.state: object = None


class Dashboard:
    """The pages of one store, as the Flask application `app`."""

    def __init__(self, db: Location, access: Access) -> None:
        self._opened = cache(lambda: Store(db))
        self._analyses = lru_cache(maxsize=8)(lambda name: _Kept())
        with suppress(*[NoStore] * is_server(db)):  # a new server has no tables until a first sweep
            self._store()
        self.app = app = Flask(__name__, static_folder=None)
        app.before_request(access.check)
        app.after_request(lambda response: response.headers.update(_HEADERS) or response)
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
        if not (store := self._opened()).backend.is_current():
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
        (status,) = Results(self._store()).status(self._chosen("name")["name"])
        return self._page("sweep.html", status=status)

    def _analysis(self) -> str:
        """Redone when the sweep has moved on, but never for over a fifth of the time."""
        sweep = self._chosen("name")
        counts = queries.counts(self._store(), sweep["id"])
        state = sweep["started_at"], counts["done"], counts["failed"], counts["timeout"]
        kept = self._analyses(sweep["name"])
        with kept.lock:
            began = time.monotonic()
            if kept.state != state and (began > kept.until or not counts["drivers"]):
                cells = Cells.of(load(self._store(), [sweep]))
                kept.page = self._page("analysis.html", **analysis(cells))
                kept.state, kept.until = state, began + 5 * (time.monotonic() - began)
        return f'<div id="analysis">{kept.page}</div>'

    def _runs(self) -> str:
        sweep, page = self._chosen("sweep"), min(max(request.args.get("page", 0, int), 0), 10**9)
        filters = {key: request.args.get(key, "") for key in ("problem", "label", "status")}
        store = self._store()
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

    def _chosen(self, argument: str) -> queries.Record:
        return find_sweep(self._store(), request.args.get(argument))
