"""Searches for one permutation whose cost is a sum over pairs. pairs.py finds such models."""

__all__: list[str] = []
