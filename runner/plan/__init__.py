"""From a sweep file to the runs it asks for."""

__all__: list[str] = []
