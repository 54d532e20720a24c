"""From a cover to a function, against boundaries that were solved apart; and what a snap and a sweep say of theirs."""

import csv
import math
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, assert_one_message, pgb, python, summary

import pgb as api
import postproc
from pgb.function.cover import cover
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.equivalence import Marks, first_alike
from pgb.physics.geometry import geometry
from pgb.physics.grain import Grain

sys.path.append(str(ROOT / "tests/postproc"))
from reports import Report

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HEX = api.Model.pfc(r=-0.3, mean=-0.3)
ROUGH = {"free": True, "accuracy": "2%", "stability": False, "starts": 2}
BCC = {"model": {"form": "pfc", "r": -0.2, "mean": -0.25}, "left.phase": "bcc", "right.phase": "bcc"}


@pytest.mark.parametrize(
    ("model", "phase", "periods"),
    [
        (api.Model.pfc(r=-0.2, mean=-0.25), "bcc", 2),
        (api.Model.pfc(r=-0.15, mean=-0.2, scales=[1, 2**0.5]), "square", 1),
    ],
)
def test_a_cover_is_commensurate_varied_and_nested(model, phase, periods):
    bulk = api.solve_bulk(model, phase).bulk
    turns = cover(bulk, 60)
    assert np.array_equal(cover(bulk, 9), turns[:9])
    pairs = [(Grain(bulk, left), Grain(bulk, right)) for left, right in turns]
    assert {Bicrystal(*pair, 1).dimension for pair in pairs} == {periods}
    marks = Marks(bulk, bulk, free=True)
    assert first_alike([marks.of(*pair) for pair in pairs]) == list(range(60))
    shapes = [geometry(*pair) for pair in pairs]
    assert min(shape["sigma"] for shape in shapes) == (3 if phase == "bcc" else 5)
    assert 0 < min(shape["angle_deg"] for shape in shapes) < 8
    assert any(shape["sigma"] > 25 and shape["angle_deg"] > 15 for shape in shapes)


@pytest.mark.medium
def test_a_cover_gives_a_function_that_predicts_other_boundaries():
    case = "--set model.form=pfc --set model.r=-0.3 --set model.mean=-0.3 --set solver.stability=false"
    options = [*case.split(), "--free", "--accuracy", "2%", "--starts", "2", "-o", "cover"]
    summary("sweep", "--cover", 4, *options)
    first = Path("cover/cover_4.h5").read_bytes()
    assert_one_message(python("-m", "postproc", "fit", "cover", "-o", "f.h5"), "too few samples")
    summary("sweep", "--cover", 14, *options, ranks=2)
    assert Path("cover/cover_4.h5").read_bytes() == first

    function = postproc.fit_function("cover", "cover/f.h5")
    crystal = api.solve_bulk(HEX, "hex")
    for left, right in ((0.05, 0.21), (0.3, -0.15), (-0.2, 0.1)):
        solved = api.solve(HEX, crystal.turned(left), crystal.turned(right), snap="1deg", **ROUGH)
        solved.save("one.h5", force=True)
        found = function(*(grain.record.turn for grain in postproc.load("one.h5").grains))
        assert found.gamma == pytest.approx(solved.gamma, rel=0.08)
        assert abs(found.gamma - solved.gamma) < 3 * found.gamma_error

    # The function may lie among its results.
    assert len(postproc.fit_function("cover", "cover/f.h5", force=True).left_out) == 14
    summary("sweep", "--cover", 1, *options)
    assert "f.h5" not in Path("cover/summary.csv").read_text("utf-8")

    Path("list.csv").write_text("boundary.sigma,model.r\n7,-0.2\n")
    assert_one_message(python("-m", "postproc", "evaluate", "cover/f.h5", "list.csv", "-o", "o"), "another model")
    other = api.Model.pfc(r=-0.28, mean=-0.3)
    api.solve(other, *api.solve_bulk(other, "hex").bicrystal(sigma=7), **ROUGH).save("cover/other.h5")
    with pytest.raises(postproc.InputError, match=r"one model and one crystal.*model\.r"):
        postproc.fit_function("cover", "g.h5")


def test_a_cover_replaces_a_named_boundary_and_keeps_its_crystal():
    rows = api.sweep(ROOT / "jobs/cases/square-sigma5.toml", "out", cover=5, dry_run=True)
    assert [(row["cover"], row["state"], row["sigma"] > 1) for row in rows] == [(n, "new", True) for n in range(1, 6)]


def test_a_cover_needs_a_crystal_that_snaps():
    done = pgb("sweep", ROOT / "jobs/cases/lamellar-twist.toml", "--cover", 20, "-o", "out")
    assert_one_message(done, "--cover takes two grains of one cubic", "--random")
    assert not Path("out").exists()


@pytest.mark.medium
def test_rows_that_share_a_result_have_their_own_snap_error():
    """The twin on (112), and the same with the grains turned 4.3° apart about its normal."""
    twin = {"left.normal": [1, 1, 2], "left.up": [1, -1, 0], "right.normal": [1, 1, 2], "right.up": [-1, 1, 0]}
    cases = [twin | {"right.twist": "4.3deg", "name": "beside"}, twin | {"name": "on"}]
    beside, on = api.sweep(BCC, "s", cases=cases, snap="3deg", **ROUGH)
    assert beside["file"] == on["file"]
    assert on["snap_error"] == pytest.approx(0, abs=1e-9)
    assert beside["snap_error"] > 0.5 * beside["gamma"] > 10 * beside["gamma_error"]
    assert ["cusp" in row["message"] for row in (beside, on)] == [True, False]
    with open("s/summary.csv", encoding="utf-8") as file:
        assert [float(row["snap_error"]) for row in csv.DictReader(file)] == [beside["snap_error"], on["snap_error"]]


@pytest.mark.medium
def test_snap_error_is_about_what_the_snap_did():
    """In a crystal that had no part in setting it."""
    crystal, ratios = api.solve_bulk(HEX, "hex"), []
    for sigma, reach in ((37, "2deg"), (73, "3deg"), (43, "2deg"), (31, "3deg")):
        grains = crystal.bicrystal(sigma=sigma)
        given, snapped = api.solve(HEX, *grains, **ROUGH), api.solve(HEX, *grains, snap=reach, **ROUGH)
        assert "snap_error" not in given.summary
        ratios.append(abs(given.gamma - snapped.gamma) / snapped.summary["snap_error"])
    assert 0.3 < max(ratios) < 2


@pytest.mark.medium
def test_the_report_names_the_facets_of_an_inclined_plane():
    options = {"free": True, "accuracy": 2e-5, "stability": False, "starts": 4, "settings": {"boundary.sigma": 7}}
    flat, middle, steep = (row["gamma"] for row in api.sweep(HEX, "s", inclination="0:30deg:15deg", **options))
    report = Report(postproc.write_report("s", "report", brief=True))
    rows, step = report.table("facets"), math.radians(15)
    assert [(float(row["φ (degrees)"]), row["facets"]) for row in rows] == [(0, "no"), (15, "yes"), (30, "no")]
    assert float(rows[1]["γ when faceted"]) == pytest.approx((flat + steep) / 2 / math.cos(step))
    assert float(rows[1]["torque"]) == pytest.approx((steep - flat) / 2 / step)
    assert float(rows[1]["stiffness"]) == pytest.approx(middle + (flat - 2 * middle + steep) / step**2, abs=2e-4)
    assert float(rows[0]["torque"]) == pytest.approx(0, abs=1e-9)  # by its mirror
    assert re.search(r"would facet into 0° \(\d+\) and 30° \(\d+\)", report.text)
