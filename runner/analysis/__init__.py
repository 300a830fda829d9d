"""Turns stored runs into tables, figures and conclusions. `results.py` is the way in.

`cells` computes the numbers, `stats` tests them, and `tables`, `plots`, `web` and `dashboard` show them.
"""

__all__: list[str] = []
