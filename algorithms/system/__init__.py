"""What the process offers a run: a clock, usage figures, scratch files and random seeds."""

__all__: list[str] = []
