"""Objects of our own classes, as a script may pass them to `runner.sweep`.

Their run ids and stored pickles hold our modules', classes' and attributes' names. A release
records them by running this file in its checkout, with the folder to write to as the argument.
"""

import base64
import gzip
import json
import sys
import tempfile
from pathlib import Path

import cloudpickle
import numpy as np

import algorithms
import algorithms.discrete as discrete
import runner
from tests.support import instances

FILES = {
    "a.gap": instances.GAP,
    "a.nurse": instances.NURSE,
    "a.ctt": instances.CTT,
    "a.lp": "Maximize\n o: x + 2 y\nSubject To\n c: x + y <= 4\nGeneral\n y\nEnd\n",
    "a.gr": "p sp 3 2\na 1 2 4\na 2 3 1\n",
    "a.tsp": "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
    "1 0 0\n2 3 0\n3 0 4\nEOF\n",
}
KEYS = {"a.gap": {"instance": 1}, "a.gr": {"source": 1, "target": 3}}
GENERATED = ("random-tsp", "maze", "queens", "sphere", "rastrigin", "schwefel", "rosenbrock")
GENERATED += ("shubert", "cosine-sum", "cosine-bowl", "camel", "five-peaks")


def model():
    made = algorithms.Model()
    x, order = made.variables(3, range(4), name="x"), made.permutation(3, name="order")
    made.add(discrete.all_different(x))
    made.add(x.sum() >= 4, weight=2)
    made.minimise(discrete.maximum(x) + discrete.lookup([5, 1, 3], order[0]))
    return made


def our_objects():
    """Every public name, every built-in solver's function, and a problem of every kind."""
    found = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (algorithms, discrete)
        for name in module.__all__
    }
    for row in runner.catalogue():
        if row["type"] == "solver":
            found[row["name"]] = algorithms.load_solver(row["name"]).function
    found |= {kind: algorithms.load_problem(kind) for kind in GENERATED}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            Path(folder, name).write_text(text)
            found[name] = algorithms.load_problem(Path(folder, name), **KEYS.get(name, {}))
    found["model"] = model()
    found["function"] = algorithms.ContinuousProblem(np.sum, [[0, 1]])
    return found


if __name__ == "__main__":
    from algorithms.usercode.fingerprint import Fingerprint

    recorded = {
        name: [Fingerprint(thing).digest, base64.b64encode(cloudpickle.dumps((thing, {}))).decode()]
        for name, thing in our_objects().items()
    }
    Path(sys.argv[1], "our-objects.json.gz").write_bytes(
        gzip.compress(json.dumps(recorded).encode())
    )
