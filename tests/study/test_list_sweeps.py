"""Sweeps over a list of boundaries, dry runs, and the progress bar."""

import csv
import os
import pty
import runpy
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from commands import ENVIRONMENT, ROOT, TINY, assert_one_message, python, summary
from commands import pgb as command

import pgb
from pgb.parallel.ranks import Ranks
from pgb.study import tally

COARSE = {"L": 6, "N": 30, "NF": 1, "stability": False}
HEADER = (
    "name;left.euler.1 (deg);left.euler.2;left.euler.3;right.euler (deg);boundary.normal.1;boundary.normal.2;gamma;id"
)
ROWS = {
    "a": "a;-8,5;0;0;8.5 0 0;1;0;=1+1;007",
    "b": "b;-12;0;0;12 0 0;1;0;-0,5;1.50",
    "like a": "like a;141,5;0;0;98.5 0 0;0;2;;true",  # in a sample that is turned by 90°, and with hexagons by 60°
}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def write(*rows):
    Path("list.csv").write_text("\n".join([HEADER, *(ROWS.get(row, row) for row in rows)]))


def swept(*rows, **options):
    write(*rows)
    return pgb.sweep(cases="list.csv", **COARSE | options)


def table():
    return list(csv.DictReader(Path("sweep/summary.csv").read_text(encoding="utf-8").splitlines()))


def results():
    return {path.name: path.stat().st_mtime_ns for path in Path("sweep").glob("*.h5")}


def test_each_row_gets_its_own_boundarys_energy_and_keeps_its_other_cells():
    write(*ROWS)
    cases = summary("sweep", "--cases", "list.csv", *TINY, "-o", "sweep", ranks=2)["cases"]
    assert len(results()) == 2
    alone = pgb.sweep(None, "alone", theta=["8.5deg", "12deg"], **COARSE)
    assert [row["gamma"] for row in cases] == pytest.approx([alone[each]["gamma"] for each in (0, 1, 0)], abs=1e-9)
    expected = [("a", "'=1+1", "007"), ("b", "-0,5", "1.50"), ("like a", "", "true")]
    assert [(row["name"], row["given.gamma"], row["id"]) for row in table()] == expected

    pgb.sweep(theta=0.3, **COARSE)
    assert [(row["name"], row["given.gamma"], row["id"]) for row in table()] == [*expected, ("", "", "")]


def test_an_edited_and_reordered_list_resumes_without_mixing_up_its_rows():
    before = {row["name"]: row["gamma"] for row in swept(*ROWS)}
    files = results()
    rows = swept(ROWS["b"].replace("b;", "renamed;").replace("-12;", "-12,0000001;"), "like a")
    assert results() == files
    assert [row["gamma"] for row in rows] == [before["b"], before["a"]]

    rows = swept("like a", ROWS["b"].replace("b;", "renamed;").replace("12", "14"))
    assert len(results()) == 3
    assert rows[1]["angle_deg"] == pytest.approx(28)
    assert [(row["name"], round(float(row["angle_deg"]))) for row in table()] == [
        ("", 24),
        ("like a", 17),
        ("renamed", 28),
    ]


def test_rows_that_snap_to_one_boundary_are_solved_once():
    cases = [{"boundary.angle (deg)": angle} for angle in (21.5, 22.3)]
    rows = pgb.sweep(cases=cases, snap="1deg", **COARSE | {"NF": 5})
    assert len(results()) == 1
    assert [(row["name"], row["sigma"]) for row in rows] == [("1", 7), ("2", 7)]
    assert [row["snapped_deg"] for row in rows] == pytest.approx([0.1434, 0.2566], abs=1e-4)


def test_rows_that_differ_in_more_than_their_frame_are_not_merged():
    cases = [
        {"boundary.sigma": 7},
        {"boundary.angle (deg)": 21.78679},
        {"boundary.sigma": 7, "model.epsilon": 0.05},
        {"boundary.sigma": 7, "right.translation": [0, 1, 0]},
        {"boundary.angle": "-2*atan(sqrt(3)/9)"},
    ]
    assert [row["same_as"] for row in pgb.sweep(cases=cases, dry_run=True)] == [None, None, None, None, "1"]


def test_all_bad_rows_are_named_before_any_is_solved():
    bad = {3: "x,0.04,7,", 5: "y,0.04,5,", 6: "z,oops,7,", 7: "w,-5,7,", 8: "v,0.04,,1"}
    lines = ["name,model.epsilon,boundary.sigma,right.angle", *["ok,0.04,7,"] * 7, *["many,,1.5,"] * 40]
    for line, row in bad.items():
        lines[line - 1] = row + "0.2" * (line == 3)
    Path("list.csv").write_text("\n".join(lines))
    done = command("sweep", "--cases", "list.csv", "-o", "sweep")
    assert_one_message(done, "45 of its 47 rows")
    causes = "line 3 (x): give either", "line 5 (y): boundary.sigma = 5 is impossible", "line 6 (z)", "line 7 (w)"
    for cause in (*causes, "line 8 (v): it gives the left grain no orientation", "line 48 (many)"):
        assert cause in done.stderr
    assert "(ok)" not in done.stderr
    assert not Path("sweep").exists()


def test_a_dry_run_lists_the_cases_and_writes_nothing():
    swept("b")
    files = results()
    write(*ROWS)
    found = summary("sweep", "--cases", "list.csv", *TINY, "-o", "sweep", "--dry-run")
    assert [(row["state"], round(row["angle_deg"])) for row in found["cases"]] == [
        ("new", 17),
        ("finished", 24),
        ("repeat", 17),
    ]
    assert found["estimated_seconds"] == found["cases"][0]["estimated_seconds"] > 0
    assert (results(), len(table())) == (files, 1)
    assert "2 of 2 cases to solve" in command("sweep", "--theta", "0.2", "0.3", "-o", "new", "--dry-run").stdout
    assert not Path("new").exists()


@pytest.mark.parametrize("options", [{"theta": 0.3, "dry_run": True}, {"cases": "list.csv"}])
def test_a_clash_with_the_folder_is_found_first(options):
    write("a")
    pgb.sweep(**options | COARSE | {"dry_run": False})
    write("b", "a")
    with pytest.raises(pgb.InputError, match=r"different physical case.*model\.epsilon"):
        pgb.sweep({"model.epsilon": 0.05}, **options | COARSE)
    assert len(results()) == 1
    assert pgb.sweep({"model.epsilon": 0.05}, **options | COARSE, force=True)


def test_the_table_never_replaces_the_list():
    Path("summary.csv").write_text("model.epsilon\n0.04")
    with pytest.raises(pgb.InputError, match="also an input"):
        pgb.sweep(None, ".", cases="summary.csv")


def test_python_draws_a_bar_on_request(capsys):
    swept("a")
    assert not capsys.readouterr().err
    swept("a", "b", progress=True)
    assert "2 of 2 cases" in capsys.readouterr().err


def test_the_bar_counts_the_cases_of_all_ranks():
    program = f"import pgb; pgb.sweep(theta=[0.2, 0.25, 0.3, 0.35], progress=True, **{COARSE})"
    done = python("-W", "ignore", "-c", program, ranks=2)
    assert done.returncode == 0, done.stderr
    assert "4 of 4 cases" in done.stderr


def test_a_terminal_shows_a_bar_and_a_log_does_not():
    words = ["sweep", "--theta", "0.2", "0.3", *TINY, "-o", "sweep", "--force"]
    assert "of 2 cases" not in command(*words).stdout
    ours, theirs = pty.openpty()
    environment = os.environ | ENVIRONMENT | {"TERM": "xterm"}
    subprocess.run([sys.executable, "-m", "pgb", *words], stdout=theirs, env=environment, timeout=120, check=True)
    os.close(theirs)
    shown = b""
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            shown += chunk
    assert b"2 of 2 cases" in shown
    assert b"00:00 left" in shown


@pytest.mark.medium
@pytest.mark.usefixtures("orix")
def test_the_example_colours_a_map():
    done = python(ROOT / "scripts/grain_map.py", "sweep", 3, timeout=600)
    assert done.returncode == 0, done.stderr
    assert Path("sweep/map.png").stat().st_size > 10_000
    assert [row["kind"] for row in table()] == ["tilt"] * 3
    assert all(0.003 < float(row["gamma"]) < 0.008 for row in table())


def test_names_stay_text_in_a_spreadsheet_and_come_back_as_they_were():
    names = ["1-2", "007", "a;=1+1;b", "Mar-3", "1e5", "=1", "12", "b 1"]
    rows = pgb.sweep(cases=[{"name": name, "boundary.angle": 0.3} for name in names], **COARSE)
    assert [row["name"] for row in rows] == names
    expected = ["'1-2", "'007", "a;'=1+1;b", "'Mar-3", "'1e5", "'=1", "12", "b 1"]
    assert [row["name"] for row in table()] == expected
    pgb.sweep(theta=0.3, **COARSE)
    assert [row["name"] for row in table()] == [*expected, ""]


def test_only_a_dry_run_needs_no_folder():
    assert "1 of 1 cases to solve" in command("sweep", "--theta", "0.2", "--dry-run").stdout
    assert_one_message(command("sweep", "--theta", "0.2"), "-o DIR")
    assert not list(Path().iterdir())


def test_a_notebooks_bar_is_not_given_the_terminals_width(monkeypatch):
    """Its widget would take that for pixels."""
    widths = []

    def widget(_, *, ncols, **__):
        widths.append(ncols)

    def display(_):
        pass

    display.__module__ = "tqdm.notebook"
    monkeypatch.setattr(tally, "_Bar", type("Widget", (), {"__init__": widget, "display": display}))
    tally.Tally(Ranks(), ["a"], [1.0], None)
    assert widths == [None]


@pytest.mark.medium
def test_the_example_asks_for_a_measured_maps_frame(orix):
    """A turn about the Euler angles' x is a twist on a trace along the map's x if that frame is y,x; else a tilt."""
    script = runpy.run_path(str(ROOT / "scripts/grain_map.py"))
    points = [f"0 {0.6435 * (y > 3)} 0 {x} {y} 1 1 0 1 1" for y in range(8) for x in range(8)]
    header = ["Phase 1", "MaterialName Iron", "Formula Fe", "Symmetry 43", "LatticeConstants 2.87 2.87 2.87 90 90 90"]
    Path("map.ang").write_text("\n".join([*(f"# {line}" for line in header), *points]))
    for frame, kind in (("y,x", "twist"), ("x,y", "tilt")):
        cases = script["boundaries"](script["measured_map"](Path("map.ang")), frame)
        assert [row["kind"] for row in pgb.sweep(script["IRON"], cases=cases, snap="1deg", dry_run=True)] == [kind]
    with pytest.raises(SystemExit), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", ["grain_map.py", "sweep", "--map", "map.ang"])
        script["main"]()
    assert not Path("sweep").exists()
