"""Finding good parameters by iterated racing, after López-Ibáñez et al., "The irace package"."""
