"""Linear programs and shortest paths.

`problem` has the linear program, which `program_files` reads and `mps_writer` writes. `paths` has
the shortest-path problem, which `graph_files` reads and `maze` generates.
"""

__all__: list[str] = []
