"""Planning: from a sweep file to the checked runs that it asks for.

Begin at `plan.py`, whose `Plan` goes through these steps:

1. `sweep_file` reads the file and checks its structure.
2. `solvers` and `problems` give each entry its definition. Both expand its parameters with
   `grids`, and ask `own_code` about any code of the user's.
3. `best_known` and `budgets.py` give each problem its best known value and its limits.
"""

__all__: list[str] = []
