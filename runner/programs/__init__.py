"""External programs as solvers."""
