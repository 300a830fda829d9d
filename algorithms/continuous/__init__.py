"""Functions of a real vector over a box."""

__all__: list[str] = []
