"""What Jupyter shows."""

import sys
from collections.abc import Mapping
from html import escape
from typing import Any


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def as_html(fields: Mapping[str, Any]) -> str:
    """A table of one row."""
    shown = {name: value for name, value in fields.items() if value is not None}
    names = "".join(f"<th>{escape(name)}</th>" for name in shown)
    cells = (f"{value:.4g}" if isinstance(value, float) else str(value) for value in shown.values())
    return (
        f"<table><tr>{names}</tr><tr>{''.join(f'<td>{escape(c)}</td>' for c in cells)}</tr></table>"
    )


class Bar:
    """A progress bar that needs no widget extension."""

    def __init__(self, total: int) -> None:
        from IPython.display import display

        self._total = total
        self._handle = display(self._shown(0, "starting workers"), raw=True, display_id=True)

    def update(self, finished: int, text: str) -> None:
        self._handle.update(self._shown(finished, text), raw=True)

    def _shown(self, finished: int, text: str) -> dict[str, str]:
        bar = f'<progress value="{finished}" max="{self._total}"></progress> {escape(text)}'
        return {"text/html": bar, "text/plain": text}
