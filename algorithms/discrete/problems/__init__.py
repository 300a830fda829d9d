"""The paper's problems: each a reader, a plain scorer and a model."""

__all__: list[str] = []
