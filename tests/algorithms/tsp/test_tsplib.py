"""The TSPLIB reader."""

import csv
import gzip
import random

import numpy as np
import pytest

from algorithms import InputError, load_problem
from algorithms.tsp.tsplib import read_tour, read_tsplib
from tests.support.sweeps import DATA, SQUARE, needs_data

MATRIX = np.array([[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]])


def read(text):
    return read_tsplib(text.encode())


def explicit(layout, weights):
    header = f"DIMENSION: 4\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return read(f"{header}EDGE_WEIGHT_SECTION\n{weights}\n")


@pytest.mark.parametrize(
    ("metric", "point", "expected"),
    [
        ("EUC_2D", "1.5 2", 3),  # 2.5 rounds up, not to even
        ("CEIL_2D", "1 1", 2),
        ("ATT", "30 40", 16),
        ("MAN_2D", "1.2 -2.4", 4),
        ("MAX_2D", "1.2 -2.4", 2),
        ("EUC_3D", "2 3 6", 7),
        ("MAN_3D", "2 3 6", 11),
        ("MAX_3D", "2 3 6", 6),
        ("GEO", "0 1.30", 167),  # a degree and a half of the equator
        ("XRAY1", "350 3 6", 1000),
        ("XRAY2", "350 3 6", 800),
    ],
)
def test_each_edge_weight_type(metric, point, expected):
    origin = " 0" * len(point.split())
    body = f"NODE_COORD_SECTION\n1{origin}\n2 {point}\n3{origin}"
    assert read(f"DIMENSION: 3\nEDGE_WEIGHT_TYPE: {metric}\n{body}").distance(0, 1) == expected


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "9 1 2 3 1 9 4\n5 2 4 9 6 3 5 6 9"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_each_matrix_layout(layout, weights):
    assert (explicit(layout, weights).matrix == MATRIX).all()


COMMENTED = SQUARE.replace("TYPE : TSP", "COMMENT : Städte\nTYPE : TSP", 1)


@pytest.mark.parametrize(
    "content",
    [
        *(COMMENTED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        SQUARE.replace("square", "ましかく").encode("cp932"),
        SQUARE.replace("\n", "\r\n\r\n").replace(" ", "\t").lower().encode(),
        SQUARE.replace("EOF\n", "").replace(" :", "").encode(),
        SQUARE.replace("1 0 0\n2 30 0", "2 3e1 0\n001 0 0").encode(),
        gzip.compress(SQUARE.encode(), mtime=0),
    ],
    ids=range(9),
)
def test_files_as_people_save_them_read_the_same(content):
    assert read_tsplib(content).coordinates.tolist() == read(SQUARE).coordinates.tolist()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TYPE : TSP", "TYPE : SOP", "line 2: .*only TSP and ATSP"),
        ("5 15.0 0.0\nEOF\n", "", "line 9: .* after 4 cities.*truncated"),
        (" 0.0\nEOF\n", "", "line 10: .*truncated"),
        (": 5", ": 1000000000", "line 3: DIMENSION is 1,000,000,000; the limit"),
        ("EUC_2D", "EUC2D", "line 4: .*Did you mean 'EUC_2D'"),
        ("15.0", "15,0", "line 10: '15,0' is not a number"),
        ("15.0", "nan", "line 10: 'nan' is not a number"),
        ("15.0", "1e200", "line 10: .*limit"),
        ("4 0 40", "3 0 40", "line 9: nodes must be numbered"),
        ("EOF", "FIXED_EDGES_SECTION\n1 9\n-1", "line 12: 1 9 is not an edge"),
        ("EOF", "FIXED_EDGES_SECTION\n1 2 2 3 3 1\n-1", "form a cycle"),
    ],
)
def test_a_damaged_file_names_the_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(SQUARE.replace(old, new))


def test_an_asymmetric_matrix_is_refused_whatever_the_header_says():
    with pytest.raises(InputError, match="asymmetric"):
        explicit("FULL_MATRIX", " ".join(map(str, range(16))))


def test_a_tour_without_a_fixed_edge_is_infeasible_and_a_partial_tour_is_no_tour():
    problem = read(SQUARE.replace("EOF", "FIXED_EDGES_SECTION\n1 3\n-1"))
    assert problem.score([0, 4, 1, 2, 3]) == (140, 1)
    assert problem.score([0, 4, 1, 3, 2]) == (160, 0)
    with pytest.raises(ValueError, match="each of the cities"):
        problem.score([0, 0, 1, 2, 3])


def test_random_damage_gives_an_input_error_or_a_whole_instance():
    rng, refused = random.Random(0), 0
    for _ in range(2000):
        text = list(SQUARE)
        at = rng.randrange(len(text))
        text[at : at + rng.randrange(9)] = rng.choices("0-.e :\nX", k=rng.randrange(3))
        try:
            assert read("".join(text)).cities == 5
        except InputError:
            refused += 1
    assert refused > 1000


@pytest.mark.slow
@needs_data
def test_every_public_instance_loads_and_every_optimal_tour_scores_its_published_length():
    folder = DATA / "tsplib"
    with (folder / "best_known.csv").open() as table:
        published = {row["name"]: float(row["value"]) for row in csv.DictReader(table)}
    problems = {path.stem: load_problem(path) for path in folder.glob("*.tsp")}
    tours = {path.name.split(".")[0]: path for path in folder.glob("*.opt.tour")}
    assert tours
    for name, path in tours.items():
        assert problems[name].score(read_tour(path.read_bytes())) == (published[name], 0), name
    assert problems["linhp318"].fixed_edges == ((0, 213),)
