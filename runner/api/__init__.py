"""A file for each public verb. `runner` itself exports them."""

__all__: list[str] = []
