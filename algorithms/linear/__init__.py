"""Linear programs and shortest paths, with their file formats."""

__all__: list[str] = []
