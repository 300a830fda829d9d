"""What a run may leave behind for another to meet: changed objects, imports and files."""

__all__: list[str] = []
