"""What a sweep varies, how it hands its cases out, and what its table lists."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
from commands import SMALL, python, summary
from scipy.stats import kstest

import pgb
from pgb.bulk.grains import turn_of
from pgb.case import sources
from pgb.parallel.ranks import Ranks
from pgb.planning.forecast import effort
from pgb.study.axes import Request, axes_of

TINY = {"L": "5pi", "N": 56, "NF": 3, "method": "lbfgs", "stability": False, "tol": 1e-6}
BCC = {"model": {"form": "pfc", "r": -0.2, "mean": -0.25}, "left.phase": "bcc", "right.phase": "bcc"}
pytestmark = pytest.mark.filterwarnings("ignore:(?!.*(effect|overrides))")


def table(folder="s"):
    with open(f"{folder}/summary.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def choices(settings, **options):
    request = Request([sources.from_mapping(settings)], [], {}, [], **options)
    return [(choice, request.case([choice])) for choice in axes_of(request, Ranks())[0]]


def test_python_and_the_command_line_fill_one_folder():
    (case,) = summary("sweep", *SMALL, "--misorientation", "20deg", "-o", "s/")["cases"]
    rows = pgb.sweep(None, "s", misorientation=["20deg", math.radians(24)], L="5pi", N=56, NF=3, stability=False)
    assert case.items() <= rows[0].items()
    assert [row["angle_deg"] for row in rows] == pytest.approx([20, 24])
    assert not Path("s/summary.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    for row, line in zip(rows, table(), strict=True):
        assert (float(line["gamma"]), float(line["misorientation"])) == (row["gamma"], row["misorientation"])
        assert (line["kind"], line["sigma"], json.loads(line["axis"])) == ("tilt", "", [0, 0, 1])


def test_the_table_lists_every_case_in_a_used_folder():
    pgb.sweep(None, "s", theta=-0.3, **TINY)
    pgb.sweep(None, "s", theta=0.4, vary={"model.epsilon": [-1, 0.05]}, **TINY)
    Path("s/broken.h5").write_text("no result")
    assert len(pgb.sweep(None, "s", theta=0.35, **TINY)) == 1
    found = [(float(row["theta"] or "nan"), row["model.epsilon"], row["stop_reason"]) for row in table()]
    assert [each for each in found if each[2] != "damaged"] == [
        (-0.3, "0.04", "converged"),
        (0.4, "0.05", "converged"),
        (0.4, "-1.0", "failed"),
        (0.35, "0.04", "converged"),
    ]
    assert [row["file"] for row in table() if row["stop_reason"] == "damaged"] == ["broken.h5"]

    # As after a kill, the results alone must do. A deleted result leaves the table.
    for name in ("summary.csv", "broken.h5", table()[0]["file"]):
        Path("s", name).unlink()
    pgb.sweep(None, "s", theta=0.35, **TINY)
    assert [float(row["theta"]) for row in table()] == [0.4, 0.35]


def test_another_case_under_a_used_name_fails_and_leaves_the_old_row():
    (old,) = pgb.sweep(None, "s", theta=0.3, **TINY)
    (new,) = pgb.sweep({"model.epsilon": 0.05}, "s", theta=0.3, **TINY)
    assert "different physical case" in new["message"]
    assert [row["gamma"] for row in table()] == [repr(old["gamma"]), ""]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"theta": [0.3, 0.4], "settings": {"left.angle": -0.2, "right.angle": 0.2}}, "--theta has no effect"),
        ({"theta": 0.3, "settings": {"left.angle": -0.2, "right.angle": 0.2}}, "--theta has no effect"),
        ({"theta": [0.3, 0.4], "settings": {"right.angle": 0.3, "grid.NF": 1}}, "overrides --theta in part"),
        ({"inclination": [0, 0.1], "settings": {"boundary.inclination": 0}}, "--inclination has no effect"),
        ({"vary": {"solver.kernel": ["quadratic", "quartic"]}}, "--vary solver.kernel has no effect"),
    ],
)
def test_a_label_that_is_not_what_ran_gets_a_warning(options, words):
    with pytest.warns(UserWarning) as caught:
        rows = pgb.sweep(None, "s", **options, **TINY)
    assert sum(words in str(each.message) for each in caught) == 1
    assert all(row["converged"] for row in rows)
    assert all(words in row["message"] for row in table())


@pytest.mark.filterwarnings("error:.*(effect|overrides)")
def test_honest_labels_get_none():
    settings = {"left.axis": [0, 0, -1], "right.axis": [0, 0, -1]}
    assert len(pgb.sweep(None, "s", theta=[0.3, 0.4], vary={"model.c": "1:2:1"}, settings=settings, **TINY)) == 4


def test_the_symmetric_tilts_of_bcc_up_to_a_sigma():
    found = choices(BCC | {"boundary.axis": [0, 0, 1]}, sigma_max=17)
    planes = [(17, 4, 1), (5, 3, 1), (13, 5, 1), (5, 2, 1), (17, 5, 3), (13, 3, 2)]
    expected = sorted((2 * math.atan(k / h), f"sigma_{sigma}_{h}_{k}_0") for sigma, h, k in planes)
    assert [choice.label for choice, _ in found] == [label for _, label in expected]
    assert [case.boundary.angle for _, case in found] == pytest.approx([angle for angle, _ in expected])


def test_sigmas_and_other_angles_make_one_list():
    rows = pgb.sweep(None, "s", sigma_max=7, misorientation="10deg", **TINY | {"NF": 5})
    assert [(row["sigma"], row["dimension"]) for row in rows] == [(None, 2), (7, 1), (7, 1)]
    assert np.degrees([row["misorientation"] for row in rows]) == pytest.approx([10, 21.786789, 38.213211])


def test_random_boundaries_are_seeded_and_uniform():
    found = choices(BCC, random=400)
    assert found[:3] == choices(BCC, random=3)
    assert found[0][0].label != (other := choices(BCC | {"solver.seed": 1}, random=1))[0][0].label
    assert found[0][1].left != other[0][1].left
    left, right = (np.array([turn_of(getattr(case, side)) for _, case in found]) for side in ("left", "right"))
    angles = np.arccos((np.einsum("kab,kab->k", left, right) - 1) / 2)
    assert kstest(angles, lambda angle: (angle - np.sin(angle)) / math.pi).pvalue > 0.01
    for component in (*left[:, 0].T, *right[:, 0].T):
        assert kstest(component, "uniform", (-1, 2)).pvalue > 0.001


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"case": 5, "theta": 0.3},
        {"theta": [None]},
        {"theta": 0.3, "misorientation": 0.6},
        {"vary": ["model.c", 1]},
        {"vary": {"model.c": []}},
        {"random": 0},
        {"random": 10**9},
        {"sigma_max": 2},
        {"theta": 0.3, "groups": 0},
        {"theta": 0.3, "acuracy": 1},
        {"theta": 0.3, "output": None},
    ],
)
def test_a_bad_call_is_an_input_error(options):
    with pytest.raises(pgb.InputError):
        pgb.sweep(**options)
    assert not list(Path().iterdir())


def test_the_table_never_replaces_the_case_file(monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    Path("summary.csv").write_text("[grid]\nN = 56\n")
    with pytest.raises(pgb.InputError, match="also an input"):
        pgb.sweep("~/summary.csv", "~/", theta=0.3)
    assert Path("summary.csv").read_text() == "[grid]\nN = 56\n"


def test_low_and_incommensurate_angles_count_as_long():
    angles = "2deg", "15deg", "acos(13/14)/2"
    cases = [sources.resolve(sources.from_mapping({"boundary.angle": f"2*({angle})"})) for angle in angles]
    assert effort(cases[0]) > effort(cases[1]) > effort(cases[2])


HANDOUT = """
import json, pathlib, time
import pgb
from mpi4py import MPI
from pgb.study import sweep

def solve(job, session):
    # The long case ends only once the other rank has done all the rest, so a fixed share would never end.
    N = job.choices[0].value
    while N == 500 and len(list(pathlib.Path().glob("done*"))) < 5:
        session.signalled()
        time.sleep(0.01)
    pathlib.Path(f"done{N}").touch()
    return {"converged": True, "stop_reason": "converged", "gamma": N, "iterations": 1, "rank": MPI.COMM_WORLD.rank}

sweep._Job.solve = solve
rows = pgb.sweep(vary={"grid.N": [60, 70, 80, 90, 100, 500]}, NF=2)
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps([row["rank"] for row in rows]))
"""


def test_a_free_group_takes_the_next_case_while_the_first_rank_works_on_the_longest():
    done = python("-c", HANDOUT, ranks=2, timeout=60)
    assert json.loads(done.stdout) == [1, 1, 1, 1, 1, 0], done.stderr


def test_a_misspelt_argument_is_named():
    with pytest.raises(pgb.InputError, match=r"no argument misorientations; did you mean misorientation\?"):
        pgb.sweep(None, "s", misorientations=["10deg"])
