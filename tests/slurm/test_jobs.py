"""What each script in jobs/ solves, and what it refuses."""

import csv
import re
import sys
from pathlib import Path

import pytest
from commands import ROOT, SMALL, TINY, in_shell
from submitting import (
    LAUNCHERS,
    Job,
    assert_same_energy,
    saved,
)

pytestmark = pytest.mark.slurm


@LAUNCHERS
def test_one_run_keeps_odd_names_as_text_and_is_not_repeated(launcher):
    case, result = Path("my case; é.toml"), Path("a $(touch b) *.h5")
    case.write_text('[right]\nangle = "15pi/63"\n')
    Job("run.sbatch", case, *SMALL, "-o", result, launcher=launcher).assert_ends(0)
    assert saved(result)["ranks"] == 2
    assert_same_energy(saved(result), case, *SMALL)
    assert not Path("b").exists()

    again = Job("run.sbatch", case, *SMALL, f"--output={result}", launcher=launcher)
    again.assert_ends(0)
    assert "finished already" in again.log


def test_the_home_folder_and_a_trailing_slash(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    Job("run.sbatch", *TINY, "--output=~/new/").assert_ends(0)
    Job("angles.sbatch", "--theta", "0.3", *TINY, "--output=~/angles", sbatch=["--array=1"]).assert_ends(0)
    assert saved("home/new/run.h5")["converged"]
    assert saved("home/angles/theta_0.3.h5")["converged"]
    assert not Path("~").exists()


@pytest.mark.parametrize(
    ("script", "words", "settings", "cause"),
    [
        ("run.sbatch", ["--force"], {}, "every requeue"),
        ("run.sbatch", ["-o"], {}, "needs a value"),
        ("run.sbatch", [], {"requeues": "many"}, "whole numbers"),
        ("run.sbatch", [], {"python": "/no/python"}, "make setup"),
        ("run.sbatch", [], {"launcher": "aprun"}, "no aprun"),
        ("angles.sbatch", [], {}, "after --theta"),
        ("angles.sbatch", ["--theta", "0.1", "0.2"], {}, "--array=1-2"),
        ("scaling.sbatch", [], {"ranks": "1 8"}, "not '8'"),
    ],
)
def test_a_bad_submission_gets_one_message(script, words, settings, cause):
    job = Job(script, *words, **settings)
    job.assert_ends(2)
    (message,) = job.log.splitlines()
    assert cause in message


@LAUNCHERS
def test_an_array_solves_one_angle_a_task(launcher):
    angles = {"16pi/63": "16pi_63", "-20 deg": "-20deg"}
    job = Job("angles.sbatch", "--theta", *angles, *SMALL, "-o", "my tilts", sbatch=["--array=1-2"], launcher=launcher)
    job.assert_ends(0)
    for angle, name in angles.items():
        assert_same_energy(saved(f"my tilts/theta_{name}.h5"), "--theta", angle, *SMALL)


@LAUNCHERS
def test_scaling_runs_the_same_iterations_on_each_count(launcher):
    words = [*SMALL, "--set", "solver.max_iterations=10", "-o", "scaling"]
    Job("scaling.sbatch", *words, sbatch=["--ntasks=3"], launcher=launcher).assert_ends(0)
    rows = list(csv.DictReader(Path("scaling/scaling.csv").read_text().splitlines()))
    assert [(row["ranks"], row["iterations"]) for row in rows] == [("1", "10"), ("2", "10"), ("3", "10")]
    assert float(rows[2]["efficiency"]) == pytest.approx(
        float(rows[0]["iteration_ms"]) / float(rows[2]["iteration_ms"]) / 3
    )


def test_the_guides_sweep_goes_on_when_submitted_again():
    (line,) = re.findall("^sbatch .*--wrap.*", (ROOT / "docs/how-to/cluster.md").read_text(), re.MULTILINE)
    line = line.replace("--ntasks=32", "--ntasks=2 --wait").replace(".venv/bin/pgb", f"{sys.executable} -m pgb")
    Path("case.toml").write_text((ROOT / "jobs/cases/bcc-sigma5.toml").read_text())
    Path("list.csv").write_text("model.r\n-0.2\n-0.21\n-0.22\n")

    def stop_reasons():
        return [row["stop_reason"] for row in csv.DictReader(Path("map/summary.csv").read_text().splitlines())]

    assert in_shell(line.replace("1:55:00", "0.001")).returncode == 3
    assert "converged" not in stop_reasons()
    assert in_shell(line).returncode == 0
    assert stop_reasons() == ["converged"] * 3
    assert {saved(path)["ranks"] for path in Path("map").glob("*.h5")} == {1}
