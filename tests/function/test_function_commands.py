"""`postproc fit`, `evaluate`, `export` and `report`, on made-up energies."""

import csv
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from commands import ROOT, require
from made_up_functions import made_up_function, made_up_gamma, random_turns
from scipy.spatial.transform import Rotation

import postproc
from postproc.cli import main
from postproc.function.storage import write_function

sys.path.append(str(ROOT / "tests/postproc"))
from reports import Report

KEPT = ROOT / "tests/data/v1/function.h5"
HEADER = "name,left.euler (deg),right.euler (deg),boundary.normal"
ROW = "a,10 20 30,-40 50 60,-1 2 3"
MOOSE = "--grains grains.csv --mobility 2.5e-6 --activation-energy 0.23 -o table.txt"


@pytest.fixture
def run(capsys):
    def command(line, *more):
        status = main([*line.split(), *more])
        assert status == 0, capsys.readouterr().err
        return capsys.readouterr()

    write_function(made_up_function("bcc"), Path("f.h5"))
    return command


def euler(*angles):
    return Rotation.from_euler("ZXZ", angles, degrees=True)


def rows_of(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write_energies(count, separator=","):
    left, right = random_turns(count, 1), random_turns(count, 2)
    angles = (Rotation.from_matrix(side).as_euler("ZXZ", degrees=True) for side in (left, right))
    lines = [["left.euler (deg)", "right.euler (deg)", "boundary.normal", "E"]]
    for one, other, gamma in zip(*angles, made_up_gamma("bcc", left, right)):
        lines.append([" ".join(map(str, one)), " ".join(map(str, other)), "1 0 0", str(gamma)])
    text = "".join(separator.join(line) + "\n" for line in lines[1:])
    Path("own.csv").write_text(f"{separator.join(lines[0])}\n{text.replace('.', ',') if separator == ';' else text}")


@pytest.mark.parametrize("separator", ",;")
def test_a_list_gives_the_function_of_its_energies(run, separator):
    write_energies(40, separator)
    lines = Path("own.csv").read_text().splitlines()
    higher, empty = (lines[1].rpartition(separator)[0] + separator + cell for cell in ("7", ""))
    Path("own.csv").write_text("\n".join([*lines, higher, empty]))
    done = run("fit own.csv --phase bcc --column E -o own.h5 --json")
    assert json.loads(done.out)["samples"] == 40
    assert "no energy, 1 in all" in done.err
    assert "1 that are one crystal, or the same boundary" in done.err
    turns = random_turns(9, 5), random_turns(9, 6)
    assert postproc.load_function("own.h5")(*turns).gamma == pytest.approx(made_up_function("bcc")(*turns).gamma, 1e-4)


def test_evaluate_copies_the_columns_and_adds_its_own(run):
    Path("list.csv").write_text(f"{HEADER},gamma,note\n{ROW},-1.5,=1+1\nb,10 20 30,100 20 30,1 0 0\n")
    run("evaluate f.h5 list.csv -o out.csv")
    row, short = rows_of("out.csv")
    assert list(row.values())[:6] == [*ROW.split(","), "-1.5", "'=1+1"]
    assert (row["given.gamma"], short["note"]) == ("-1.5", "")
    arguments = euler(10, 20, 30), euler(-40, 50, 60), [-1, 2, 3]
    found, gain = made_up_function("bcc")(*arguments), made_up_function("bcc").facet_gain(*arguments)
    expected = [found.gamma, found.gamma_error, np.linalg.norm(found.gradient), *found.gradient]
    columns = "gamma", "gamma_error", "torque", "torque.1", "torque.2", "torque.3"
    assert [float(row[column]) for column in columns] == pytest.approx(expected, rel=1e-8)
    assert (float(row["facet_gain"]), row["facets"]) == (pytest.approx(gain, abs=1e-4), str(gain > 0.01).lower())
    run("evaluate f.h5 out.csv -o again.csv --no-facets")
    assert rows_of("again.csv")[0]["gamma"] == row["gamma"]


def test_any_way_to_name_a_boundary_gives_its_energy(run):
    Path("list.csv").write_text(
        "boundary.sigma,boundary.axis,boundary.plane,left.normal,right.normal,left.phase,grid.accuracy\n"
        "5,0 0 1,3 1 0,,,bcc,1%\n,,,3 1 0,3 -1 0\n,,,2 1 0,2 -1 0\n"
    )
    run("evaluate f.h5 list.csv -o out.csv")
    named, oriented, other = (float(row["gamma"]) for row in rows_of("out.csv"))
    assert named == pytest.approx(oriented, rel=1e-9)
    assert named != pytest.approx(other, rel=1e-3)


@pytest.mark.parametrize("phase", ["bcc", "hex"])
def test_the_c_header_compiles_and_agrees(run, phase):
    require(compiler := shutil.which("cc"), "a C compiler")
    function = made_up_function(phase)
    write_function(replace(function, material=replace(function.material, source="*/ é ??/\n#error")), Path("f.h5"))
    run("export f.h5 -o iron.h --prefix iron")
    Path("main.c").write_text(
        '#include <stdio.h>\n#include "iron.h"\nint main(void) { double a[21], e, g[3];\n'
        "while (fread(a, sizeof a, 1, stdin)) { double gamma = iron_gamma(a, a + 9, a + 18, &e, g);\n"
        'printf("%.17g %.17g %.17g %.17g %.17g %.17g\\n", gamma, e, g[0], g[1], g[2],\n'
        "iron_gamma(a, a + 9, a + 18, 0, 0));\n"
        "} return 0; }\n"
    )
    subprocess.run([compiler, "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "main.c", "-lm"], check=True)
    left, right, planes = (random_turns(30, seed, phase == "hex") for seed in (3, 4, 5))
    normals = 2 * planes[:, 0]
    right[0] = left[0]
    right[1] = (np.outer(normals[1], normals[1]) / 2 - np.eye(3)) @ left[1]  # a twin, which is the tip of a cusp
    given = np.column_stack([left.reshape(-1, 9), right.reshape(-1, 9), normals]).tobytes()
    printed = subprocess.run(["./a.out"], input=given, capture_output=True, check=True).stdout
    found = function(left, right, normals)
    expected = np.column_stack([found.gamma, found.gamma_error, found.gradient, found.gamma])
    assert np.array(printed.split(), float).reshape(-1, 6) == pytest.approx(expected, rel=1e-7, abs=1e-9)


def test_mooses_table_has_the_mean_over_the_normals(run):
    Path("grains.csv").write_text("id,euler.1 (deg),euler.2 (deg),euler.3 (deg)\n1,0,0,0\n2,10,0,0\n3,20,35,50\n")
    run(f"export f.h5 {MOOSE} --unit", "500 mJ/m^2")
    assert all(len(line) < 255 for line in Path("table.txt").read_text().splitlines()[:2])  # all that MOOSE skips
    energies, mobilities, activations = np.loadtxt("table.txt", skiprows=2).reshape(3, 3, 3)
    turns = euler([0, 0, 0], [10, 0, 0], [20, 35, 50]).as_matrix()
    gamma = made_up_function("bcc")(turns[:, None, None], turns[:, None], random_turns(3000, 0)[:, 0]).gamma
    assert energies == pytest.approx(0.5 * gamma.mean(axis=2), rel=0.01)
    assert (mobilities[0, 2], activations[1, 2]) == (2.5e-6, 0.23)


def test_the_kept_file_gives_what_it_gave():
    found = postproc.load_function(KEPT)(euler(10, 20, 30), euler(-40, 50, 60), [-1, 2, 3])
    assert (found.gamma, found.gamma_error) == pytest.approx((1.317257589, 0.04037476376), rel=1e-7)


@pytest.mark.medium
@pytest.mark.parametrize("phase", ["bcc", "hex"])
def test_the_report_shows_the_fit_the_curves_and_the_planes(phase):
    function = made_up_function(phase)
    write_function(replace(function, material=replace(function.material, source="<b>mine</b>")), Path("f.h5"))
    report = Report(postproc.write_report("f.h5", "report"))
    assert {Path(name).name for name in report.figures} == {"left-out", "curves", "planes"}
    assert "<b>mine</b>" in report.text
    assert [float(row["left out"]) for row in report.table("The_function_f/left-out")] == function.left_out.tolist()


@pytest.mark.parametrize(
    ("line", "listed", "cause"),
    [
        ("fit own.csv --phase bcc --column E -o o", "", "too few samples"),
        ("fit own.csv --phase bcc --column F -o o", "", "no column of energies called F; its other columns are E"),
        ("fit own.csv --phase bbc --column E -o o", "", "did you mean bcc"),
        ("fit own.csv -o o", "", "needs its crystal and its column"),
        ("fit own.csv --phase bcc --column E -o f.h5", "", "pass --force"),
        ("fit own.csv --phase bcc --column E -o own.csv --force", "", "also an input"),
        ("fit own.csv --phase bcc --column E -o o --unit eV", "", "does not convert"),
        ("fit list.csv --phase bcc --column E -o o", f"{HEADER},E\n{ROW},high", "line 2: E = "),
        ("fit list.csv --phase bcc --column E -o o", f"{HEADER},E\n{ROW},", "is empty"),
        ("fit f.h5 -o o", "", "holds a fitted function"),
        ("evaluate f.h5 list.csv -o o", f"{HEADER},left.phase\n{ROW},fcc", "a list for another crystal"),
        ("evaluate f.h5 list.csv -o o", f"{HEADER}\n{ROW}\nb,1 2,3 4 5,1 0 0", "1 of its 2 rows cannot be used"),
        ("evaluate f.h5 list.csv -o o", "left.euler (deg)\n1 2 3", "gives the right grain no orientation"),
        ("evaluate f.h5 list.csv -o own.csv", f"{HEADER}\n{ROW}", "pass --force"),
        ("evaluate own.csv own.csv -o o", "", "no HDF5 file"),
        ("export f.h5 -o o.vti", "", "a C header"),
        ("export f.h5 -o o.h --prefix a;b", "", "a short name for C"),
        (f"export f.h5 {MOOSE}", "", "MOOSE needs γ in J/m²"),
        (f"export f.h5 {MOOSE.replace('grains.csv', 'own.csv')} --unit J/m^2", "", "lists boundaries"),
        (f"export f.h5 {MOOSE.replace('grains.csv', 'list.csv')} --unit J/m^2", "a,b\n1,2", "lists no grains"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(run, capsys, line, listed, cause):
    write_energies(5)
    Path("list.csv").write_text(listed)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(line.split()) == 2
    message = capsys.readouterr().err
    assert cause in message
    assert message.count("error:") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_damaged_or_newer_file_is_refused():
    shutil.copy(KEPT, "f.h5")
    with h5py.File("f.h5", "r+") as file:
        place = file["process/weights"].id.get_chunk_info(0).byte_offset + 20
        file.attrs["format_version"] = 2
    with pytest.raises(postproc.InputError, match="upgrade pgb"):
        postproc.load_function("f.h5")
    content = bytearray(KEPT.read_bytes())
    content[place] ^= 1
    Path("f.h5").write_bytes(content)
    with pytest.raises(postproc.InputError, match="damaged"):
        postproc.load_function("f.h5")
