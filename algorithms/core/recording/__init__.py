"""The runner's side of a run: counting, tracing, and telling how the solver ended."""

__all__: list[str] = []
