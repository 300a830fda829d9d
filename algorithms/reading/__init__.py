"""From a file's bytes to text, tables and tokens."""

__all__: list[str] = []
