"""Local search on a model.

The files here serve every search: prepared.py readies a model, record.py keeps the best solution,
and reporting.py tells the run of it. Each folder holds one family of searches:

- general: tabu search and annealing on any model.
- permutations: for one permutation whose cost is a sum over pairs, as in a tour.
- sums: for models whose cost and constraints are plain sums, as in a 0/1 program.
"""

__all__: list[str] = []
