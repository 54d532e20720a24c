"""Lists of cases, as spreadsheets save them and as dictionaries."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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
