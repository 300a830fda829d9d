"""The sweeps and claims of Tanabe's paper on incremental evaluation."""
