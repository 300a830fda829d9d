"""The only code that imports Ray."""

__all__: list[str] = []
