"""Slime-mould dynamics for linear programs and shortest paths, after Hayashi's paper.

Start at `search`, the solver, or at `dynamics`, which is the paper's algorithm.

- `variants` chooses between `dynamics` and `repriced`, our extension to any linear program.
- Both work on the `standard` form of a program, and solve for `pressures` at each step.
  `repriced` first applies `scaling`.
- `program` runs a variant on a linear program, and `certify` decides what that has proved.
- `network` runs a variant on a graph, and `mould` offers that as an object.
"""

__all__: list[str] = []
