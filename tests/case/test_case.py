import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from solving import case_of, plan_of

from pgb.case import sources
from pgb.errors import InputError

CLEAN = """# Müller's tilt
[model]
scales = [1, "2*cos(pi/12)"]
epsilon = 0.05

[right]
phase = "hex"
angle = "30deg"

[grid]
NF = 5

[solver]
method = "lbfgs"
tol = 1e-9
stability = false
"""


def load(content):
    path = Path("a café case.toml")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return sources.resolve(sources.from_file(path))


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.replace("0.05", '"0.05"').replace("= 5", '= "5"'),
        CLEAN.replace("0.05", ".05").replace("= 5", "= 5.0"),
        CLEAN.replace("1e-9", "1d-9  # as in Fortran"),
        CLEAN.replace("30deg", "30 deg"),
        CLEAN.replace("30deg", "30°").encode("latin-1"),
        CLEAN.replace('"', ""),
        CLEAN.replace('"hex"', "“hex”").replace("lbfgs", "L-BFGS"),
    ],
    ids=lambda content: "",
)
def test_other_spellings_give_the_clean_case(content):
    assert load(content) == load(CLEAN)
    assert load(CLEAN).right.angle == pytest.approx(math.pi / 6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[model]\nepsilom = 1", "line 2: unknown key model.epsilom; did you mean epsilon"),
        ("\n[modle]\nc = 1", r"line 2: unknown table \[modle\]; did you mean model"),
        ("[gird]", "did you mean grid"),
        ("[solver]\nN = 9", "did you mean grid.N"),
        ("[grid]\nN = 9\nleft.phase = 'hex'", r"line 3: unknown key grid.left; a key after \[grid\] belongs to"),
        ("[model]\nstiffness = 1", "a custom model's number is model.parameters.stiffness"),
        ("[model]\nepsilon = 0,04", "line 2: model.epsilon.*decimal point.*0.04"),
        ("[left]\naxis = [0,5, 0, 1]", "not a comma"),
        ("[grid]\nN = 9\n\nn = 10", "line 4: grid.n is a duplicate of line 2"),
        ("[grid]\nN = 9\n[grid]", "line 3: grid is a duplicate"),
        ("[model]\nalpha = nan", "line 2: model.alpha.*finite"),
        ("[grid]\nL = -inf", "grid.L.*finite"),
        ("[left]\nangle = 30", 'line 2: left.angle.*"30deg"'),
        ("[grid]\nL = 0", "grid.L.*positive"),
        ("[grid]\nN = 7", "too small for the 8 boundary conditions"),
        ("[grid]\nN = 10.5", "whole number"),
        ("[grid]\nN = true", "expected a number"),
        ("[grid]\nN = 1000000", "the limit is 32768"),
        ("[solver]\nstability = 3", "true or false"),
        ('[left]\nphase = "bbc"', "line 2: left.phase.*did you mean bcc"),
        ("[left]\naxis = [0, 0, 0]", "cannot be zero"),
        ("[left]\nnormal = [1, 1, 1]\nup = [0, 0, 1]", "perpendicular"),
        ("[left]\nnormal = [1, 1, 0]\nangle = 1", "not both"),
        ("[phases.mine]\nwaves = [[1]]", "needs the key projection"),
        ("[phases.mine]\nwaves = [[1, 0]]\nprojection = [[1], [0], [0]]", "same length"),
        ("[grid]\nL 40", "line 2: cannot read"),
        ("[grid]\nL = " + "[" * 5000, "nested|200 characters"),
        ("#" * 300_000, "too large"),
    ],
    ids=lambda text: text[:25],
)
def test_mistakes_are_named(content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_later_sources_win():
    Path("case.toml").write_text('preset = "paper"\n[grid]\nN = 100\nNF = 4\nL = 9\n[left]\nnormal = [1, 1, 0]')
    case = case_of("case.toml --set grid.L=11 --L 10 --NF 5 --theta -16pi/63")
    assert (case.solver.mass, case.grid.N, case.grid.NF, case.grid.L) == ("slice", 100, 5, 11)
    assert (case.left.normal, case.left.angle, case.right.angle) == (None, 16 * math.pi / 63, -16 * math.pi / 63)


def test_a_unit_needs_no_quotes_on_the_command_line():
    assert case_of("--theta -30 deg") == case_of("--theta '-30 deg'") == case_of("--theta=-30°")


def test_twist_follows_the_tilt_and_alone_has_none():
    c, s, ct, st_ = math.cos(0.3), math.sin(0.3), math.cos(0.2), math.sin(0.2)
    about_x, about_z = [[1, 0, 0], [0, c, -s], [0, s, c]], [[ct, -st_, 0], [st_, ct, 0], [0, 0, 1]]
    small = "--set left.phase=lamellar --set right.phase=lamellar --twist 0.3"
    np.testing.assert_allclose(plan_of(small).bicrystal.grains[1].turn, about_x, atol=1e-15)
    np.testing.assert_allclose(plan_of(f"{small} --theta 0.2").bicrystal.grains[1].turn, np.dot(about_x, about_z))


def test_miller_directions_land_on_x_and_z():
    turn = (
        plan_of("--set left.phase=lamellar --set left.normal=[2,1,1] --set left.up=[0,1,-1]").bicrystal.grains[0].turn
    )
    np.testing.assert_allclose(turn @ [2, 1, 1], [math.sqrt(6), 0, 0], atol=1e-15)
    np.testing.assert_allclose(turn @ [0, 1, -1], [0, 0, math.sqrt(2)], atol=1e-15)
    assert np.linalg.det(turn) == pytest.approx(1)


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "model.scales": st.lists(st.floats(0.1, 9), min_size=1, max_size=4),
            "model.epsilon": st.floats(-9, 9),
            "left.angle": st.floats(-2000, 2000).map(lambda degrees: f"{degrees}deg"),
            "right.twist": st.floats(-6, 6),
            "right.translation": st.lists(st.floats(-99, 99), min_size=3, max_size=3),
            "grid.NF": st.integers(0, 9) | st.lists(st.integers(0, 9), min_size=1, max_size=6),
            "solver.stability": st.booleans(),
            "preset": st.just("paper"),
            "phases": st.just({"mine": {"projection": [[1], [0], [0]], "waves": [[1]]}}),
        },
    )
)
def test_the_resolved_text_gives_the_case_again(settings):
    case = sources.resolve(sources.from_mapping(settings))
    assert load(case.to_toml()) == case
