def nudge(x, rng, step):
    return x + step * rng.normal(size=x.size)
