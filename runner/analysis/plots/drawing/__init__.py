"""The parts of a Matplotlib figure, which `plots/static.py` puts together."""

__all__: list[str] = []
