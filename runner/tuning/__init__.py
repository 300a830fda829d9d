"""Finding good parameters by iterated racing, after López-Ibáñez et al., "The irace package".

Begin at `tuner.py`, which joins the other files. `candidates.py` and `search.py` propose settings,
`racing.py` decides which to run next from their `scores.py`, and `supply.py` gets those runs made.
`holdout.py` then tests the best against the defaults, and `winner.py` writes it to a file.
"""
