"""The tour heuristics that solvers share. Most are compiled, so import them in `run.untimed()`.

- `geometry` gives them distances and neighbours.
- `addition`, `one_tree` and `christofides` serve the formulations of SNR.
- `candidates`, `greedy`, `array_tour`, `exchange` and `kicks` make up Lin-Kernighan, which
  `algorithms.tsp.local_search` drives.
"""

__all__: list[str] = []
