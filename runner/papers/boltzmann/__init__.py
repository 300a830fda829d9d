"""The experiments of Oguma's paper on a Boltzmann machine with reinforcement learning."""
