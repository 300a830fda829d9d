"""Seeded property tests on every parser of ours: respelled files read the same, damaged ones never crash."""

import gzip
import random
import re
from pathlib import Path

import numpy as np
import pytest

from algorithms import InputError, load_problem
from runner.plan.best_known import read_table
from runner.plan.plan import Plan
from tests.support.instances import CTT, GAP, NURSE
from tests.support.sweeps import ROOT, SQUARE

MATRIX = """\
NAME: m
TYPE: TSP
DIMENSION: 4
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: UPPER_ROW
EDGE_WEIGHT_SECTION
3 5 9
4 7
2
EOF
"""
GRAPH = "c four towns\np sp 4 5\na 1 2 7\na 2 3 1\na 1 3 9\na 3 4 2\na 2 4 8\n"
EDGES = "from,to,length\n1,2,7\n2,3,1\n1,3,9\n3,4,2\n"
KNOWN = "name,value,status\nsquare,140,optimal\nother,12.5,best known\n"
JUNK = [
    "",
    "x",
    "-1",
    "0",
    "1.5",
    "nan",
    "inf",
    "1e999",
    "9" * 30,
    "99999",
    "é",
    ",",
    ":",
    "=",
    "|",
    '"',
    "²",
]


def distances(path):
    return load_problem(path).all_distances().tolist()


def arcs(path):
    problem = load_problem(path, source=1, target=4)
    return [
        problem.nodes[problem.tails].tolist(),
        problem.nodes[problem.heads].tolist(),
        problem.lengths.tolist(),
    ]


def model(path):
    stated = load_problem(path).model()
    return stated.graph.nodes, stated.goal, [constraint[1:] for constraint in stated.constraints]


def runs(path):
    return Plan(path).size


FILES = {
    "a.tsp": (SQUARE, distances),
    "matrix.tsp": (MATRIX, distances),
    "a.gr": (GRAPH, arcs),
    "edges.csv": (EDGES, arcs),
    "a.gap": (GAP, model),
    "a.nurse": (NURSE, model),
    "a.ctt": (CTT, model),
    "known.csv": (KNOWN, read_table),
    "sweep.toml": ((ROOT / "examples" / "quickstart.toml").read_text(), runs),
}


def read(name, content):
    Path(name).write_bytes(content)
    return FILES[name][1](Path(name))


@pytest.mark.parametrize("name", FILES)
def test_another_encoding_line_end_or_padding_reads_the_same(name):
    text, rng = FILES[name][0], random.Random(0)
    clean = read(name, text.encode())
    for _ in range(12):
        lines = [line + rng.choice(["", " ", "\t"]) for line in text.splitlines()]
        end = rng.choice(["\n", "\r\n", "\r"])
        content = (end.join(lines) + end * rng.randrange(3)).encode(
            rng.choice(["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
        )
        assert read(name, rng.choice([bytes, gzip.compress])(content)) == clean


def damaged(text, rng):
    lines, words = text.splitlines(keepends=True), list(re.finditer(r"[\w.]+", text))
    i, j, word = rng.randrange(len(lines)), rng.randrange(len(lines)), rng.choice(words)
    return rng.choice(
        [
            text[: rng.randrange(len(text))],
            "".join(lines[:i] + lines[i + 1 :]),
            "".join([*lines[:i], lines[j], *lines[i:]]),
            *[text[: word.start()] + rng.choice(JUNK) + text[word.end() :]] * 3,
        ]
    )


@pytest.mark.parametrize("name", FILES)
def test_damage_gives_a_message_or_a_problem_and_nothing_else(name):
    rng, refused = random.Random(1), 0
    for _ in range(300):
        text = damaged(FILES[name][0], rng)
        try:
            with np.errstate(all="raise", under="ignore"):
                read(
                    name,
                    text.replace("99999", "999").encode()
                    if name.endswith("toml")
                    else text.encode(),
                )
        except InputError:
            refused += 1
        except Exception as error:
            raise AssertionError(text) from error
    assert refused > 30


@pytest.mark.parametrize("name", [name for name in FILES if name != "sweep.toml"])
def test_a_number_spoilt_by_a_letter_is_refused_with_its_line(name):
    text = FILES[name][0]
    for number in re.finditer(r"(?<![\w.])\d[\d.]*", text):
        line = text.count("\n", 0, number.start()) + 1
        if name == "edges.csv" and text[number.end()] == ",":  # a node may be called anything
            continue
        with pytest.raises(InputError, match=rf"line {line}\b"):
            read(name, f"{text[: number.end()]}q{text[number.end() :]}".encode())


def test_node_numbers_saved_with_a_decimal_point_are_the_same_nodes():
    respelled = re.sub(r"\d", r"\g<0>.0", EDGES)
    assert read("edges.csv", respelled.encode()) == read("edges.csv", EDGES.encode())
