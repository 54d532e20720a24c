"""Naming a boundary, and reading its geometry back."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from solving import case_of

import pgb
from pgb.bulk.grains import bulks_of, grains_of, own_axis
from pgb.case import sources
from pgb.parallel.ranks import Ranks
from pgb.physics.boundary import symmetric_tilts
from pgb.physics.coincidence import coincidence_angles, sigma_of
from pgb.physics.geometry import geometry
from pgb.physics.rotations import axis_and_angle, turn_about

PFC = "--set model.form=pfc --set model.r=-0.2 --set model.mean=-0.25"
BCC = f"{PFC} --set left.phase=bcc --set right.phase=bcc"


def named(base, **keys):
    return " ".join([base, *(f"--set 'boundary.{key}={value}'" for key, value in keys.items())])


def grains(line):
    return grains_of(case_of(line), Ranks())


def shape(line):
    pair = grains(line)
    return geometry(*pair, own_axis(case_of(line), *pair))


@pytest.mark.parametrize(
    ("keys", "angle", "planes", "kind"),
    [
        ({"sigma": 5, "axis": "[001]", "plane": "(310)"}, 36.87, [[3, 1, 0], [3, -1, 0]], "tilt"),
        ({"sigma": 5, "axis": "[001]", "plane": "(210)"}, 36.87, [[2, 1, 0], [2, -1, 0]], "tilt"),
        ({"sigma": 5, "axis": "[001]", "plane": "(100)"}, 36.87, [[1, 0, 0], [4, -3, 0]], "tilt"),
        ({"sigma": 5, "axis": "[001]", "plane": "(001)"}, 36.87, [[0, 0, 1], [0, 0, 1]], "twist"),
        ({"sigma": 5, "axis": "[001]", "plane": "(101)"}, 36.87, [[1, 0, 1], [4, -3, 5]], "mixed"),
        ({"sigma": 3, "axis": "[1-10]", "plane": "(111)"}, 60, [[1, 1, 1], [1, 1, -1]], "tilt"),
        ({"sigma": 3, "axis": "[111]", "plane": "(111)"}, 60, [[1, 1, 1], [1, 1, 1]], "twist"),
        ({"sigma": 9, "axis": "[1-10]", "plane": "(114)"}, 38.94, [[1, 1, 4], [-1, -1, -4]], "tilt"),
        ({"sigma": 11, "axis": "[1-10]", "plane": "(113)"}, 50.48, [[1, 1, 3], [-1, -1, -3]], "tilt"),
    ],
)
def test_cubic_boundaries_of_the_tables(keys, angle, planes, kind):
    found = shape(named(BCC, **keys))
    assert (found["sigma"], found["kind"]) == (keys["sigma"], kind)
    assert found["angle_deg"] == pytest.approx(angle, abs=0.005)
    assert found["planes"][0] == planes[0]
    assert sorted(map(abs, found["planes"][1])) == sorted(map(abs, planes[1]))


def test_the_right_grain_is_the_left_one_turned_right_handed():
    left, right = grains(named(BCC, axis=[1, 2, 3], angle=0.4, plane=[1, 0, 2]))
    axis = left.turn @ [1, 2, 3] / math.sqrt(14)
    np.testing.assert_allclose(right.turn, Rotation.from_rotvec(0.4 * axis).as_matrix() @ left.turn, atol=1e-15)
    np.testing.assert_allclose(left.turn @ [1, 0, 2], [math.sqrt(5), 0, 0], atol=1e-15)


@pytest.mark.parametrize(
    ("line", "same"),
    [
        (named("", sigma=7), "--theta atan(sqrt(3)/9)"),
        (named("", angle="2*atan(sqrt(3)/5)"), "--theta atan(sqrt(3)/5)"),
        ("--misorientation 0.6", "--theta 0.3"),
        (named(BCC, sigma=5, axis="001", plane="310"), f"{BCC} --set left.normal=310 --set right.normal=[3,-1,0]"),
        (named(BCC, plane="111"), f"{BCC} --set left.normal=111 --set right.normal=111 --set right.up=[1,1,-2]"),
        (named(f"{BCC} --misorientation 0.6", axis="001"), f"{BCC} --theta 0.3"),
        (named("--theta 0.3", inclination=0.1), "--set left.angle=-0.4 --set right.angle=0.2"),
        (named("", plane=[1, 2, -3, 0]), named("", plane=[1, 2])),
    ],
)
def test_two_ways_to_say_the_same(line, same):
    for one, other in zip(grains(line), grains(same)):
        np.testing.assert_allclose(one.turn, other.turn, atol=1e-15)


def test_a_plane_alone_mirrors_the_field():
    left, right = pgb.solve_bulk(pgb.Model.pfc(-0.2, -0.25), "bcc").bicrystal(plane=(1, 1, 2))
    x, y, z = np.random.default_rng(0).uniform(-9, 9, (3, 20))
    np.testing.assert_allclose(left.field(-x, y, z), right.field(x, y, z), atol=1e-12)
    assert np.ptp(left.field(x, y, z) - right.field(x, y, z)) > 0.1


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (named("", sigma=8), "nearest possible are 7, 13"),
        (named(BCC, sigma=7, axis="001"), "nearest possible are 5, 13, 17"),
        (named(BCC, sigma=5), "needs an axis"),
        (named(BCC, axis="001"), "needs sigma or angle"),
        (named(BCC, plane="0001"), "hexagonal"),
        (named(BCC, plane=[1, 2]), "2D"),
        (named("", plane=[1, 1, 1, 0]), "third is -2"),
        (named("--set left.phase=lamellar", sigma=5), "give boundary.angle"),
    ],
)
def test_what_cannot_be_is_explained(line, message):
    with pytest.raises(pgb.InputError, match=message):
        grains(line)


def test_a_boundary_table_stands_in_place_of_the_orientations():
    Path("case.toml").write_text('[boundary]\nsigma = 7\n[left]\nphase = "lamellar"')
    case = case_of("case.toml")
    assert case.right.phase == "lamellar"
    assert sources.resolve(sources.from_toml(case.to_toml(), "")) == case
    for text in ("[boundary]\nsigma = 7\n[left]\nangle = 0.1", "[boundary]\nsigma = 7\nangle = 0.1"):
        with pytest.raises(pgb.InputError, match="not both"):
            sources.from_toml(text, "")


@given(st.tuples(*[st.integers(-4, 4)] * 4))
def test_cubic_sigma_is_the_odd_part_of_the_quaternions_norm(quaternion):
    assume(math.gcd(*quaternion) == 1 and any(quaternion[1:]))
    norm = sum(entry**2 for entry in quaternion)
    found = shape(f"{BCC} --theta 0 --set 'right.quaternion={list(quaternion)}'")
    assert found["sigma"] == norm // (norm & -norm)
    axis, angle = axis_and_angle(grains(f"{BCC} --set 'right.quaternion={list(quaternion)}'")[1].turn)
    listed = coincidence_angles(bulks_of(case_of(BCC), Ranks())[0].projection, axis, found["sigma"])
    assert min(abs(np.array(listed[found["sigma"]]) - angle)) < 1e-12


def test_sigma_is_the_share_of_sites_that_coincide():
    """Counted directly, in a tetragonal lattice, where a turn and its inverse may differ in their denominators."""
    cell, axis = np.diag([1, 1, math.sqrt(2)]), np.array([1, 0, math.sqrt(2)]) / math.sqrt(3)
    angles = coincidence_angles(np.linalg.inv(cell), axis, 12)
    assert len(angles) > 3
    for sigma, (angle, *_) in angles.items():
        turn = turn_about(axis, angle)
        images = np.array(list(itertools.product(range(sigma), repeat=3))) @ (np.linalg.inv(cell) @ turn @ cell).T
        assert np.count_nonzero(abs(images - images.round()).max(axis=1) < 1e-9) == sigma**2
        assert sigma_of(np.linalg.inv(cell), turn) == sigma


def test_the_symmetric_tilts_up_to_a_sigma():
    def listed(line, axis, largest):
        tilts = symmetric_tilts(bulks_of(case_of(line), Ranks())[0], axis, largest)
        return [
            (tilt.sigma, "".join(sorted((f"{abs(index):g}" for index in tilt.plane), reverse=True))) for tilt in tilts
        ]

    assert listed(BCC, (0, 0, 1), 13) == [(13, "510"), (5, "310"), (5, "210"), (13, "320")]
    assert listed(BCC, (1, 1, 0), 9) == [(9, "221"), (3, "111"), (3, "211"), (9, "411")]
    assert listed(BCC, (1, 1, 1), 7) == [(7, "321"), (3, "211")]
    assert [sigma for sigma, _ in listed("", None, 13)] == [7, 13, 13, 7]


@pytest.mark.parametrize(
    ("line", "order"),
    [
        ("", 12),
        (BCC, 24),
        ("--set left.phase=gyroid --set model.scales=[1] --set model.epsilon=0.1 --set model.alpha=0.3", 24),
    ],
)
def test_point_groups(line, order):
    case = case_of(line)
    symmetry = pgb.solve_bulk(case.model, case.left.phase).bulk.symmetry
    assert len(symmetry.rotations) == len(symmetry.improper) == order


def test_irrational_planes_are_unit_vectors_and_layers_have_only_a_normal():
    found = shape("--theta 0.3")
    assert found["sigma"] is None
    np.testing.assert_allclose(found["planes"][0], [math.cos(0.3), math.sin(0.3), 0])
    layers = "--set left.phase=lamellar --set right.phase=lamellar"
    assert shape(f"{layers} --theta 70deg")["angle_deg"] == pytest.approx(40)
    assert shape(f"{layers} --twist 0.2")["angle_deg"] == pytest.approx(0, abs=1e-12)
    twist = shape(f"{layers} --set left.angle=90deg --set right.angle=90deg --twist 20deg")
    assert (twist["kind"], twist["angle_deg"]) == ("twist", pytest.approx(40))


@pytest.mark.medium
@pytest.mark.parametrize(("base", "group"), [(BCC, "Oh"), ("", "D6h")])
def test_conventions_against_orix(orix, base, group):
    for angles in np.random.default_rng(1).uniform(0, [6.28, 3.14, 6.28], (3, 2, 3)):
        line = f"{base} --set 'left.euler={angles[0].tolist()}' --set 'right.euler={angles[1].tolist()}'"
        theirs = orix.quaternion.Orientation.from_euler(angles, getattr(orix.quaternion.symmetry, group))
        for grain, orientation in zip(grains(line), theirs):
            # An orientation of orix takes a sample's vectors to the crystal, so its inverse turns the grain.
            np.testing.assert_allclose(grain.turn.T, orientation.to_matrix()[0], atol=1e-12)
            turned = grains(f"{base} --set 'left.quaternion={(~orientation).data[0].tolist()}'")[0]
            np.testing.assert_allclose(turned.turn, grain.turn, atol=1e-12)
        assert shape(line)["angle_deg"] == pytest.approx(theirs[0].angle_with(theirs[1], degrees=True)[0], abs=1e-5)


@given(st.integers(0, 10**6))
def test_the_least_misorientation_takes_the_left_grain_to_the_right_one(seed):
    rng = np.random.default_rng(seed)
    euler, (x, y, z, w) = rng.uniform(0, 3, 3), rng.normal(size=4).tolist()
    line = f"{BCC} --set 'left.euler={euler.tolist()}' --set 'right.quaternion={[w, x, y, z]}'"
    (left, right), found = grains(line), shape(line)
    np.testing.assert_allclose(left.turn, Rotation.from_euler("ZXZ", euler).as_matrix(), atol=1e-14)
    np.testing.assert_allclose(right.turn, Rotation.from_quat([x, y, z, w]).as_matrix(), atol=1e-14)
    between = Rotation.from_matrix(left.turn.T @ right.turn)
    assert found["angle_deg"] == pytest.approx(math.degrees((between * Rotation.create_group("O")).magnitude().min()))
    rest = turn_about(found["axis"], -math.radians(found["angle_deg"])) @ between.as_matrix()
    np.testing.assert_allclose(rest, rest.round(), atol=1e-12)
    assert (found["sigma"], found["kind"]) == (None, "mixed")
