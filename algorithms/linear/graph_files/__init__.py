"""Reads shortest-path problems from files. Start at `reader`.

`dimacs` and `edge_list` each read one format into the `Edges` of `edges`. `edge_table` works out
which columns of an edge list mean what.
"""

__all__: list[str] = []
