"""From a [[solvers]] entry to the configurations that it stands for."""
