import os
import time

from steps import nudge

from algorithms import Problem, Score


def bowl(x, *, centre: float = 1.0):
    return -((x - centre) ** 2).sum()


def below(x):
    return x[0] - 4


def climb(problem, run, *, step: float = 0.1, shape=(1, 2)):
    x = run.rng.uniform(problem.lower, problem.upper)
    fx = run.evaluate(x)
    while True:
        y = nudge(x, run.rng, step).clip(problem.lower, problem.upper)
        if (fy := run.evaluate(y)) < fx:
            x, fx = y, fy


def troubled(problem, run):
    run.log(heat=0.5)
    print("starting")
    run.evaluate(problem.upper)
    if run.seed == 1:
        raise ValueError("no luck")
    if run.seed == 2:
        time.sleep(60)


def stalls(problem, run):
    run.evaluate(problem.upper / (1 + run.seed))
    if run.seed == 2 and "STUDY_STALLS" in os.environ:
        time.sleep(60)


class Knapsack(Problem):
    sense = "max"

    def __init__(self, values):
        super().__init__()
        self.values, self.dimension = values, len(values)

    def score(self, chosen):
        return Score(float(sum(self.values[i] for i in chosen)), max(0.0, len(chosen) - 2.0))


def knapsack(path):
    return Knapsack([int(word) for word in path.read_text().split()])


def pick(problem, run):
    run.evaluate(run.rng.choice(problem.dimension, 2 + run.seed, replace=False))
