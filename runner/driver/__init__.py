"""Works off a sweep that is in the store."""

__all__: list[str] = []
