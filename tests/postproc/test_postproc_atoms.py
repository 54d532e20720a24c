"""Atoms from the density's peaks, as ASE and OVITO read them."""

import importlib.util
import math

import numpy as np
import pytest
from commands import assert_one_message, require

import postproc


def exported(path, **options):
    require(importlib.util.find_spec("ase"), "ase")
    from ase.io import read

    count = postproc.export_atoms(postproc.load(path), "atoms.extxyz", **options)
    atoms = read("atoms.extxyz")
    assert len(atoms) == count
    return atoms


@pytest.mark.parametrize("case", ["low angle", "sigma 5", "melt"])
def test_atoms_are_maxima_of_the_field(solved, case):
    result = postproc.load(solved(case))
    atoms = exported(solved(case), y=(-3, 20), z=(0, 0 if result.planar else 9))
    np.testing.assert_allclose(atoms.arrays["height"], result.field(*atoms.positions.T), atol=1e-6)
    for step in 1e-3 * np.eye(3)[: 2 if result.planar else 3]:
        ahead, behind = (result.field(*(atoms.positions + sign * step).T) for sign in (1, -1))
        assert abs(ahead - behind).max() / 2e-3 < 1e-5
        assert (ahead + behind < 2 * result.field(*atoms.positions.T)).all()
    x, grains = atoms.positions[:, 0], atoms.arrays["grain"]
    assert set(grains[x > 6]) == {2}
    assert set(grains[x < -6]) == (set() if case == "melt" else {1})
    assert not atoms.pbc.any()


def test_troughs_are_the_atoms_where_the_cubic_term_changes_sign(solved):
    peaks, troughs = (exported(solved(case)) for case in ("sigma 7", "sigma 7, troughs"))
    np.testing.assert_allclose(troughs.positions, peaks.positions, atol=1e-3)
    np.testing.assert_allclose(troughs.arrays["height"], -peaks.arrays["height"], atol=1e-4)


def test_a_commensurate_boundary_is_its_periodic_cell_in_angstroms(solved):
    atoms = exported(solved("sigma 5"), lattice_constant=2.87, element="fe")
    from ase.neighborlist import neighbor_list

    assert atoms.pbc.tolist() == [False, True, True]
    # The (310) plane of bcc is centred, with the periods (−1, 3, 1)/2 and (0, 0, 1).
    assert atoms.cell.lengths()[1:] == pytest.approx([2.87 * math.sqrt(11) / 2, 2.87])
    assert set(atoms.symbols) == {"Fe"}
    centres, distances = neighbor_list("id", atoms, 1.2 * 2.87)
    assert distances.min() > 2.0
    inside = (abs(abs(atoms.positions[:, 0]) - 5.5) < 1.2).nonzero()[0]
    assert len(inside) >= 6
    for atom in inside:
        shells = [2.87 * math.sqrt(3) / 2] * 8 + [2.87] * 6
        assert np.sort(distances[centres == atom]) == pytest.approx(shells, rel=0.04)
    assert atoms.arrays["order"][inside].min() > 0.95 > 0.8 > atoms.arrays["order"].min()


def test_a_planar_cell_is_periodic_along_y_alone(solved):
    atoms = exported(solved("sigma 7"), lattice_constant=1)
    assert atoms.pbc.tolist() == [False, True, False]
    assert atoms.cell[1] == pytest.approx([0, math.sqrt(21), 0])
    # A hexagonal lattice has 2/√3 atoms a unit area, and the boundary costs less than one a period.
    assert len(atoms) == pytest.approx(atoms.cell[0, 0] * math.sqrt(21) * 2 / math.sqrt(3), abs=1.5)


def test_a_bulk_phase_has_no_atoms_between_its_sites(solved, command):
    assert command("export", solved("bulk"), "-o", "hex.extxyz", "--x", "-1", "10", "--y", "-1", "5").returncode == 0
    positions = np.loadtxt("hex.extxyz", skiprows=2, usecols=(1, 2))
    np.testing.assert_allclose(positions, [[0, 0], [2 * math.pi, 2 * math.pi / math.sqrt(3)]], atol=1e-6)


@pytest.mark.parametrize("case", ["layers", "crossed layers"])
def test_layers_have_no_atoms(solved, command, case):
    assert_one_message(command("export", solved(case), "-o", "f.extxyz"), "lamellar has no atoms", ".vti")


@pytest.mark.slow
def test_a_gyroid_has_no_atoms(solved, command):
    assert_one_message(command("export", solved("gyroid"), "-o", "f.extxyz"), "gyroid has no atoms")


@pytest.mark.slow
def test_ovito_finds_the_crystal_in_both_grains(solved):
    ovito = pytest.importorskip("ovito")  # too large to ask of every developer
    postproc.export_atoms(postproc.load(solved("sigma 5")), "atoms.extxyz", lattice_constant=2.87)
    pipeline = ovito.io.import_file("atoms.extxyz")
    analysis = ovito.modifiers.CommonNeighborAnalysisModifier
    pipeline.modifiers.append(analysis())
    particles = pipeline.compute().particles
    x, bcc = particles.positions[:, 0], particles.structure_types[...] == analysis.Type.BCC
    for grain, sign in ((1, -1), (2, 1)):
        inside = abs(sign * x - 5.5) < 1.5
        assert inside.any() and bcc[inside].all()
        assert set(particles["grain"][inside]) == {grain}
    assert not bcc[abs(x) < 1].any()
