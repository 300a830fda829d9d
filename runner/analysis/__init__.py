"""From the store to tables, figures and conclusions."""

__all__: list[str] = []
