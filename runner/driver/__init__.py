"""The driver: the process that works off a sweep once it is in the store.

- `changes` and `recheck` compare a plan with what was stored before it.
- `finish` takes a sweep to its end, by way of `loop`.
- In that loop, `feed` talks to the store and `dispatch` to the workers.
- `handover` and `detached` leave the sweep to a driver on a cluster.
- `service` gives a detached sweep another driver when it has lost its own.
"""

__all__: list[str] = []
