"""The parts of `runner reproduce`, which sets a paper's published figures beside ours.

`paper` reads what a paper claims and which sweeps test it. `evidence` hands the finished sweeps to
the code that measures them. The papers themselves are in `runner.papers`.
"""

__all__: list[str] = []
