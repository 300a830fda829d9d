"""Evaluating a model's graph, in full or only where a move changes it.

Start with flat.py, which turns the graph into arrays and defines slots and rows. Then levels.py
prepares the paper's evaluators, and evaluator.py runs them.
"""

__all__: list[str] = []
