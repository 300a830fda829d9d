"""Fills the Jinja templates of the report and the dashboard.

`table`, `plot` and `panel` turn frames and plots into the dictionaries that the macros in
`templates/parts.html` take. All text is escaped, as labels and errors come from users' code.
"""

import base64
import json
from collections.abc import Callable
from importlib import resources
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from algorithms.core.errors import InputError
from runner.analysis.plots import interactive, static
from runner.analysis.plots.charts import Boxes, Chart, HeatMap, Lines, Picture, Plot
from runner.analysis.tables.formats import Printed, for_people, for_reading, numeric

MAX_ROWS = 2_000


def _cell(value: Any, column: str = "") -> str:
    """The filter `cell`: a value as a table shows it, with parameters as name=value."""
    if isinstance(value, dict) and column != "solution":
        return ", ".join(f"{k}={for_people('', v)}" for k, v in value.items() if v is not None)
    return for_people(column, value)


templates = Environment(
    loader=PackageLoader("runner.analysis.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.globals["numeric"] = numeric
templates.tests["printed"] = lambda value: isinstance(value, Printed)
templates.filters["cell"] = _cell
templates.filters["thousands"] = "{:,}".format


def render(template: str, **values: Any) -> str:
    """Return the template of this name, filled with these values."""
    return templates.get_template(template).render(values)


def asset(name: str) -> str:
    """Return the text of the script or style sheet of this name."""
    if name == "plotly.js":
        return resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    return resources.files("runner.analysis.web").joinpath("static", name).read_text("utf-8")


def table(frame: pd.DataFrame) -> dict[str, Any]:
    """Return the frame's first rows, its footer and its caption, for the macro `table`."""
    rows = for_reading(frame.head(MAX_ROWS))
    body = len(rows) - frame.attrs.get("footer", 0)
    return {
        "columns": list(rows[0] if rows else frame.columns),
        "rows": rows[:body],
        "footer": rows[body:],
        "hidden": max(0, len(frame) - MAX_ROWS),
        "caption": frame.attrs.get("measure", ""),
    }


def plot(title: str, make: Callable[[], Plot]) -> dict[str, Any]:
    """Return the title, panels and caption of the plot that `make` gives, for the macro `section`.

    A plot that the data cannot give has no panels, and its caption says why.
    """
    try:
        made = make()
    except InputError as error:
        return {"title": title, "panels": [], "caption": f"Not shown: {error}."}
    return {"title": title, "panels": list(map(panel, made.panels)), "caption": made.caption}


def panel(chart: Chart) -> dict[str, Any]:
    """Return a chart as a plotly.js figure or as an image, for the macro `panel`."""
    if isinstance(chart, Lines | Boxes | HeatMap):
        return {"figure": json.dumps(interactive.figure(chart), separators=(",", ":"))}
    # As pixels, a tour of any length takes the same room.
    format, mime = ("png", "png") if isinstance(chart, Picture) else ("svg", "svg+xml")
    content = static.render(static.draw(Plot([chart])), format, dpi=100)
    return {
        "image": f"data:image/{mime};base64,{base64.b64encode(content).decode()}",
        "alt": chart.title,
    }
