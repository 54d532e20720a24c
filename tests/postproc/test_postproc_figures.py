"""What makes a figure fit for a paper: its units, its indices, and the atoms along a boundary's axis."""

import math
from pathlib import Path

import numpy as np
import pytest
from commands import TINY, summary
from reports import Report
from scipy.spatial import KDTree

import pgb
import postproc
from pgb.case import sources
from pgb.case.units import Scale
from pgb.files.saving import grain_record
from postproc.figures.style import house_style, in_units, panels
from postproc.indices import customary_direction, customary_plane, spelt
from postproc.report.page import Page
from postproc.structure.columns import Columns, columns, rings
from postproc.tables import Table
from postproc.waves import Crystal

UNITS = {"units.length": "0.5 Å", "units.energy_density": "2e9 J/m^3"}  # so that γ = 1 is 100 mJ/m²


def test_a_sigma_5_has_two_layers_of_one_atom_a_square(solved):
    result = postproc.load(solved("sigma 5"))
    found, edge = columns(result), math.sqrt(8) * math.pi / np.linalg.norm(result.grains[0].leading[0])
    assert found.axis == pytest.approx([0, 0, 1])
    assert (found.spacing, found.period) == pytest.approx((edge * math.sqrt(3) / 2, edge * math.sqrt(10) / 2), rel=2e-3)
    far = (abs(found.points[:, 1] - found.window[1].mean()) > 2 * edge) & (
        abs(found.points[:, 0] - 5 * edge) < 4 * edge
    )
    distances, nearest = KDTree(found.points).query(found.points[far], 2)
    assert distances[:, 1] == pytest.approx(edge / math.sqrt(2), rel=0.06)
    assert (found.layers[nearest].sum(axis=1) == 1).all()


def test_a_twin_is_seen_along_its_shortest_period(solved):
    result = postproc.load(solved("bcc 111"))
    found = columns(result)
    assert (customary_direction(result.grains[0], found.axis), set(found.layers)) == ([1, 1, 0], {0, 1})


def test_a_sheets_bonds_show_its_dislocations(solved):
    """Frank's formula gives this Σ7 the Burgers vector √3 a a period: two dislocations, each a five and a seven."""
    found = columns(postproc.load(solved("sigma 7")))
    along, across = found.points.T
    inside = (along >= 0) & (along < found.period) & (abs(across - found.window[1].mean()) < 15)
    counts = np.bincount(found.bonds.ravel())[inside]
    assert (found.coordination, sorted(counts[counts != 6])) == (6, [5, 5, 7, 7])


def test_rings_are_the_faces_between_bonds():
    """Azulene: a ring of five and one of seven, on one bond."""
    five, seven = (
        side * (np.exp(2j * math.pi * (np.arange(n) + 0.5) / n) - math.cos(math.pi / n)) / math.sin(math.pi / n) / 2
        for side, n in ((1, 5), (-1, 7))
    )
    points = np.concatenate([five, seven[1:-1]]).view(float).reshape(-1, 2)
    bonds = KDTree(points).query_pairs(1.01, output_type="ndarray")
    sheet = Columns(np.eye(3)[2], np.zeros((2, 2)), points, np.zeros(10, int), 1.0, None, bonds, 3)
    assert sorted(map(len, rings(sheet))) == [5, 7]


@pytest.mark.parametrize(
    ("phase", "typed", "written"),
    [("bcc", "1-1-2", "(112)"), ("bcc", "-12-2", "(221)"), ("bcc", "0-13", "(310)"), ("hcp", "0-11-2", "(1 0 −1 2)")],
)
def test_a_plane_is_written_as_in_a_paper(phase, typed, written):
    keys = {"r": -0.5, "mean": -0.43}
    case = sources.resolve(sources.from_mapping({"model": {"form": "pfc", **keys}, "left.phase": phase}))
    grain, _ = pgb.solve_bulk(pgb.Model.pfc(**keys), phase).bicrystal(plane=typed)
    assert spelt(customary_plane(Crystal.of(grain_record(grain, np.zeros((0, 3), int)), case))) == written


def test_an_axis_reads_round_numbers_of_the_users_unit():
    with house_style():
        _, (axes,) = panels(2)
        axes.set_xlim(0, 30)
        in_units(axes.xaxis, "x", Scale(1 / 3, "Å"))
        ticks = {label.get_text(): label.get_position()[0] for label in axes.get_xticklabels()}
    assert (axes.get_xlabel(), ticks["4"], ticks["10"]) == ("x (Å)", pytest.approx(12), pytest.approx(30))


def test_a_table_shows_the_users_units_and_keeps_the_models_for_scripts():
    table = Table("t", "T", ["width", "N"], [[3.0, 4], [None, 5]], digits=".2f", units={"width": Scale(0.5, "Å")})
    assert table.displayed() == [["width (Å)", "N"], ["1.5", "4"], ["–", "5"]]
    assert table.as_csv().decode().split("\r\n")[:2] == ["width,N,width (Å)", "3.0,4,1.5"]


@pytest.fixture
def labels(monkeypatch):
    """Of the axes of every figure, none of which is then drawn."""
    found = set()

    def figure(page, name, drawing, *_):
        found.update(label for axes in drawing.axes for label in (axes.get_xlabel(), axes.get_ylabel()))

    monkeypatch.setattr(Page, "figure", figure)
    return found


@pytest.mark.medium
def test_every_length_and_energy_of_a_report_has_the_users_unit(labels):
    keys = [f"--set={key}={value}" for key, value in UNITS.items()]
    summary("run", *TINY, "--set", "boundary.sigma=7", "--NF", 6, *keys, "-o", "run.h5")
    postproc.write_report("run.h5", "out")
    plain = {"", "φ", "Δφ", "mean of φ", "root mean square of φ", "iteration", "Legendre degree", r"$\rho_H$"}
    units = {label.rpartition("(")[2] for label in labels - plain if "hat" not in label and "residual" not in label}
    assert units == {"Å)", "1/Å)", "mJ/m²)", "GJ/m³)"}


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_brief_report_of_a_list_has_its_names_and_no_spectra(labels):
    cases = [
        {"name": name, "left.angle": 0, "right.angle": 0.3 + turn, "right.twist": 0, "right.translation": [turn, 0, 0]}
        for name, turn in (("1-2", 0), ("b", 0.1))
    ]
    rows = pgb.sweep(UNITS, cases=cases, L=6, N=30, NF=1, stability=False)
    overview = Report(postproc.write_report("sweep", "out", brief=True)).table("overview")
    assert sorted(row["file"] for row in overview) == ["'1-2", "b"]
    assert sorted(float(row["gamma (mJ/m²)"]) for row in overview) == pytest.approx(
        sorted(100 * row["gamma"] for row in rows)
    )
    assert {path.name for path in Path("out").glob("*.csv")} == {"overview.csv", "bulk.csv"}
    assert "disordered width (Å)" in labels
