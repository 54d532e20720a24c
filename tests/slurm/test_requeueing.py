"""Which stops of a job lead to a requeue, and what they leave behind."""

import csv
import os
import signal
from pathlib import Path

import pytest
from commands import SMALL, summary
from submitting import (
    CHECKPOINTS,
    LAUNCHERS,
    MINUTES_LONG,
    SECONDS_LONG,
    Job,
    assert_same_energy,
    program,
    saved,
    slurm,
)

pytestmark = pytest.mark.slurm


@LAUNCHERS
def test_a_signalled_job_is_requeued_and_reaches_the_same_energy(launcher):
    job = Job("run.sbatch", *SECONDS_LONG, launcher=launcher).until(Path("run.h5").exists)
    slurm("scancel", "--batch", "--signal=USR1", job.id)
    job.assert_ends(0, requeues=1)
    assert "stopped (signal)" in job.log
    assert "resuming run.h5" in job.log
    assert_same_energy(saved(), *SECONDS_LONG)


@pytest.mark.parametrize("reach", ["--batch", "--full"])
def test_the_stop_needs_no_launcher_that_survives_a_signal(reach):
    like_intels = program("launcher", 'mpirun "$@"\nexit $?')
    job = Job("run.sbatch", *MINUTES_LONG, launcher=like_intels, requeues=0).until(Path("run.h5").exists)
    slurm("scancel", reach, "--signal=USR1", job.id)
    job.assert_ends(3)
    assert saved(status=3)["stop_reason"] == "signal"
    assert not list(Path().glob(".pgb-stop*"))


def test_a_damaged_result_fails_the_job():
    damaging = program("launcher", 'mpirun "$@"\nprintf damage | dd of=run.h5 bs=1 seek=30000 conv=notrunc')
    job = Job("run.sbatch", *SMALL, launcher=damaging)
    job.assert_ends(1)
    assert "job: the result is damaged" in job.log


@LAUNCHERS
def test_it_saves_before_the_time_limit_and_requeues_only_as_often_as_allowed(launcher):
    job = Job("run.sbatch", *MINUTES_LONG, sbatch=["--time=1"], launcher=launcher, requeues=1)
    job.assert_ends(3, requeues=1)
    assert job.log.count("job: stopped (wall_time)") == 2
    assert "no requeue left" in job.log
    assert "resuming run.h5" in job.log
    assert saved(status=3)["stop_reason"] == "wall_time"


def test_a_job_that_overruns_its_time_limit_is_requeued():
    job = Job("run.sbatch", *MINUTES_LONG, "--wall-time", "unlimited", sbatch=["--time=1"], requeues=1)
    job.until(lambda: "resuming run.h5" in job.log)
    assert "DUE TO TIME LIMIT" in job.log


@LAUNCHERS
def test_a_cancelled_job_saves_and_stays_cancelled(launcher):
    job = Job("run.sbatch", *MINUTES_LONG, launcher=launcher).until(Path("run.h5").exists)
    slurm("scancel", job.id)
    assert (job.field("JobState"), job.field("Restarts")) == (["CANCELLED"], ["0"])
    assert "not requeued" in job.log
    assert saved(status=3)["stop_reason"] == "signal"


@LAUNCHERS
def test_a_killed_rank_ends_the_job_and_leaves_the_checkpoint(launcher):
    job = Job("run.sbatch", *MINUTES_LONG, launcher=launcher).until(Path("run.h5").exists)
    os.kill(job.ranks()[-1], signal.SIGKILL)
    job.assert_ends(1)
    assert saved(status=3)["stop_reason"] == "checkpoint"


@LAUNCHERS
def test_a_file_from_an_earlier_stop_causes_no_requeue(launcher):
    assert summary("run", *SMALL, "--wall-time", "0.001", status=3)["stop_reason"] == "wall_time"
    bad_input = Job("run.sbatch", *SMALL, "--set", "model.epsilom=1", launcher=launcher)
    bad_input.assert_ends(2)
    assert bad_input.log.count("pgb: error") == 1
    Job("run.sbatch", *SMALL, launcher=f"{launcher} --no-such-option").assert_ends(1)


def test_max_iterations_causes_no_requeue():
    Job("run.sbatch", *SMALL, "--set", "solver.max_iterations=3").assert_ends(3)
    assert saved(status=3)["stop_reason"] == "max_iterations"


def test_only_the_stopped_task_of_an_array_is_requeued():
    # The last task is the one that shares its number with the whole array.
    job = Job("angles.sbatch", "--theta", "15pi/63", "16pi/63", *SECONDS_LONG, sbatch=["--array=1-2", "--ntasks=1"])
    job.until(Path("angles/theta_16pi_63.h5").exists)
    slurm("scancel", "--signal=USR1", f"{job.id}_2")
    job.assert_ends(0, requeues=1)
    assert "resuming angles/theta_16pi_63.h5" in job.log


@LAUNCHERS
def test_a_convergence_study_goes_on_after_a_requeue(launcher):
    job = Job("converge.sbatch", "--N", "320", "768", "1024", "--NF", "7", *CHECKPOINTS, launcher=launcher)
    job.until(Path("convergence/N_320.h5").exists)
    slurm("scancel", "--batch", "--signal=USR1", job.id)
    job.assert_ends(0, requeues=1)
    rows = list(csv.DictReader(Path("convergence/convergence.csv").read_text().splitlines()))
    assert [int(row["N"]) for row in rows] == [320, 768, 1024]
    assert float(rows[-1]["gamma"]) == pytest.approx(0.0803346, abs=1e-6)
