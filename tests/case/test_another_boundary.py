"""Input that would give another boundary than the one meant."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from solving import both, case_of, plan_of

import pgb

PFC = "--set model.form=pfc --set model.r=-0.2 --set model.mean=-0.25 --L 9"
BCC = f"{PFC} {both('bcc')}"
HCP = f"--set model.form=pfc --set model.r=-0.5 --set model.mean=-0.43 --L 9 {both('hcp')}"
PRIMITIVE = "[[-1,1,1],[1,-1,1],[1,1,-1]]", "[[0,0,0]]"
CUBE = "[[2,0,0],[0,2,0],[0,0,2]]", "[[0,0,0],[0.5,0.5,0.5]]"
DOUBLED = "[[1,0,0],[0,1,0],[0,0,2]]", "[[0,0,0],[0.5,0.5,0.25],[0,0,0.5],[0.5,0.5,0.75]]"


def own(cell, sites):
    return f"{PFC} {both('x')} --set phases.x.cell={cell} --set phases.x.sites={sites}"


def warned(line, words):
    return any(words in warning for warning in plan_of(line).warnings)


@pytest.mark.parametrize("typed", ['"5 3 20 deg"', '"5, 3, 20°"', "5 3 20deg", "[5 3 20 degrees]", "5; 3; 20 DEG"])
def test_one_unit_after_euler_angles_serves_them_all(typed):
    Path("case.toml").write_text(f"right.euler = {typed}\nleft.angle = 0", encoding="utf-8")
    case = case_of("case.toml")
    assert case.right.euler == pytest.approx(np.radians([5, 3, 20]))
    assert case.remarks.warnings == ()


@pytest.mark.parametrize("typed", ['[0.5, 3, "20deg"]', '"0.5, 3deg, 20deg"', '"[0.5, 3, 20 deg]"'])
def test_euler_angles_of_mixed_units_get_a_warning(typed):
    case = case_of(f"--set 'right.euler={typed}'")
    assert case.right.euler[0] == 0.5
    assert "0.5 makes 28.6479°" in case.remarks.warnings[0]


def test_python_reads_euler_angles_alike():
    grain = pgb.solve_bulk(pgb.Model(), "hex")
    assert np.array_equal(grain.oriented(euler="5 3 20 deg").turn, grain.oriented(euler="[5, 3, 20] deg").turn)
    with pytest.warns(UserWarning, match="mixes degrees"):
        grain.oriented(euler=[0.5, 0, "20deg"])


@pytest.mark.parametrize("turn", [6.28319, 6.2832, 6.283185482025146])
def test_a_rounded_full_turn_is_taken(turn):
    assert case_of(f"--set right.euler=[{turn},0.7,1.2]").right.euler == pytest.approx((0, 0.7, 1.2), abs=1e-4)
    assert case_of(f"--set right.angle={turn}").right.angle == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("typed", ["[12.56637,12.56637,12.56637]", "[12.566,0.7,1.2]", "[720,720,720]deg"])
def test_a_maps_mark_for_no_data_is_refused_as_such(typed):
    with pytest.raises(pgb.InputError, match="no data"):
        case_of(f"--set right.euler={typed}")


@pytest.mark.parametrize(
    ("label", "degrees", "axis"),
    [
        # As the tables of cubic coincidences have them.
        ("Σ13a", 22.62, (1, 0, 0)),
        ("13b", 27.80, (1, 1, 1)),
        ("'sigma 17 B'", 61.93, (2, 2, 1)),
        ("27b", 35.43, (2, 1, 0)),
        ("33c", 58.99, (1, 1, 0)),
        ("45b", 36.87, (2, 2, 1)),
        ("49a", 43.57, (1, 1, 1)),
        ("49b", 43.57, (5, 1, 1)),
    ],
)
def test_a_lettered_sigma_is_that_of_the_tables(label, degrees, axis):
    found = plan_of(f"{BCC} --accuracy 1e-2 --set boundary.sigma={label}").facts["geometry"]
    assert (found["sigma"], found["angle_deg"]) == (int(re.search(r"\d+", label)[0]), pytest.approx(degrees, abs=0.006))
    assert sorted(np.abs(found["axis"]), reverse=True) == pytest.approx(axis / np.linalg.norm(axis))


def test_a_letter_chooses_among_the_angles_about_any_axis():
    """Σ17b is also 86.63° about [110]."""
    left, right = pgb.solve_bulk(pgb.Model.pfc(-0.2, -0.25), "bcc").bicrystal(sigma="17b", axis="110")
    assert math.degrees(math.acos((np.trace(left.turn.T @ right.turn) - 1) / 2)) == pytest.approx(86.63, abs=0.01)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{BCC} --set boundary.sigma=13b --set boundary.axis=001", r"13b is 27.80° about \[1, 1, 1\]"),
        (f"{BCC} --set boundary.sigma=13c", "does not exist"),
        (f"{PFC} --set boundary.sigma=13a", "for a cubic crystal"),
    ],
)
def test_a_letter_that_cannot_be_is_refused(line, cause):
    with pytest.raises(pgb.InputError, match=cause):
        plan_of(line)


@pytest.mark.parametrize(
    ("turned", "other"),
    [("right.axis=111 --set right.angle=60deg", "left"), ("left.normal=310", "right"), ("left.euler=[0,0,0]", "right")],
)
def test_a_grain_that_keeps_the_papers_angle_gets_a_warning(turned, other):
    line = f"{BCC} --set {turned} --accuracy 1e-2"
    assert warned(line, f"set {other}.angle = 0")
    assert not warned(f"{line} --set {other}.angle=0", "paper's angle")
    assert not warned(BCC, "paper's angle")


def test_a_phase_given_to_one_grain_alone_gets_a_warning():
    line = f"{PFC} --set left.phase=bcc --theta 0"
    plan = plan_of(line)
    assert 'set right.phase = "bcc"' in plan.warnings[0]
    assert not any("bulk.coexist" in warning for warning in plan.warnings)
    assert "the left grain is bcc, and the right one hex" in plan.lines
    with pytest.raises(pgb.InputError, match=r'set right\.phase = "bcc"'):
        plan_of(f"{line} --free")
    assert not warned(f"{line} --set right.phase=hex", "is not set")
    assert not warned(f"{PFC} --set left.phase=bcc --set boundary.plane=112", "is not set")


def test_a_phase_that_no_grain_has_gets_a_warning():
    assert warned(f"{PFC} --set phases.x.cell={CUBE[0]} --set phases.x.sites={CUBE[1]}", "no grain has the phase x")


def test_whole_cartesian_components_outside_a_cube_get_a_warning():
    twin = "--set left.normal=102 --set left.up=010 --set right.normal=102 --set right.up=0-10"
    assert warned(f"{HCP} {twin}", "write boundary.plane")
    assert not warned(f"{HCP} --set left.normal=001 --set right.normal=00-1", "Cartesian")
    assert not warned(f"{BCC} {twin}", "Cartesian")
    assert not warned(f"{own(*PRIMITIVE)} {twin}", "Cartesian")


@pytest.mark.parametrize(("structure", "conventional"), [(PRIMITIVE, False), (DOUBLED, False), (CUBE, True)])
def test_indices_in_a_cell_that_is_not_the_conventional_one_get_a_warning(structure, conventional):
    assert warned(f"{own(*structure)} --set boundary.plane=112", "not the conventional") != conventional


@pytest.mark.parametrize(("sign", "conventional"), [(-1, True), (1, False)])
def test_a_hexagonal_cell_is_conventional_at_120_degrees(sign, conventional):
    line = own(f"[[1,0],[{sign / 2},{math.sqrt(3) / 2}]]", "[[0,0]]")
    assert warned(f"{line} --set boundary.plane=[1,2]", "not the conventional") != conventional


def test_a_sigma_that_is_impossible_in_a_primitive_cell_says_why():
    with pytest.raises(pgb.InputError, match=r"impossible.*not the conventional one"):
        plan_of(f"{own(*PRIMITIVE)} --set boundary.axis=001 --set boundary.sigma=5")


def mapped(degrees, third=0):
    return f"--set 'left.euler={-degrees} 0 {third} deg' --set 'right.euler={degrees} 0 {third} deg' --accuracy 1e-2"


def test_a_map_of_a_primitive_cell_is_told_how_to_get_the_conventional_frame():
    skew = own("[[1,0,0],[-0.33333,0.94281,0],[-0.33333,-0.47140,0.81650]]", "[[0,0,0]]")  # as a CIF sets bcc's down
    line = f"{skew} {mapped(math.degrees(math.atan(1 / 3)))}"
    assert warned(line, "set phases.x.conventional = true")
    plan = plan_of(f"{line} --set phases.x.conventional=true")
    assert (plan.facts["geometry"]["sigma"], plan.facts["geometry"]["planes"]) == (5, [[3, 1, 0], [3, -1, 0]])
    assert not any("conventional" in warning for warning in plan.warnings)
    assert not warned(f"{own(*PRIMITIVE)} {mapped(10)}", "conventional")  # whose cube lies along the axes


@pytest.mark.parametrize("way", ["third angle", "own cell", "conventional"])
def test_a_map_of_hex_is_told_how_to_have_a1_along_x(way):
    half = math.degrees(math.atan(math.sqrt(3) / 9))
    assert warned(f"{PFC} {mapped(half)}", "add 30°")
    line = {
        "third angle": f"{PFC} {mapped(half, 30)}",
        "own cell": f"{own('[[1,0],[-0.5,0.866]]', '[[0,0]]')} {mapped(half)}",
        "conventional": f"{own('[[0,1],[0.866,0.5]]', '[[0,0]]')} {mapped(half)} --set phases.x.conventional=true",
    }[way]
    # The normal is along 5a₁ + a₂, so the plane holds Σ7's period of √7 spacings; without the 30° it is √21.
    bicrystal = plan_of(f"{line} --free").bicrystal
    assert bicrystal.wave_number / abs(bicrystal.projection[0, 0]) == pytest.approx(2 * math.sqrt(7 / 3))
