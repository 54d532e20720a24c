"""Phases that are given by their sites, and the ranking of phases."""

import importlib.util
import math
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import MPIRUN, ROOT, python, require, summary
from solving import QUICK, case_of, plan_of, solved

import pgb
from pgb.bulk import compare
from pgb.bulk.phase import conventional_cell
from pgb.case import sources

MODEL = pgb.Model.pfc(r=-0.3, mean=-0.3)
PFC = "--set model.form=pfc --set model.r=-0.3 --set model.mean=-0.3"
IRON = (ROOT / "jobs/cases/iron.cif").read_text()
POSCAR = "Fe\n1.4\n-1 1 1\n1 -1 1\n1 1 -1\nFe\n1\nDirect\n0 0 0\n"
HEXAGONAL = [[1, 0, 0], [-0.5, 0.866, 0], [0, 0, 1.62]]


@pytest.fixture
def libraries():
    require(all(map(importlib.util.find_spec, ("ase", "gemmi", "spglib"))), "ASE, gemmi and spglib")


def relaxed(phase, model=MODEL):
    return pgb.solve_bulk(model, phase, relax_cell=True)


def test_a_cif_is_scaled_to_its_lowest_energy(libraries):
    Path("cases").mkdir()
    Path("cases/iron.cif").write_text(IRON)
    Path("cases/case.toml").write_text('left.phase = "iron"\nphases.iron.file = "iron.cif"')
    line = f"cases/case.toml {PFC} --set boundary.sigma=5 --set boundary.axis=001 --set boundary.plane=310"
    case, built_in = case_of(line), relaxed("bcc")
    assert case.remarks.files == (Path("cases/iron.cif"),)
    plan = plan_of(line)
    bulk = plan.bicrystal.left.bulk
    assert (plan.bicrystal.dimension, plan.warnings) == (2, [])
    assert bulk.energy == pytest.approx(built_in.energy, abs=1e-14)
    np.testing.assert_allclose(conventional_cell(bulk.phase, bulk.projection), built_in.cell, atol=1e-9)
    shutil.rmtree("cases")
    assert sources.resolve(sources.from_toml(case.to_toml(), "the result")) == case


@pytest.mark.parametrize(
    "content",
    [
        IRON.encode("utf-8-sig"),
        IRON.encode("utf-16"),
        IRON.replace("\n", "\r\n").encode(),
        f"# Müller\n{IRON}".encode("latin-1"),
    ],
    ids=["mark", "utf-16", "crlf", "latin-1"],
)
def test_a_cif_as_editors_save_it(libraries, content):
    Path("fe@2.txt").write_bytes(content)
    phase = case_of("--set phases.iron.file=fe@2.txt").phases["iron"]
    np.testing.assert_allclose(phase.cell, 2.8665 * np.eye(3))
    np.testing.assert_allclose(phase.sites, [[0, 0, 0], [0.5, 0.5, 0.5]])


def test_miller_indices_refer_to_the_given_cell(libraries):
    Path("POSCAR").write_text(POSCAR)
    grain = pgb.solve_bulk(MODEL, pgb.Phase("iron", file="POSCAR"))
    left, right = grain.bicrystal(sigma=5, axis=(1, 1, 0), plane=(-1, 1, 2))
    for ours, theirs in zip((left, right), relaxed("bcc").bicrystal(sigma=5, axis=(0, 0, 1), plane=(3, 1, 0))):
        np.testing.assert_allclose(ours.turn, theirs.turn, atol=1e-14)


def test_rounded_figures_and_another_origin_give_hcp(libraries):
    sites = [[0, 0, 0], [0.333, 0.667, 0.5], [1, 0, 0]]
    grain, built_in = relaxed(pgb.Phase("mine", cell=HEXAGONAL, sites=sites)), relaxed("hcp")
    assert abs(grain.bulk.amplitudes.imag).max() > 0.01
    assert grain.energy == pytest.approx(built_in.energy, abs=1e-14)
    np.testing.assert_allclose(grain.cell, built_in.cell, atol=1e-9)
    assert abs(grain.stress).max() < 1e-11
    on_sites = grain.field(*(np.array([[0, 0, 0], [1 / 3, 2 / 3, 0.5]]) @ grain.cell).T)
    assert np.ptp(on_sites) < 1e-10
    assert on_sites[0] >= grain.field(*np.random.default_rng(0).uniform(0, 20, (3, 300))).max()


def test_hcp_takes_four_indices_and_keeps_its_relations_when_it_relaxes():
    base = f"{PFC} --set left.phase=hcp --set bulk.relax_cell=true --L 9"
    twin = plan_of(f"{base} --set boundary.plane=(10-12)").bicrystal
    a, _, c = np.linalg.norm(pgb.Grain(twin.left.bulk).cell, axis=1)
    assert (twin.dimension, twin.mirror_symmetric) == (2, True)
    assert math.acos(twin.grains[0].turn[0, 2]) == pytest.approx(math.atan(c / a / math.sqrt(3)))
    assert abs(c / a - math.sqrt(8 / 3)) > 0.01
    assert plan_of(f"{base} --set boundary.sigma=7 --set boundary.axis=[0001]").bicrystal.dimension == 2
    with pytest.raises(pgb.InputError, match="alone for a twin"):
        plan_of(f"{base} --set boundary.sigma=11 --set boundary.axis=[11-20]")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the interface region")
def test_a_chiral_structure(libraries):
    from ase.spacegroup import crystal

    atoms = crystal(["Mn"] * 2, [[0.0636] * 3, [1 / 8, 0.2022, 0.4522]], spacegroup=213, cellpar=6.3)
    atoms.write("manganese.cif")
    grain = pgb.solve_bulk(MODEL, pgb.Phase("manganese", file="manganese.cif"))
    assert (len(grain.bulk.symmetry.rotations), len(grain.bulk.symmetry.improper)) == (24, 0)
    sites = atoms.get_scaled_positions() @ grain.cell
    assert grain.field(*sites.T).min() > 0.3 > grain.field(*-sites.T).mean()
    same = pgb.solve(MODEL, grain, grain, L=5, accuracy=1e-5, method="lbfgs", stability=False)
    assert abs(same.gamma) < 2 * same.gamma_error


def test_a_honeycomb_is_the_hexagons_turned_over(libraries):
    honeycomb = pgb.Phase("graphene", cell=[[1, 0], [-0.5, 0.866]], sites=[[0, 0], [0.333, 0.667]])
    assert relaxed(honeycomb, pgb.Model.pfc(-0.3, 0.3)).energy == pytest.approx(relaxed("hex").energy, abs=1e-14)
    with pytest.raises(pgb.InputError, match="turns into hex"):
        relaxed(honeycomb)


@pytest.mark.parametrize(
    ("cell", "sites", "model", "into"),
    [
        (np.eye(3), [[0, 0, 0]], pgb.Model((1,), epsilon=0.2, alpha=0.1), "turns into lamellar"),
        (1 - np.eye(3), [[0, 0, 0], [0.25, 0.25, 0.25]], MODEL, "turns into fcc"),
        (np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]], pgb.Model.pfc(-0.1, -0.3), "melts"),
    ],
)
def test_a_structure_that_is_not_kept_says_what_became_of_it(libraries, cell, sites, model, into):
    with pytest.raises(pgb.InputError, match=into):
        pgb.solve_bulk(model, pgb.Phase("mine", cell=cell, sites=sites))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cell = [[1, 0], [0, 1]]", "needs the key sites"),
        ("cell = [[1, 0], [2, 0]]\nsites = [[0, 0]]", "span no area"),
        ("cell = [[1, 0], [0, 1]]\nsites = [[0, 0, 0]]", "three vectors"),
        ("cell = [[1, 0], [0, 1]]\nsites = [[0, 0], [0.1, 0]]", "apart"),
        ("cell = [[1, 0], [0, 1]]\nsites = [[0, 0]]\nwaves = [[1]]", "either a structure"),
        ('file = "case.toml"\nsites = [[0, 0]]', "not both"),
        ('file = "absent.cif"', "cannot read"),
        ('file = "."', "folder"),
        ('file = "case.toml"', "finds no structure"),
        ('file = "cut.cif"', "cut.cif"),
        ('file = "molecule.xyz"', "no periodic cell"),
    ],
)
def test_mistakes_are_named(libraries, keys, message):
    Path("cut.cif").write_text(IRON[: len(IRON) // 2])
    Path("molecule.xyz").write_text("2\n\nH 0 0 0\nH 0 0 0.7\n")
    Path("case.toml").write_text(f"[phases.mine]\n{keys}")
    with pytest.raises(pgb.InputError, match=message):
        case_of("case.toml")


def test_a_file_is_read_where_mpi_is_loaded_but_not_started(libraries):
    require(MPIRUN, "mpirun")
    Path("POSCAR").write_text(POSCAR)
    script = "import mpi4py.MPI, pgb; pgb.solve_bulk(pgb.Model.pfc(-0.2, -0.25), pgb.Phase('a', file='POSCAR'))"
    done = python("-c", script, env={"MPI4PY_RC_INITIALIZE": "false"})
    assert done.returncode == 0, done.stderr


def test_without_the_libraries_only_ones_own_structures_are_refused(monkeypatch):
    for module in ("ase.io", "gemmi", "spglib"):
        monkeypatch.setitem(sys.modules, module, None)
    for phase in (pgb.Phase("a", file=ROOT / "jobs/cases/iron.cif"), pgb.Phase("b", cell=np.eye(2), sites=[[0.1, 0]])):
        with pytest.raises(pgb.InputError, match="pip install"):
            pgb.solve_bulk(MODEL, phase)
    assert pgb.solve_bulk(pgb.Model.pfc(-0.3, -0.31), "hcp").cell.shape == (3, 3)


@pytest.mark.parametrize("name", ["square", "hex", "liquid"])
def test_ones_own_phase_shadows_a_built_in_one(name):
    model, layers = pgb.Model((1,), epsilon=0.1, alpha=0), pgb.Phase(name, [[1], [0], [0]], [[1]])
    grain = pgb.solve_bulk(model, layers)
    assert grain.energy == pgb.solve_bulk(model, "lamellar").energy
    with pytest.warns(UserWarning):
        boundary = pgb.solve(model, grain.turned(-1.2), grain.turned(1.2), L=6, N=20, NF=2, stability=False)
    Path("case.toml").write_text(boundary._outcome.plan.case.to_toml())
    assert solved(f"case.toml {QUICK}")["gamma"] == pytest.approx(boundary.gamma, abs=1e-10)


@pytest.mark.slow
def test_compare_finds_a_phase_metastable():
    model = ["--set=model.scales=[1]", "--set=model.epsilon=0.02", "--set=model.alpha=0.4"]
    found = summary("bulk", "--compare", "--set=left.phase=bcc", *model)
    entries = {entry["phase"]: entry for entry in found["comparison"]}
    # From an independent periodic solver.
    assert entries["hex"]["grand_potential"] == pytest.approx(-3.10e-4, abs=1e-6)
    assert entries["bcc"]["grand_potential"] == pytest.approx(-2.76e-4, abs=1e-6)
    assert found["by_grand_potential"][0] == "hex"
    assert found["by_energy"][-1] == "liquid"
    assert "metastable" in found["warnings"][0]


@pytest.mark.slow
def test_the_stable_phase_gets_no_warning(monkeypatch):
    monkeypatch.setattr(compare, "BUILT_IN", ("lamellar", "hex", "bcc", "liquid"))
    ranking = compare.ranking(relaxed("bcc", pgb.Model.pfc(-0.2, -0.25)).bulk, {})
    assert compare.order(ranking, "grand_potential")[:2] == ["bcc", "hex"]
    assert compare.verdict("bcc", ranking) == []
    assert "bcc has a lower energy" in compare.verdict("hex", ranking)[0]


def test_a_phase_is_called_unstable_only_where_it_is(monkeypatch):
    """At the crystal's mean r + 3ψ² < 0, but the liquid of its μ lies farther out."""
    monkeypatch.setattr(compare, "BUILT_IN", ("hex", "liquid"))
    tried = []
    entries = compare.ranking(pgb.solve_bulk(pgb.Model.pfc(-1, -0.55), relax_cell=True).bulk, {}, tried.append)
    (liquid,) = (entry for entry in entries if entry["phase"] == "liquid")
    assert 3 * liquid["mean_at_potential"] ** 2 > 1
    assert (liquid["unstable"], liquid["unstable_at_potential"], tried) == (True, False, ["hex", "liquid"])
