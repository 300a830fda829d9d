"""A folder per paper: its sweep files, its published figures and how to measure ours."""

__all__: list[str] = []
