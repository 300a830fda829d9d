"""Shows reports and a sweep's progress as HTML, when the caller is a Jupyter notebook."""

import sys
from collections.abc import Mapping
from html import escape
from typing import Any


def in_notebook() -> bool:
    """Return whether this process is a Jupyter kernel, without importing IPython."""
    if "IPython" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")  # IPython in a terminal has none


def as_html(fields: Mapping[str, Any]) -> str:
    """Return a table of one row, with a column for each of the `fields` that is not None."""
    headings = cells = ""
    for name, value in fields.items():
        if value is not None:
            text = f"{value:.4g}" if isinstance(value, float) else str(value)
            headings += f"<th>{escape(name)}</th>"
            cells += f"<td>{escape(text)}</td>"
    return f"<table><tr>{headings}</tr><tr>{cells}</tr></table>"


class Bar:
    """A progress bar for `total` runs, which appears at once and needs no widget extension."""

    def __init__(self, total: int) -> None:
        from IPython.display import display

        self._total = total
        self._handle = display(self._output(0, "starting workers"), raw=True, display_id=True)

    def update(self, finished: int, text: str) -> None:
        """Redraw the bar with so many `finished` runs, and the `text` beside it."""
        self._handle.update(self._output(finished, text), raw=True)

    def _output(self, finished: int, text: str) -> dict[str, str]:
        bar = f'<progress value="{finished}" max="{self._total}"></progress> {escape(text)}'
        return {"text/html": bar, "text/plain": text}
