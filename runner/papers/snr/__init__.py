"""The experiments of Okano and Koda's paper on stochastic noise reaction and the TSP."""
