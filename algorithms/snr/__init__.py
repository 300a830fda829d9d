"""Stochastic noise reaction (SNR), its formulations of the TSP, and its baselines.

After Okano and Koda, "A Gradient Method Using Gaussian White Noise and Its Application to the
TSP". The method is in `search`, so begin there.
"""

__all__: list[str] = []
