"""The tests of differences between cells, and the words that report them."""

__all__: list[str] = []
