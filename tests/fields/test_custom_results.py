"""A result of several fields: its file, on any ranks, and all that is made of it."""

import csv
import shlex
import shutil
from importlib.util import find_spec
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ROOT, require, summary
from references import BINARY, ENTROPY, FIELDS, HEX_7, example
from solving import case_of, run

import pgb
import postproc
from postproc.adsorption import isotherm
from postproc.structure.excess import excess_energy

ALLOY = f"{example('binary-pfc')} --starts 2"
DATA = ROOT / "tests/data/v1"


def test_each_field_is_the_same_in_python_in_the_file_and_beyond_the_walls():
    model = case_of(BINARY).model
    left, right = pgb.solve_bulk(model, relax_cell=True).bicrystal(angle="2*atan(sqrt(3)/5)")
    boundary = pgb.solve(model, left, right, starts=1, accuracy=1e-6)
    boundary.save("run.h5")
    result, x = postproc.load("run.h5"), np.linspace(-20, 20, 7)
    assert result.case.model == model
    for name in ("n", "c"):
        assert result.field(x, 1.3, name=name) == pytest.approx(boundary.field(x, 1.3, name=name), abs=1e-9)
        assert result.field(-2 * result.L, 1.3, name=name) == pytest.approx(
            left.field(-2 * result.L, 1.3, name=name), abs=1e-5
        )
    assert np.array_equal(boundary.field(x), boundary.field(x, name="n"))
    inside = result.header.weights @ (result.mean_density(name="c") - 0.2)
    assert inside == pytest.approx(boundary.summary["excess"]["c"], abs=1e-3)
    assert result.energy_density(result.x) == pytest.approx(result.energy_density(), abs=1e-6)
    for holder in (result, boundary, left):
        with pytest.raises(pgb.InputError, match="the choices are n, c"):
            holder.field(0, name="C")


@pytest.mark.medium
@pytest.mark.parametrize("line", [ALLOY, f"{ENTROPY} {HEX_7} --starts 1"], ids=["alloy", "entropy"])
def test_any_number_of_ranks_and_a_resume_on_others(line):
    words = ["run", *shlex.split(line), "--accuracy", "1e-6"]
    alone, spread = summary(*words, "-o", "one.h5"), summary(*words, "-o", "three.h5", ranks=3)
    assert (spread["gamma"], spread["excess"]) == (
        pytest.approx(alone["gamma"], abs=1e-9),
        pytest.approx(alone["excess"], rel=1e-3),
    )
    fields = (postproc.load(name).fields[-1].field([0, 5], 1) for name in ("one.h5", "three.h5"))
    np.testing.assert_allclose(*fields, atol=1e-4)
    summary(*words, "--set", "solver.max_iterations=40", status=3, ranks=2)
    assert summary(*words, "--resume")["gamma"] == pytest.approx(alone["gamma"], abs=1e-6)


def test_a_checkpoint_of_two_fields_resumes():
    """Its file must never be written again."""
    shutil.copy(DATA / "alloy-checkpoint.h5", "run.h5")
    found = run(f"'{DATA}/alloy.toml' --resume")
    assert abs(found["gamma"] - FIELDS["binary"].gamma) <= found["gamma_error"]


def test_a_further_field_has_its_checksums_and_must_be_the_cases():
    first = run(f"{ALLOY} --accuracy 1%")
    followed = run(f"{ALLOY} --accuracy 1% --set model.parameters.misfit=0.06 --start-from run.h5 -o next.h5")
    assert followed["gamma"] == pytest.approx(first["gamma"], rel=0.1)
    with pytest.raises(pgb.InputError, match="it has the fields n, c, and this case has n"):
        run(f"{ENTROPY} {HEX_7} --start-from run.h5 -o other.h5")
    with pytest.raises(pgb.InputError, match=r"model\.parameters\.misfit = 0\.05"):
        run(f"{ALLOY} --set model.parameters.misfit=0.06 --resume")
    with h5py.File("run.h5", "r+") as file:
        file["fields/c/phi_hat"][3, 1] += 1e-9
    with pytest.raises(pgb.InputError, match="checksums"):
        postproc.load("run.h5")


@pytest.mark.medium
def test_a_sweep_over_the_composition_obeys_gibbs_and_needs_the_strain():
    case = ROOT / "jobs/cases/binary-pfc.toml"
    rows = pgb.sweep(case, "out", vary={"model.fields.c.mean": [0.199, 0.201]}, accuracy=1e-8, starts=1)
    found = isotherm([postproc.load(Path("out", row["file"])) for row in rows])
    assert abs(found.by_gibbs[1] - found.gamma[1]) < abs(found.by_mu[1] - found.gamma[1]) / 10
    assert not found.breaks
    assert found._replace(gamma=found.gamma + np.array([0, 2e-5])).breaks == [0]
    with open("out/summary.csv") as file:
        cells = [(float(row["mu.c"]), float(row["excess.c"])) for row in csv.DictReader(file)]
    assert cells == [(row["mu"]["c"], row["excess"]["c"]) for row in rows]
    page = postproc.write_report("out", "report", brief=True).read_text("utf-8")
    assert "equation holds over every step" in page


@pytest.mark.medium
def test_a_list_sets_parameters_and_the_report_shows_each_field():
    Path("list.csv").write_text("name,model.parameters.misfit,model.fields.c.mean\na,0.05,0.2\nb,0,0.2\n")
    first, second = pgb.sweep(ROOT / "jobs/cases/binary-pfc.toml", "out", cases="list.csv", accuracy="1%", starts=1)
    assert first["gamma"] == pytest.approx(FIELDS["binary"].gamma, rel=0.01) != second["gamma"]
    postproc.write_report(Path("out", first["file"]), "report")
    with open("report/fields.csv") as file:
        assert {row["field"]: float(row["excess"]) for row in csv.DictReader(file)} == first["excess"]
    assert Path("report/fields.png").exists()


@pytest.mark.medium
def test_the_map_of_the_energy_has_gamma_for_its_mean():
    found = run(f"{FIELDS['binary bcc'].options} --accuracy 1e-5 --starts 1")
    assert excess_energy(postproc.load("run.h5"), 60)[1].mean() == pytest.approx(found["gamma"], rel=0.01)


@pytest.mark.medium
def test_atoms_carry_their_species_or_their_concentration():
    require(find_spec("ase") and find_spec("vtk"), "ASE and VTK")
    import ase.io
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    run(f"{example('boron-nitride')} --accuracy 1% --starts 2 -o sheet.h5")
    postproc.export_atoms(sheet := postproc.load("sheet.h5"), "sheet.extxyz")
    atoms = ase.io.read("sheet.extxyz")
    boron = atoms.symbols == "B"
    assert abs(2 * boron.sum() - len(atoms)) <= 2 < (atoms.symbols == "N").sum()
    assert ((sheet.field(*atoms.positions.T, name="B") > sheet.field(*atoms.positions.T, name="N")) == boron).all()

    run(f"{ALLOY} --accuracy 1%")
    postproc.export_atoms(alloy := postproc.load("run.h5"), "alloy.extxyz", element="Al")
    atoms = ase.io.read("alloy.extxyz")
    assert atoms.arrays["c"] == pytest.approx(alloy.field(*atoms.positions.T, name="c"), abs=1e-6)
    postproc.export_vti(alloy, "alloy.vti", x=(1, 2), y=(0, 1))
    (reader := vtkXMLImageDataReader()).SetFileName("alloy.vti")
    reader.Update()
    for name in ("n", "c"):
        assert vtk_to_numpy(reader.GetOutput().GetPointData().GetArray(name))[0] == pytest.approx(
            alloy.field(1, name=name)
        )
