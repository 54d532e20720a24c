"""Larger cells and molten starts, as a user meets them."""

import csv
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from commands import assert_one_message, summary
from commands import pgb as command
from references import BCC, FREE, GROUND, HEXAGONS
from solving import run, solved

import pgb
import postproc
from postproc.branches import Phases

SIGMA_5 = GROUND["Σ5 (310)"]
SEARCH = shlex.split(f"{SIGMA_5.options} --cells 3 --starts 4")


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 7])
@pytest.mark.parametrize("name", GROUND)
def test_reference_values(name, seed):
    case = GROUND[name]
    result = solved(f"{case.options} --cells {case.cells} --set solver.seed={seed}")
    plain = next(each for each in result["minima"] if each["periods"] == 1)
    assert [result["gamma"], plain["gamma"]] == pytest.approx([case.gamma, case.plain], abs=case.tolerance)
    assert (result["periods"], result["stable"], result["warnings"]) == (case.periods, True, [])


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    path = tmp_path_factory.mktemp("ground") / "run.h5"
    return path, summary("run", *SEARCH, "--keep", "2", "-o", path)


@pytest.mark.medium
def test_the_reconstruction_and_the_state_that_is_kept_beside_it(found):
    path, result = found
    assert (result["periods"], result["stable"]) == (3, True)
    assert result["gamma"] == pytest.approx(SIGMA_5.gamma, abs=SIGMA_5.tolerance)
    second = postproc.load(path.with_name("run.2.h5")).summary
    assert (second["periods"], second["stable"]) == (1, True)
    assert second["gamma"] == result["minima"][1]["gamma"] == pytest.approx(SIGMA_5.plain, abs=SIGMA_5.tolerance)
    assert np.linalg.det(result["cell"]) ** 2 == pytest.approx(9 * np.linalg.det(second["cell"]) ** 2)
    assert_one_message(command("run", *SEARCH, "--keep", "2", "-o", path), "already exists")


@pytest.mark.medium
def test_the_field_repeats_in_the_cell_and_in_no_smaller_one(found):
    path, result = found
    field, period = postproc.load(path).field, postproc.load(path.with_name("run.2.h5")).summary["cell"]
    x = np.linspace(-5, 5, 21)
    assert all(abs(field(x, *edge) - field(x, 0, 0)).max() < 1e-9 for edge in result["cell"])
    assert max(abs(field(x, *edge) - field(x, 0, 0)).max() for edge in period) > 0.1


@pytest.mark.medium
def test_a_reconstruction_is_followed_to_another_model_in_its_own_cell(found):
    warmer = f"{SIGMA_5.options} --set model.r=-0.17"
    followed, plain = run(f"{warmer} --start-from {found[0]}"), solved(warmer)
    assert (followed["periods"], followed["stable"]) == (3, True)
    assert followed["gamma"] < 0.95 * plain["gamma"]


@pytest.mark.medium
def test_a_search_of_cells_stops_on_some_ranks_and_ends_on_others(found):
    whole = found[1]
    limit = ["--set", f"solver.max_iterations={whole['iterations'] // 2}"]
    assert summary("run", *SEARCH, *limit, ranks=3, status=3)["stop_reason"] == "max_iterations"
    resumed = summary("run", *SEARCH, "--resume", ranks=2)
    assert resumed["gamma"] == pytest.approx(whole["gamma"], abs=whole["gamma_error"])
    assert [each["starts"] for each in resumed["minima"][:2]] == [each["starts"] for each in whole["minima"][:2]]


@pytest.mark.medium
def test_more_cells_go_on_from_a_result_of_one_period():
    assert run(f"{SIGMA_5.options} --starts 2")["periods"] == 1
    assert run(f"{SIGMA_5.options} --starts 4 --cells 3 --resume")["periods"] == 3


@pytest.mark.medium
def test_the_report_shows_the_structures(found):
    shutil.copy(found[0], "run.h5")
    postproc.write_report("run.h5", "report")
    assert {"structures.png", "gamma-and-mass.png"} <= {path.name for path in Path("report").iterdir()}
    with open("report/minima.csv", encoding="utf-8") as file:
        assert [row["periods"] for row in csv.DictReader(file)][:2] == ["3", "1"]


def test_a_state_of_one_period_is_reported_in_one_period_whatever_cell_found_it():
    model = pgb.Model(scales=(1,), epsilon=0.03, alpha=0.9)
    boundary = pgb.solve(model, *pgb.solve_bulk(model, "hex").bicrystal(sigma=7), free=True, cells=3, starts=2)
    assert (boundary.periods, len(boundary.summary["cell"]), boundary.summary["search"]["cells"]) == (1, 1, 3)
    assert boundary.gamma == pytest.approx(FREE["hexagonal Σ7, other plane"].gamma, abs=boundary.gamma_error)
    assert {start % 3 for start in boundary.summary["minima"][0]["starts"]} == {0, 1, 2}


def test_given_modes_are_those_of_one_period():
    line = f"{FREE['hexagonal Σ7'].options} --NF 9 --starts 2"
    assert solved(f"{line} --cells 2")["gamma"] == pytest.approx(solved(line)["gamma"], abs=1e-6)


@pytest.mark.parametrize(
    ("line", "lowest"),
    [
        ("--set model.form=lb --set model.tau=-0.4 --set model.gamma=0", 0.649573),
        ("--set model.form=pfc --set model.r=-0.25 --set model.mean=0 --accuracy 1%", 0.056107),
        ("--set model.form=pfc --set model.r=-0.25 --set model.mean=0 --accuracy 1% --starts 1", 0.056107),
    ],
)
def test_lamellae_leave_their_chevron(line, lowest):
    result = solved(f"--free --set left.phase=lamellar --set boundary.angle=50deg {line}")
    assert result["gamma"] - result["gamma_error"] <= lowest


def test_what_cells_do_where_there_are_none():
    assert_one_message(command("run", "--cells", "2"), "--cells", "--free")
    assert_one_message(command("run", "--free", "--cells", "13"), "12")
    result = solved(f"{HEXAGONS} --theta 0.2 --cells 3 --accuracy 5% --starts 1")
    assert (result["periods"], result["cell"]) == (1, None)
    assert any("not periodic" in warning for warning in result["warnings"])


def test_a_kept_state_does_not_replace_another_result():
    line = f"{FREE['hexagonal Σ7'].options} --starts 1"
    run(f"{line} -o theta_1.2.h5")
    with pytest.raises(pgb.InputError, match="a result of its own"):
        run(f"{line} -o theta_1.h5 --keep 2 --resume")


def test_one_period_names_the_option_in_one_line():
    printed = command("run", *shlex.split(f"{FREE['hexagonal Σ7'].options} --starts 1")).stdout
    assert ["not tried" in line for line in printed.splitlines() if "--cells" in line] == [True]


def test_the_dry_run_lists_the_cells():
    line = shlex.split(f"{BCC} --set boundary.plane=[3,1,0] --dry-run")
    one, several = summary("run", *line), summary("run", *line, "--cells", "4")
    assert [cell["periods"] for cell in several["cells"]] == [1, 2, 2, 3, 3, 3, 4, 4, 4, 4, 4]
    assert several["estimated_seconds"] > 5 * one["estimated_seconds"]
    assert several["useful_ranks"] > one["useful_ranks"]


def test_a_transition_lies_where_two_branches_cross():
    def states(r):
        lines = {(1, 0.0): 1 + r, (3, 2.0): 2 - r, (3, 4.0): 3.0}
        found = [{"periods": n, "signature": [mark + r / 10], "gamma": gamma} for (n, mark), gamma in lines.items()]
        return sorted(found, key=lambda state: state["gamma"])[: 2 if r == 0.4 else 3]

    phases = Phases.of([states(r) for r in (0, 0.4, 0.8, 1.2)], [0, 0.4, 0.8, 1.2])
    assert [len(branch) for branch in phases.branches] == [4, 4, 3]
    assert phases.transitions == [(0, 1, (0.4, 0.8), pytest.approx(0.5))]
    assert phases.names == {0: "1: 1 period", 1: "2: 3 periods"}


@pytest.mark.medium
def test_a_sweep_of_a_parameter_has_its_branches_and_no_row_for_a_kept_state():
    line = [*shlex.split(f"{SIGMA_5.options} --starts 2 --keep 2 --accuracy 1%"), "--vary", "model.r", "-0.2", "-0.19"]
    summary("sweep", *line, "-o", "out")
    with open("out/summary.csv", encoding="utf-8") as file:
        assert [row["periods"] for row in csv.DictReader(file)] == ["1", "1"]
    assert len(list(Path("out").glob("*.h5"))) == 4
    postproc.write_report("out", "report", brief=True)
    assert Path("report/branches.png").exists()
