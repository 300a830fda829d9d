"""Reads published best known values, and finds the one that belongs to each problem."""

from runner.plan.best_known.formats import read_table

__all__ = ["read_table"]
