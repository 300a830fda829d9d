"""The sweeps and claims that reproduce Hayashi's paper on the slime-mould algorithm."""
