"""The tests behind a comparison, and the words that report them."""

__all__: list[str] = []
