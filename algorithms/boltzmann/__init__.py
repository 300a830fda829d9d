"""A Boltzmann machine that learns its weights from the objective."""

__all__: list[str] = []
