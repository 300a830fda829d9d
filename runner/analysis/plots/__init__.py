"""Plots, in two steps: cells become plain data, and that is drawn.

`kinds.py` lists the kinds of plot, each of which returns the data that `charts.py` defines.
`static.py` draws those with Matplotlib, and `interactive.py` with plotly.js.
"""

__all__: list[str] = []
