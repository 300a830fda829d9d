"""Finding, identifying, shipping and importing users' code."""

__all__: list[str] = []
