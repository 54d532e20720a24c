"""Lists of cases, as spreadsheets save them and as dictionaries."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from solving import both, case_of

import pgb
from pgb.bulk.grains import grains_of
from pgb.case import case_list
from pgb.parallel.ranks import Ranks

BCC = f"--set model.form=pfc --set model.r=-0.2 --set model.mean=-0.25 {both('bcc')}"
PLAIN = """name,left.euler.1 (deg),left.euler.2 (deg),left.euler.3 (deg),model.r,note
Zoë,10.5,20,30,-0.25,007
b,1.125,2,3,-0.3,
"""
SEMICOLONS = PLAIN.replace(",", ";").replace("10.5", "10,5").replace("1.125", "1,125").replace("0.", "0,")
FORMS = {
    "semicolons and decimal commas": SEMICOLONS.encode(),
    "tabs in UTF-16": SEMICOLONS.replace(";", "\t").replace("\n", "\r\n").encode("utf-16"),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "Windows' code page": PLAIN.replace("(deg)", "[°]").encode("cp1252"),
    "old Mac line ends": PLAIN.replace("\n", "\r").encode(),
    "title and empty rows": f"Map 7; as cast, model.r\n,,,\n\n{PLAIN},,,,,\n\n".encode(),
    "separator line": f"sep=;\n{SEMICOLONS}".encode(),
    "quoted decimal commas": PLAIN.replace("10.5", '"10,5"').replace("1.125", '"1,1250"').encode(),
    "comments and padding": f"# {PLAIN}# the end\n".replace(",", ", ").encode(),
    "capitals": PLAIN.replace("name", "Name").replace("left.euler", "Left.Euler").encode(),
    "row of units": PLAIN.replace(" (deg)", "").replace("note\n", "note\n,deg,deg,deg,-,\n").encode(),
    "whole vectors": b"name,left.euler (deg),model.r,note\nZo\xeb,10.5 20 30,-0.25,007\nb,1+1/8 2 3,-0.3\n",
}


def read(content):
    Path("list.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return case_list.read(Path("list.csv"))


def assert_is_the_plain_list(listed):
    assert [(row.name, row.carried, row.fault) for row in listed.rows] == [
        ("Zoë", {"note": "007"}, None),
        ("b", {"note": ""}, None),
    ]
    assert [row.settings["model.r"] for row in listed.rows] == [-0.25, -0.3]
    angles = np.degrees([row.settings["left.euler"] for row in listed.rows])
    assert angles == pytest.approx(np.array([[10.5, 20, 30], [1.125, 2, 3]]))
    assert not listed.warnings


@pytest.mark.parametrize("form", FORMS)
def test_a_list_may_be_saved_in_any_usual_way(form):
    assert_is_the_plain_list(read(FORMS[form]))


def test_dictionaries_are_read_alike():
    rows = [
        {"name": "Zoë", "left.euler (deg)": np.array([10.5, 20, 30]), "model": {"r": "-1/4"}, "note": "007"},
        {"name": "b", "left.euler (deg)": "[1.125, 2, 3]", "model.r": np.float64(-0.3), "note": math.nan},
    ]
    assert_is_the_plain_list(case_list.read(case_list.sheet_of(rows)))


@pytest.mark.parametrize("cell", ["-10,9 0 2,5", "[-10,9 0 2,5]", '"-10,9; 0; 2,5"', "-10.9, 0, 2.5"])
def test_a_vector_in_one_cell_may_have_decimal_commas(cell):
    (row,) = read(f"left.euler (deg);boundary.normal\n{cell};{cell}\n").rows
    assert row.settings["left.euler"] == pytest.approx(np.radians([-10.9, 0, 2.5]))
    assert row.settings["boundary.normal"] == pytest.approx([-10.9, 0, 2.5])


def test_one_column_may_have_decimal_commas():
    assert [row.settings["model.r"] for row in read("model.r\n-0,25\n-0,3\n").rows] == [-0.25, -0.3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('grid.N,model.r\n"1,200",-0.2', "1,200 may mean 1200"),
        ("grid.N;model.r\n1.200;-0,2", "1.200 may mean 1200"),
        ("name,model.r\na,(0.25)", "negative"),
        ("name,model.r\na,-0,25", "a decimal needs a point"),
        ("name,model.r\na,", "sets no key"),
        ("model.r,model.R\n1,2", "given twice"),
        ("left.axis.1,left.axis.2,left.axis.3\n1,,0", "left.axis.2 is empty"),
        ("left.angle (deg)\nNaN", "finite"),
        ("left.euler (rad)\n12.56637 12.56637 12.56637", "no data"),
    ],
)
def test_a_bad_row_gets_its_cause(content, cause):
    assert cause in read(content).rows[0].fault


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no header"),
        (b"phi1,Phi,phi2\n1,2,3", "no header that names a key"),
        (b"model.r\n", "no cases"),
        (b"PK\x03\x04", "save the list as CSV"),
        (b"a,a,model.r\n1,2,3", "two columns are called a"),
        (b"left.euler.0,left.euler.1,left.euler.2\n1,2,3", r"numbered \.1, \.2"),
        (b"model.r (deg)\n1", "takes no unit"),
        (b"left.angle (grad)\n1", r"takes \(deg\) or \(rad\)"),
        (b'name,model.r\n"a,1\nb,2\n', "quotation mark"),
        (b"model.r\n" + b"1\n" * 10_001, "over 10000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_refused(content, cause):
    with pytest.raises(pgb.InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("title", "meant"),
    [
        ("right.eular.1 (deg)", "right.euler.1"),
        ("left_euler_2", "left.euler.2"),
        ("normal.3", "boundary.normal.3"),
        ("ny", "boundary.normal.2"),
        ("Normal Z", "boundary.normal.3"),
        ("normal", "boundary.normal"),
        ("modle.mean", "model.mean"),
        ("solver.fre", "solver.free"),
        *((title, None) for title in ("gamma", "length (µm)", "left grain", "grain_id", "x1", "n", "misorientation")),
    ],
)
def test_a_column_like_a_misspelt_key_gets_a_warning(title, meant):
    warnings = read(f"model.r,{title}\n-0.2,1").warnings
    assert [f"did you mean {meant}?" in warning for warning in warnings] == [True] * bool(meant)


@pytest.mark.medium
def test_a_normal_in_the_samples_frame_agrees_with_orix(orix):
    angles, normal = [[0.3, 1.1, 2.0], [4.0, 0.5, 0.9]], [0.5, -1.0, 0.8]
    line = f"{BCC} --set 'left.euler={angles[0]}' --set 'right.euler={angles[1]}' --set 'boundary.normal={normal}'"
    left, right = grains_of(case_of(line), Ranks())
    ours, theirs = (orix.quaternion.Orientation.from_euler(each) for each in angles)
    for grain, orientation in ((left, ours), (right, theirs)):
        assert grain.turn[0] == pytest.approx((orientation * orix.vector.Vector3d(normal).unit).data[0])
    assert left.turn.T @ right.turn == pytest.approx((ours * ~theirs).to_matrix()[0])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("boundary.normal = [1, 1, 0]\nleft.euler = [0, 0, 0]", "needs right.euler or right.quaternion"),
        ("boundary.normal = [1, 1, 0]\nboundary.plane = [1, 1, 0]", "not both"),
        ("boundary.normal = [1, 1, 0]\nleft.normal = [1, 1, 0]", "not both"),
        ("boundary.normal = [0, 0, 0]", "cannot be zero"),
    ],
)
def test_a_normal_needs_both_grains_in_its_frame(content, cause):
    Path("case.toml").write_text(content)
    with pytest.raises(pgb.InputError, match=cause):
        case_of("case.toml")


TITLES = ["name", "left.euler.1 (deg)", "left.euler (rad)", "model.r", "boundary.normal.1", "phases.x.file", "", "a"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(TITLES), min_size=1, max_size=3), st.text('0123-.,;e "\n\t()[]°#\x00', max_size=25))
def test_any_text_is_read_or_refused(header, body):
    with suppress(pgb.InputError):
        assert all(row.fault or row.settings for row in read(f"{','.join(header)}\n{body}").rows)


MAPPED = "left.euler (deg),right.euler (deg)"
GRAINS = "-18.4 0 0,18.5 0 0"


@pytest.mark.parametrize("empty", [",,", " , , "])
def test_an_empty_normal_is_refused_unless_the_case_has_one(empty):
    rows = read(
        f"{MAPPED},boundary.normal.1,boundary.normal.2,boundary.normal.3\n{GRAINS},0,0,1\n{GRAINS},{empty}"
    ).rows
    assert (rows[0].fault, rows[1].place) == (None, "line 3")
    assert "boundary.normal is empty" in rows[1].fault
    assert pgb.sweep({"boundary.normal": [0, 1, 0]}, cases="list.csv", dry_run=True)[1]["state"] == "new"


@pytest.mark.parametrize("nothing", [math.nan, np.float32("nan"), None, ""])
def test_so_is_one_from_python(nothing):
    row = {"left.euler": [0, 0, 0], "right.quaternion": [1, 0, 0, 0.2], "boundary.normal": nothing}
    with pytest.raises(pgb.InputError, match=r"row 1: its boundary\.normal is empty"):
        pgb.sweep(cases=[row], dry_run=True)


def test_grains_from_a_map_without_a_normal_get_a_warning():
    warnings = read(f"{MAPPED},FaceNormals_0,FaceNormals_1,FaceNormals_2\n{GRAINS},0,0,1").warnings
    assert [warning.rpartition(" ")[2] for warning in warnings[:3]] == [f"boundary.normal.{n}?" for n in (1, 2, 3)]
    assert "has no boundary.normal" in warnings[3]
    read(f"{MAPPED}\n{GRAINS}")
    assert not case_list.read(Path("list.csv"), ["boundary.normal"]).warnings


@pytest.mark.parametrize("key", ["boundary.normal", "boundary.plane", "left.up"])
def test_a_direction_that_lost_its_zeros_is_refused(key):
    assert ["leading zeros" in str(row.fault) for row in read(f"{key}\n10\n11\n1\n100\n010").rows] == [1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("content", "doubtful"),
    [
        ("left.euler (deg)\n0.2804 0.7115 4.4012\n3.3871 0.6302 1.0719", True),
        ("left.euler,right.twist (deg)\n0.2804 0.7115 4.4012 deg,30", True),
        ("boundary.angle (deg)\n0.6435\n1.0472", True),
        ("left.euler (deg)\n0.2804 0.7115 4.4012\n3.3871 63.02 1.0719", False),
        ("left.euler (rad)\n0.0204 0.0715 0.0412", False),
        ("boundary.angle (deg)\n1\n2.5\n4", False),
    ],
)
def test_degrees_that_all_look_like_radians_get_a_warning(content, doubtful):
    assert any("if they are radians" in warning for warning in read(content).warnings) == doubtful


def test_a_file_has_one_decimal_mark():
    assert "may mean 1200" in read("left.euler (deg);grid.L\n-18,4 0 0;1.200").rows[0].fault
    assert read("left.euler (deg);grid.L\n-18.4 0 0;1.200").rows[0].settings["grid.L"] == 1.2
    assert [row.settings["grid.L"] for row in read("name;grid.L\na;1.200,5\nb;1,200.5").rows] == [1200.5] * 2
    for separator in ";\t":
        (row,) = read("left.angle (deg);grid.L\n10,500;20,250".replace(";", separator)).rows
        assert (row.settings["left.angle"], row.settings["grid.L"]) == (pytest.approx(math.radians(10.5)), 20.25)


@pytest.mark.parametrize("cell", ["1 0 0 0.5", "[1. 0. 0. 0.5]", '"(1, 0, 0, 0.5)"', '"1, 0, 0, 1/2"', "1;0;0;.5"])
def test_any_vector_may_stand_in_one_cell(cell):
    assert read(f"name,left.quaternion\na,{cell}").rows[0].settings["left.quaternion"] == (1, 0, 0, 0.5)


@pytest.mark.parametrize("decimals", [3, 6])
def test_the_rows_of_a_rounded_matrix_are_perpendicular_enough(decimals):
    turn = Rotation.from_rotvec([0.3, -0.5, 0.6]).as_matrix()
    normal, up = (turn[row].round(decimals).tolist() for row in (0, 2))
    left, _ = grains_of(case_of(f"{BCC} --set 'left.normal={normal}' --set 'left.up={up}'"), Ranks())
    assert left.turn == pytest.approx(turn, abs=2 * 10**-decimals)
    assert left.turn @ left.turn.T == pytest.approx(np.eye(3), abs=1e-14)
    with pytest.raises(pgb.InputError, match=r"perpendicular.* 1\.1° off"):
        case_of("--set left.normal=[1,0,0] --set left.up=[0.02,0,1]")


@pytest.mark.parametrize(("cell", "cause"), [("n/a", "missing"), ("#DIV/0!", "missing"), ("ten", "(deg) = 'ten'")])
def test_a_bad_angle_is_shown_as_it_was_typed(cell, cause):
    fault = read(f"name,left.angle (deg)\na,{cell}").rows[0].fault
    assert cause in fault and ")deg" not in fault


TRIANGLES = """# Triangles Produced from DREAM3D version 6.5
# Column 1-3:    right hand average orientation (phi1, PHI, phi2 in RADIANS)
# Column 4-6:    left hand average orientation (phi1, PHI, phi2 in RADIANS)
# Column 7-9:    triangle normal
# Column 8:      surface area
0.5000 0.6000 4.7000 1.0000 1.1000 1.2000 0.0000 0.6000 -0.8000 0.0240
"""


@pytest.mark.parametrize(("unit", "size"), [("RADIANS", 1), ("DEGREES", math.pi / 180)])
def test_a_triangle_file_is_read_as_it_is(unit, size):
    listed = read(f"{TRIANGLES}1 2 3 1 2 2 -nan -nan -nan 0.0000\n".replace("RADIANS", unit).replace("\n", "\r\n"))
    (row,) = listed.rows
    assert row.settings["right.euler"] == pytest.approx(size * np.array([0.5, 0.6, 4.7]))
    assert row.settings["left.euler"] == pytest.approx(size * np.array([1, 1.1, 1.2]))
    assert (row.settings["boundary.normal"], row.carried) == ((0, 0.6, -0.8), {"area": "0.0240"})
    assert "line 7, have no normal" in listed.warnings[0]


def test_triangles_that_face_no_crystal_are_left_out_or_named():
    phased = TRIANGLES.replace("area\n", "area\n# Column 9,10:   Left hand Phase Id, Right hand Phase Id\n")
    listed = read(f"{phased.strip()} 1 1\n1 2 3 0 0 0 0 1 0 0.03 1 0")
    assert len(listed.rows) == 1 and "phase 0" in listed.warnings[0]
    assert "angles 0 0 0" in read(f"{TRIANGLES}1 2 3 0 0 0 0 1 0 0.03").warnings[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{TRIANGLES}1 2 3 1 2 2 0 1", "line 7: a triangle has 10 numbers"),
        (TRIANGLES.replace(" in RADIANS", ""), "RADIANS or in DEGREES"),
        (TRIANGLES.replace("7-9:    triangle normal", "7:    length (in microns)"), "no header"),
    ],
    ids=["cut short", "no unit", "traces"],
)
def test_a_file_that_is_no_whole_triangle_file_is_refused(content, cause):
    with pytest.raises(pgb.InputError, match=cause):
        read(content)
