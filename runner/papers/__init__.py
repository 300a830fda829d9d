"""The papers that `runner reproduce` can test, with a folder for each.

A folder holds the paper's sweep files, its published figures in paper.toml, and a measure.py that
works out our figures from the finished sweeps.
"""

__all__: list[str] = []
