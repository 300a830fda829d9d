"""Makes a sweep that was submitted to a Ray cluster finish, whatever restarts meanwhile.

- `submissions` records in the store that a cluster is to finish a sweep.
- `autoresume` is the lasting process that gives such a sweep a new driver when it has none.
"""

__all__: list[str] = []
