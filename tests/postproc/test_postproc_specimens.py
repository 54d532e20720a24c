"""Exported atoms: their order, their scale, their species and their cell for LAMMPS."""

import importlib.util
import math
import re
from pathlib import Path

import numpy as np
import pytest
import tomli_w
from commands import assert_one_message, require, summary
from scipy.spatial import KDTree

import postproc
from postproc.atom_formats import chemical_symbol
from postproc.result import load_any


@pytest.fixture(autouse=True)
def libraries():
    require(all(map(importlib.util.find_spec, ("ase", "spglib"))), "ASE and spglib")


def exported(result, name="atoms.extxyz", **options):
    from ase.io import read

    count = postproc.export_atoms(result, name, **options)
    atoms = read(name, format="lammps-data" if name.endswith(".data") else "extxyz")
    assert len(atoms) == count
    return atoms


@pytest.mark.parametrize("case", ["sigma 7", "sigma 5", "melt"])
def test_order_does_not_depend_on_the_box(solved, case):
    result = postproc.load(solved(case))
    whole = exported(result, x=(-30, 30))
    for span in ((-200, 4), (-3, 3)):
        part = exported(result, x=span)
        distances, same = KDTree(whole.positions).query(part.positions)
        shared = distances < 1e-5
        assert shared.any()
        np.testing.assert_allclose(part.arrays["order"][shared], whole.arrays["order"][same[shared]], atol=2e-4)
    assert whole.arrays["order"].max() > 0.99


@pytest.mark.parametrize(
    ("cell", "sites", "neighbours", "warned"),
    [
        ([[0, 1, 1], [1, 0, 1], [1, 1, 0]], [[0, 0, 0]], math.sqrt(1 / 2), True),
        ([[2, 0, 0], [0, 1, 0], [0, 0, 1]], [[n / 4, n % 2 / 2, n % 2 / 2] for n in range(4)], math.sqrt(3 / 4), True),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 0, 0], [0.5, 0.5, 0.5]], math.sqrt(3 / 4), False),
        ([[1.732, 0], [0, 1]], [[0, 0], [0.5, 0.5]], 1, True),
    ],
    ids=["primitive fcc", "doubled bcc", "bcc", "hexagons in a rectangle"],
)
def test_the_lattice_constant_is_the_conventional_cells(command, cell, sites, neighbours, warned):
    model = 'model = { form = "pfc", r = -0.3, mean = -0.3 }\nleft.phase = "x"'
    Path("case.toml").write_text(f"{model}\n[phases.x]\ncell = {cell}\nsites = {sites}")
    summary("bulk", "case.toml", "-o", "bulk.h5")
    box = [word for axis in "xyz"[: len(cell)] for word in (f"--{axis}", -1, 12)]
    done = command("export", "bulk.h5", "-o", "x.extxyz", "--lattice-constant", 3.615, *box)
    assert (done.returncode, "not the conventional one" in done.stderr) == (0, warned), done.stderr
    positions = np.loadtxt("x.extxyz", skiprows=2, usecols=(1, 2, 3))
    assert KDTree(positions).query(positions, 2)[0][:, 1].min() == pytest.approx(3.615 * neighbours, rel=1e-5)


def test_a_conventional_cell_keeps_the_order_of_its_edges():
    from pgb.physics.space_groups import conventional_edge
    from pgb.physics.structure import Structure

    assert conventional_edge(Structure(np.diag([1.2, 1.0, 1.1]), np.zeros((1, 3)))).tolist() == [1, 0, 0]


@pytest.mark.filterwarnings("ignore:the cell is repeated 2 times")
@pytest.mark.parametrize(("repeat", "given"), [((1, 1), (1, 2)), ((4, 6), (4, 6)), ((1, 5), (1, 5)), ((5, 1), (5, 2))])
def test_lammps_gets_the_same_atoms_in_a_cell_that_it_accepts(solved, repeat, given):
    from ase.neighborlist import neighbor_list

    result = postproc.load(solved("bcc 111"))
    options = {"lattice_constant": 2.87, "element": "Fe"}
    plain, data = exported(result, **options).repeat((1, *given)), exported(result, "f.data", repeat=repeat, **options)
    text = Path("f.data").read_text()
    xy, xz, yz = map(float, re.search(r"(.*) xy xz yz", text)[1].split() if "xy xz" in text else (0, 0, 0))
    assert max(abs(xy), abs(xz)) < 1e-9
    assert all(abs(yz) <= 0.5 * float(re.search(rf"(\S+) +{axis}lo", text)[1]) for axis in "yz")
    assert set(data.symbols) == {"Fe"}
    shares = data.get_scaled_positions(wrap=False)
    assert shares.min() > -1e-9 and shares.max() < 1 + 1e-9
    assert data.positions[:, 0].min() == pytest.approx(10)
    ours, theirs = (np.sort(neighbor_list("d", atoms, 3.4)) for atoms in (data, plain))
    np.testing.assert_allclose(ours, theirs, atol=1e-5)


def test_only_a_period_can_be_repeated(solved, command):
    assert_one_message(command("export", solved("small"), "-o", "f.data", "--repeat", 2, 1), "commensurate")
    planar = postproc.load(solved("sigma 7"))
    assert len(exported(planar, "f.data", repeat=(3, 1))) == 3 * len(exported(planar))
    assert "Masses" in Path("f.data").read_text()
    for repeat, cause in (((1, 2), "along z"), ((10**6, 1), "limit"), ((0, 1), "repeat")):
        with pytest.raises(postproc.InputError, match=cause):
            exported(planar, repeat=repeat)


def test_an_element_must_exist(solved, command):
    from ase.data import chemical_symbols

    assert [chemical_symbol(symbol.upper()) for symbol in chemical_symbols] == chemical_symbols
    assert_one_message(command("export", solved("small"), "-o", "f.extxyz", "--element", "Xx"), "Xx", "chemical symbol")
    assert not Path("f.extxyz").exists()


def test_the_atoms_of_a_structure_are_its_sites():
    """The cubic term favours troughs, which here are the rings' centres."""
    keys = {"model": {"form": "pfc", "r": -0.15, "mean": 0, "t": 0.874818}, "left.phase": "graphene"}
    keys["phases.graphene"] = {"cell": [[1, 0], [-0.5, "sqrt(3)/2"]], "sites": [["1/3", "2/3"], ["2/3", "1/3"]]}
    Path("case.toml").write_text(tomli_w.dumps(keys))
    summary("bulk", "case.toml", "-o", "bulk.h5")
    atoms = exported(load_any(Path("bulk.h5"), False), lattice_constant=2.46)
    assert KDTree(atoms.positions).query(atoms.positions, 2)[0][:, 1].min() == pytest.approx(2.46 / math.sqrt(3))
