"""A Boltzmann machine that learns its weights from the objective.

After Oguma, "強化学習をとり入れたボルツマン・マシンによる非線形計画問題の大域的最適解の解法". The solver is in
`search`, so begin there.
"""

__all__: list[str] = []
