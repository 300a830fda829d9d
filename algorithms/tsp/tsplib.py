"""The problem kind `tsp`: travelling salesman problems and tours from files.

A file is in TSPLIB 95's format, whose syntax `tsplib_format` knows, or is a table of coordinates,
which `cities` reads. This module decides what problem it describes. A metric is TSPLIB's name for
the way that distances follow from coordinates, and EXPLICIT means that a matrix gives them.

A problem kind is a named way to make problems, which registry.py lists. A caveat is a sentence that
a user must know before trusting how a file was read.
"""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from algorithms.core.errors import InputError, choose
from algorithms.core.parameters.signature import UNLISTED
from algorithms.core.problem import Vector
from algorithms.reading.dialects import refuse_foreign_format
from algorithms.reading.remarks import add_caveats
from algorithms.reading.text import decode
from algorithms.reading.tokens import whole
from algorithms.tsp.asymmetric import AsymmetricTSP
from algorithms.tsp.cities import Cities, read_cities
from algorithms.tsp.metrics import EXACT_2D, METRICS
from algorithms.tsp.problem import MAX_CITIES, TSP
from algorithms.tsp.tsplib_format import (
    END_OF_LIST,
    MAX_MAGNITUDE,
    TsplibFile,
    is_tsplib,
    read_fixed_edges,
    read_matrix,
    read_points,
    split_file,
)

MAX_MATRIX_CITIES = 15_000
"""The most cities of an EXPLICIT file. Their matrix takes 1.8 GB, at 8 bytes a distance."""
_AUDITED_CITIES = 20
"""`audit` samples at most this many cities, as each costs a distance to every other."""
_MIN_NEIGHBOUR_DISTANCE = 2
"""If neighbours are on average closer than this, `audit` warns: rounding to whole numbers can
then change their distances by a quarter or more."""

# UNLISTED leaves a parameter out of a run's id unless it is set, so adding one changes no old id.
Column = Annotated[
    str | int | None, Field(description="of plain coordinates, by name or number"), UNLISTED
]


def read_tsplib(
    data: bytes,
    *,
    metric: Annotated[
        str | None,
        Field(description="such as EUC_2D, which rounds, or EXACT_2D. Unset: the file's"),
        UNLISTED,
    ] = None,
    x_column: Column = None,
    y_column: Column = None,
) -> TSP | AsymmetricTSP:
    """A TSP in TSPLIB format, or as plain coordinates.

    Args:
        data: The file's content.
        metric: The metric to use in place of the file's. Without it, plain coordinates get
            unrounded distances, and latitudes and longitudes get metres on the globe.
        x_column: The heading, or number from 1, of a plain table's first coordinate.
        y_column: The same for its second coordinate.

    Raises:
        InputError: The file is damaged, or holds another kind of problem.
    """
    text = decode(data)
    if metric:
        metric = choose(metric, METRICS, "metric")
    if is_tsplib(text):
        return _problem_from_tsplib(split_file(text), metric)
    try:
        cities = read_cities(text, (x_column, y_column))
    except InputError:
        refuse_foreign_format(text)  # a better error, if this is JSON or XML, say
        raise
    return _problem_from_cities(cities, metric)


def read_tour(data: bytes) -> list[int]:
    """Return the first tour in the content of a .tour file, as cities from 0."""
    lines = split_file(decode(data)).section("TOUR_SECTION")
    nodes = [whole(word, line) for line, text in lines for word in text.split()]
    if END_OF_LIST in nodes:
        nodes = nodes[: nodes.index(END_OF_LIST)]
    return [node - 1 for node in nodes]


def audit(_: bytes, problem: TSP | AsymmetricTSP, parameters: Mapping[str, Any]) -> None:
    """Attach a caveat to `problem` if its cities are so close that rounding hides their distances.

    registry.py names this as the auditor of `tsp`: a check that is made once, and not on every
    worker. Every auditor is given the file's bytes and the parameters, but this one needs neither.
    """
    if not isinstance(problem, TSP) or problem.metric in (EXACT_2D, "EXPLICIT"):
        return
    all_cities = np.arange(problem.cities)
    sample = all_cities[:: 1 + problem.cities // _AUDITED_CITIES]
    # The second smallest distance is the neighbour's, since the smallest is to the city itself.
    nearest = np.mean([np.partition(problem.distance(city, all_cities), 1)[1] for city in sample])
    if nearest < _MIN_NEIGHBOUR_DISTANCE:
        caveat = (
            f"{problem.metric} rounds distances to whole numbers, and neighbours are only about "
            f"{nearest:.2g} apart, so tours hardly differ. Set metric = {EXACT_2D} for unrounded "
            "distances, or scale the coordinates up"
        )
        add_caveats(problem, [caveat])


def _problem_from_cities(cities: Cities, metric: str | None) -> TSP:
    points = cities.points
    caveats = list(cities.caveats)
    if not metric and cities.on_globe:
        metric = "GEOM"
        caveats.append("distances are metres on the globe (metric GEOM)")
    metric = metric or EXACT_2D
    axes = METRICS[metric].axes
    # The cities may have a coordinate more than the metric takes, or one fewer. Either is refused,
    # unless their last coordinate is the same for all. A surplus one is then dropped below.
    if points.shape[1] != axes and np.ptp(points[:, -1]) > 0:
        raise InputError(
            f"the cities have {points.shape[1]} coordinates; set metric, or x_column and y_column"
        )
    if len(points) > MAX_CITIES or np.abs(points).max() > MAX_MAGNITUDE:
        raise InputError(
            f"the limits are {MAX_CITIES:,} cities and coordinates of {MAX_MAGNITUDE:g}"
        )
    return add_caveats(TSP(points[:, :axes], metric), caveats)


def _problem_from_tsplib(file: TsplibFile, metric: str | None) -> TSP | AsymmetricTSP:
    symmetric = _is_symmetric(file)
    if "EDGE_DATA_SECTION" in file.sections:
        raise InputError("EDGE_DATA_SECTION (a graph that is not complete) is not supported")
    metric = metric or file.choice("EDGE_WEIGHT_TYPE", [*METRICS, "EXPLICIT", "SPECIAL"])
    if metric == "SPECIAL":
        raise InputError("SPECIAL distances are not defined in the file; give an EXPLICIT matrix")
    cities = _dimension(file, MAX_MATRIX_CITIES if metric == "EXPLICIT" else MAX_CITIES)
    fixed_edges = read_fixed_edges(file, cities)

    if metric != "EXPLICIT":
        points = read_points(file.section("NODE_COORD_SECTION"), cities, METRICS[metric].axes)
        return TSP(points, metric, fixed_edges=fixed_edges)
    matrix = read_matrix(file, cities, symmetric)
    if symmetric:
        return TSP(_points_for_drawing(file, cities), matrix=matrix, fixed_edges=fixed_edges)
    if fixed_edges:
        raise InputError("an asymmetric instance with fixed edges is not supported")
    return AsymmetricTSP(matrix)


def _is_symmetric(file: TsplibFile) -> bool:
    """Whether TYPE, if it is there, says TSP rather than ATSP. Other types are refused."""
    if "TYPE" not in file.header:
        return True
    line, word = file.entry("TYPE")
    kind = word.upper()
    if kind not in ("TSP", "STSP", "ATSP"):
        raise InputError(f"line {line}: TYPE is '{kind}'; only TSP and ATSP are supported")
    return kind != "ATSP"


def _dimension(file: TsplibFile, limit: int) -> int:
    line, word = file.entry("DIMENSION")
    cities = whole(word, line)
    if not 3 <= cities <= limit:
        raise InputError(
            f"line {line}: DIMENSION is {cities:,}; the limit is 3 to {limit:,} cities"
        )
    return cities


def _points_for_drawing(file: TsplibFile, cities: int) -> Vector | None:
    """The coordinates that a file may give beside its matrix."""
    lines = file.sections.get("DISPLAY_DATA_SECTION") or file.sections.get("NODE_COORD_SECTION")
    if not lines:
        return None
    _, first_text = lines[0]
    axes = max(len(first_text.split()) - 1, 2)
    return read_points(lines, cities, axes)
