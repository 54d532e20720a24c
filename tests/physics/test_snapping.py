"""Snapping, against a search by brute force and against what it promises."""

import itertools
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import pgb
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.geometry import geometry
from pgb.physics.rotations import turn_about
from pgb.physics.snapping import can_snap, snapped, snapped_to_sigma

CRYSTAL = pgb.Model.pfc(r=-0.2, mean=-0.25)
MODELS = {
    "bcc": CRYSTAL,
    "hex": CRYSTAL,
    "fcc": pgb.Model(scales=(1, 2 / math.sqrt(3)), c=20, epsilon=0.05, alpha=0.7),
    "square": pgb.Model(scales=(1, math.sqrt(2)), c=20, epsilon=0.05, alpha=0.7),
    "gyroid": pgb.Model(scales=(1,), epsilon=0.3, alpha=0.4),
    "lamellar": pgb.Model(scales=(1,), epsilon=0.1, alpha=0),
}
PLANAR = "hex", "square"


@cache
def crystal(phase):
    return pgb.solve_bulk(MODELS[phase], phase, relax_cell=True)


def random_grains(phase, seed):
    rng = np.random.default_rng(seed)
    if phase in PLANAR:
        return [crystal(phase).turned(f"{angle}rad") for angle in rng.uniform(-3, 3, 2)]
    return [crystal(phase).oriented(quaternion=each) for each in rng.normal(size=(2, 4))]


def angle_of(turn):
    return Rotation.from_matrix(turn).magnitude()


def least_turn(corrections):
    """Numerically, over the common spin."""

    def larger(spin):
        spun = turn_about((1, 0, 0), spin) @ np.array(corrections)
        return 2 * math.asin(np.linalg.norm(spun - np.eye(3), axis=(1, 2)).max() / math.sqrt(8))

    return minimize_scalar(larger, bounds=(-0.6, 0.6), method="bounded", options={"xatol": 1e-10}).fun


def cell_size(grains):
    projection = Bicrystal(*grains, 1).projection
    return (2 * math.pi) ** projection.shape[1] / math.sqrt(np.linalg.det(projection.T @ projection))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("phase", ["bcc", "fcc", "gyroid", *PLANAR])
def test_snapped_grains_are_commensurate_unstrained_and_in_reach(phase, seed):
    given, reach = random_grains(phase, seed), math.radians(2)
    found = snapped(*given, reach)
    corrections = [new.turn @ old.turn.T for new, old in zip(found, given)]
    assert all(np.allclose(each @ each.T, np.eye(3), 0, 1e-13) for each in corrections)
    assert angle_of(corrections[0].T @ corrections[1]) <= math.radians(geometry(*given)["angle_deg"]) / 4
    turn = math.radians(geometry(*found)["snapped_deg"])
    assert reach >= turn == pytest.approx(least_turn(corrections), abs=1e-8)
    assert turn == pytest.approx(max(map(angle_of, corrections)), abs=1e-9)

    bicrystal = Bicrystal(*found, 1)
    assert bicrystal.dimension == (1 if phase in PLANAR else 2)
    periods = 2 * math.pi * np.linalg.pinv(bicrystal.projection)
    point = np.array([0.3, 0.7, 1.1])
    for grain, period in itertools.product(found, periods):
        assert grain.field(*(point + np.append(0, period))) == pytest.approx(grain.field(*point), abs=1e-9)
    # No smaller cell holds both grains: the waves generate every index.
    indices = np.hstack([side.coordinates for side in bicrystal.sides])
    minors = itertools.combinations(indices.T, bicrystal.dimension)
    assert math.gcd(*(round(np.linalg.det(np.array(each))) for each in minors)) == 1


def all_cells(given, reach, size):
    """Allowed cells of ever smaller size, from `size` down, among all pairs of the grains' vectors near the plane."""
    basis = 2 * math.pi * np.linalg.pinv(given[0].bulk.projection)
    rank, most_change = len(basis), math.radians(geometry(*given)["angle_deg"]) / 4
    longest = size if rank == 2 else 1.2 * size / np.linalg.norm(basis, axis=1).min()
    most = int(longest * np.linalg.norm(given[0].bulk.projection, axis=0).max() / (2 * math.pi)) + 1
    points = (np.indices([2 * most + 1] * rank).reshape(rank, -1).T - most) @ basis
    lengths = np.linalg.norm(points, axis=1)
    left, right = (
        each[(abs(each[:, 0]) <= reach * lengths) & (lengths > 0) & (lengths <= longest)]
        for each in (points @ grain.turn.T for grain in given)
    )
    # Stretched along their squared length, vectors are neighbours if they are as long and nearly parallel.
    ours, theirs = (
        KDTree(np.column_stack([each / np.linalg.norm(each, axis=1)[:, None], np.sum(each**2, axis=1)]))
        for each in (left, right)
    )
    near = ours.sparse_distance_matrix(theirs, 2 * reach, output_type="ndarray")
    pairs = np.stack([left[near["i"]], right[near["j"]]], axis=1)
    shorter = pairs[np.sum(pairs[:, 0] ** 2, axis=1) <= 1.2 * size]
    for first in shorter if rank == 3 else np.array([[[0, 0, 1.0]] * 2]):
        normals = np.cross(first, pairs)
        areas = np.linalg.norm(normals[:, 0], axis=1)
        alike = abs(pairs[:, 0] @ first[0] - pairs[:, 1] @ first[1]) < 1e-6
        facing = (normals[:, :, 0] >= math.cos(reach) * areas[:, None]).all(axis=1)
        for cell in np.flatnonzero(alike & facing & (areas > 1e-6) & (areas <= size)):
            ours, theirs = np.stack([first, pairs[cell], normals[cell]], axis=2)
            joined = ours @ np.linalg.inv(theirs)
            if areas[cell] > size or joined.trace() < 1 + 2 * math.cos(most_change):
                continue
            halfway = normals[cell, 0] / areas[cell] + (1, 0, 0)
            tipped = Rotation.from_quat([*np.cross(halfway, (1, 0, 0)), halfway[0]]).as_matrix()
            if least_turn([tipped, tipped @ joined]) <= reach:
                yield areas[cell]
                size = areas[cell] * (1 - 1e-6)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("phase", "degrees"), [("bcc", 8), ("fcc", 7), ("hex", 1), ("square", 2)])
def test_no_smaller_cell_is_in_reach(phase, degrees, seed):
    given, reach = random_grains(phase, seed), math.radians(degrees)
    size = cell_size(snapped(*given, reach))
    assert min(all_cells(given, reach, size * (1 + 1e-9))) == pytest.approx(size)


@pytest.mark.medium
@pytest.mark.parametrize("axis", [(0, 0, 1), (0, 1, 1.2), (1, 0, 0.1)])
def test_no_smaller_cell_is_in_reach_of_a_low_angle(axis):
    left, reach = crystal("bcc").turned("3deg", (1, 2, 3)), math.radians(8)
    given = left, left.turned("12deg", axis)
    size = cell_size(snapped(*given, reach))
    assert min(all_cells(given, reach, size * (1 + 1e-9))) == pytest.approx(size)


def test_a_general_boundary_has_the_published_neighbour():
    left = crystal("bcc").oriented(
        [0.5885964255284106, -0.6655047955080978, -0.45897452544874745],
        [-0.33210049570807176, -0.7166688643258409, 0.6132658474563562],
    )
    right = crystal("bcc").oriented(
        [0.46079703437220326, -0.7844968637210701, 0.41500694443055636],
        [-0.8559375421600569, -0.2692202165671367, 0.4414650596735203],
    )
    found = snapped(left, right, math.radians(2))
    assert geometry(*found)["planes"] == [[32, -34, -23], [25, -40, 22]]
    assert cell_size(found) * left.bulk.wave_number**2 == pytest.approx(4110, abs=1)


def test_a_cell_whose_relations_cannot_be_detected_is_commensurate_all_the_same():
    large = snapped(*crystal("hex").bicrystal(angle="0.02deg"), math.radians(0.1))
    assert Bicrystal(*large, 1).dimension == 1
    assert Bicrystal(*(replace(grain, snap=None) for grain in large), 1).dimension > 1


@pytest.mark.parametrize("degrees", [0.5, 1, 3])
@pytest.mark.parametrize("phase", ["bcc", "hex"])
def test_a_low_angle_stays_one(phase, degrees):
    given = crystal(phase).bicrystal(axis=[0, 0, 1], angle=f"{degrees}deg")
    assert geometry(*snapped(*given, math.radians(10)))["angle_deg"] == pytest.approx(degrees, rel=0.25)


def test_cylinders_that_meet_end_on_or_upside_down_are_snapped():
    end_on = crystal("hex").oriented([0, 0, 1])
    assert geometry(*snapped(end_on, end_on.turned("21.5deg", (1, 0, 0)), 0.01))["sigma"] == 7
    left = crystal("hex").turned("10.8deg").turned("0.2deg", (0, 1, 0))
    found = snapped(left, crystal("hex").turned("10.8deg").turned("180deg", (1, 0, 0)), 0.01)
    assert (geometry(*found)["sigma"], Bicrystal(*found, 1).dimension) == (7, 1)


def test_nothing_is_found_out_of_reach_or_for_other_phases():
    assert snapped(*random_grains("bcc", 0), 1e-7) is None
    layers = crystal("lamellar")
    assert not can_snap(layers, layers.turned(0.3))
    assert snapped(crystal("bcc"), crystal("hex"), 0.1) is None


@pytest.mark.parametrize(
    ("phase", "axis", "sigma"),
    [("bcc", [0, 0, 1], 5), ("bcc", [0, 0, 1], 29), ("fcc", [1, 1, 0], 27), ("bcc", [1, 1, 1], 3), ("hex", None, 19)],
)
@pytest.mark.parametrize("degrees", [0.05, 1.5])
def test_a_low_sigma_nearby_is_found(phase, axis, sigma, degrees):
    left, right = crystal(phase).bicrystal(axis=axis, sigma=sigma)
    off = right.turned(f"{degrees}deg", (0, 0, 1) if phase in PLANAR else (1, 2, 2))
    found = snapped_to_sigma(left, off, math.radians(1.01 * degrees))
    assert 1 < geometry(*found)["sigma"] <= sigma
    assert cell_size(found) <= cell_size((left, right)) * (1 + 1e-9)
    assert snapped_to_sigma(left, off, math.radians(0.01)) is None


def test_neither_a_high_sigma_nor_the_perfect_crystal_is_a_low_sigma():
    bcc = crystal("bcc")
    assert snapped_to_sigma(*bcc.bicrystal(axis=[0, 0, 1], sigma=37), 0.005) is None
    assert snapped_to_sigma(bcc, bcc.turned("0.1deg"), 0.005) is None


@pytest.mark.parametrize("degrees", [2, 3, 8])
def test_the_table_of_short_matches_changes_nothing(degrees, monkeypatch):
    crystal = pgb.solve_bulk(CRYSTAL, "bcc")
    pairs = [
        [crystal.oriented(quaternion=each) for each in pair] for pair in np.random.default_rng(0).normal(size=(8, 2, 4))
    ]

    def cells():
        return [[grain.snap.periods.tolist() for grain in snapped(*pair, math.radians(degrees))] for pair in pairs]

    tabled = cells()
    monkeypatch.setattr("pgb.physics.snapping._TABLE_AT_3_DEGREES", (0, 32))
    assert cells() == tabled
