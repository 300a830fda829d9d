"""The paper's problems, and other families stated as models.

Each has a `model` for the solvers, and a plain `score` that shares no code with it.
"""

__all__: list[str] = []
