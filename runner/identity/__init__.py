"""What a run consists of and is known by."""

__all__: list[str] = []
