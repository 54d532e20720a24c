"""Values in an inline table may be typed as loosely as those on a line of their own."""

import math
from pathlib import Path

import pytest
from solving import case_of

from pgb import InputError


def written(text):
    Path("case.toml").write_text(text, encoding="utf-8")
    return case_of("case.toml")


@pytest.mark.parametrize(
    "keys",
    [
        'form="pfc",r=-0.25,mean=-.0025,v=1e4',
        "form = pfc, r = -1/4, mean = −0.0025, v = 1d4,",
        'form = "pfc", kernel = "max(1 - k^2, k^2 - 1)^2", r = -.25, mean = -25e-4, v = 10000.',
    ],
)
def test_numbers(keys):
    found = written(f"model = {{{keys}}}  # a remark").model.parameters
    assert [found[key] for key in ("r", "mean", "v")] == pytest.approx([-0.25, -0.0025, 1e4])


def test_angles_and_indices():
    case = written("boundary = { angle = atan2(1, 2), axis = [1 -1 0], plane = (1, 1, 2) }")
    assert (case.boundary.angle, case.boundary.axis, case.boundary.plane) == (math.atan2(1, 2), (1, -1, 0), (1, 1, 2))
    assert case_of("--set 'grid={L=10pi, N=.4e2}'").grid.N == 40


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("model = { epsilon = 0,04 }", r"model\.epsilon.*decimal point"),
        ("model = {\nepsilon = .04\n}", "line 1: cannot read"),
    ],
)
def test_a_fault_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        written(text)
