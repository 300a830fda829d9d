"""The search for models that are plain sums. form.py finds such models, and rounds.py leads it."""

__all__: list[str] = []
