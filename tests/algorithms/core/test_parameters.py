"""Parameters are validated from annotations and have one canonical form."""

import math
from typing import Literal

import pytest

from algorithms import InputError
from algorithms.core.parameters.signature import Parameters


def function(
    problem,
    run,
    *,
    rate: float = 1,
    size: "int" = 3,
    mode: Literal["fast", "slow"] = "fast",
    layers: tuple[int, ...] = (1, 2),
    limit=math.inf,
    callback=print,
):
    pass


PARAMETERS = Parameters(function, leading=2)


def test_defaults_are_filled_in_as_json_and_come_back_as_declared():
    stored = PARAMETERS.check({"Size": 1e3, "mode": "SLOW"})
    assert repr(stored) == repr(
        {"rate": 1.0, "layers": [1, 2], "limit": "Infinity", "size": 1000, "mode": "slow"}
    )
    restored = PARAMETERS.restore(stored)
    assert (restored["layers"], restored["limit"]) == ((1, 2), math.inf)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"rat": 1}, "Did you mean 'rate'"),
        ({"size": 1.5}, "valid integer"),
        ({"rate": True}, "must be a number"),
        ({"rate": math.nan}, "NaN"),
        ({"mode": "quick"}, "'fast' or 'slow'"),
    ],
)
def test_a_wrong_value_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        PARAMETERS.check(values)


def test_a_parameter_without_a_default_is_required():
    with pytest.raises(InputError, match="step must be given"):
        Parameters(lambda problem, run, *, step: None, leading=2).check({})
