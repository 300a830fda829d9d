"""The pages of `runner serve`."""

__all__: list[str] = []
