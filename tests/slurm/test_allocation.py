"""A job takes its own ranks, memory and deadline, and never those of the job that submitted it."""

import json
import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from commands import ROOT, TINY
from submitting import LAUNCHERS, Job, program, saved, slurm

pytestmark = pytest.mark.slurm


def assert_starts(ranks, size, script="run.sbatch", **settings):
    counting = program("python", 'echo "task $SLURM_PROCID"')
    job = Job(script, size=["--partition=wide", *size], python=counting, launcher="srun --mpi=none", **settings)
    job.assert_ends(0)
    assert sorted(re.findall(r".*task \d+", job.log)) == sorted(f"task {rank}" for rank in range(ranks))


@pytest.mark.parametrize(
    ("size", "ranks"),
    [
        ("", 16),
        ("--nodes=2 --ntasks-per-node=32", 64),
        ("--nodes=1 --ntasks-per-node=24", 24),
        ("--ntasks=40", 40),
        ("-n3 --exclusive", 3),
        ("-n8 --ntasks-per-node=6", 8),
        ("-n16 --ntasks-per-node=12", 16),
    ],
)
def test_the_scripts_count_of_tasks_is_only_a_default(size, ranks):
    assert_starts(ranks, size.split())


@pytest.mark.parametrize(("size", "ranks"), [("-N2 --ntasks-per-node=12", 24), ("-n16 --ntasks-per-node=20", 16)])
def test_accounting_tells_the_default_from_the_same_number_typed(size, ranks, monkeypatch):
    program("sacct", f"echo sbatch {size} jobs/run.sbatch")  # the private SLURM has no database
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    assert_starts(ranks, size.split())


def in_batch_job(*options):
    """The start of a command that runs the rest in a batch job."""
    parent = program("parent.sh", '"$@"')
    submission = shlex.join(["sbatch", "--wait", "--output=parent.out", *options, str(parent)])
    return [program("caller.sh", f'{submission} "$@" && cat parent.out')]


@pytest.mark.parametrize(
    "caller",
    [
        "salloc --ntasks-per-node=2",
        "salloc --mem=1G",
        "salloc -c4 env SRUN_CPUS_PER_TASK=4",
        "salloc env SLURM_GPUS_PER_NODE=1 SLURM_MEM_PER_GPU=500",  # as in a job with a GPU, which this SLURM lacks
        "srun -n1 -c2 --label",
    ],
)
def test_another_allocation_does_not_change_the_ranks(caller):
    assert_starts(16, [], caller=caller.split())


@pytest.mark.parametrize("own", [True, False], ids=["its own", "the caller's"])
def test_the_launcher_sees_only_the_jobs_own_placement(own):
    placement = ["-n2", "--overcommit", "--threads-per-core=1", "--ntasks-per-core=1", "--ntasks-per-socket=1"]
    source = {"sbatch": placement} if own else {"caller": ["salloc", *placement]}
    job = Job("run.sbatch", launcher=program("launcher", "env"), **source)
    job.assert_ends(0)
    for name in ("OVERCOMMIT", "THREADS_PER_CORE", "NTASKS_PER_CORE", "NTASKS_PER_SOCKET"):
        assert (f"SLURM_{name}=" in job.log) == own, name


def test_a_script_with_no_count_of_tasks_does_not_take_the_callers():
    script = Path("own.sbatch").absolute()
    script.write_text((ROOT / "jobs/run.sbatch").read_text().replace("#SBATCH --ntasks=16\n", ""))
    assert_starts(2, ["--nodes=2"], script, caller=["salloc", "-n3"], jobs=ROOT / "jobs")


@LAUNCHERS
@pytest.mark.parametrize("caller", ["salloc mpirun -n 1", "srun -n1"])
def test_a_job_submitted_by_a_rank_of_another(caller, launcher):
    Job("run.sbatch", *TINY, caller=caller.split(), launcher=launcher).assert_ends(0)
    assert saved()["ranks"] == 2


@pytest.mark.parametrize(("callers", "launcher", "ranks"), [(3, "", 1), (1, "srun", 2)])
def test_a_users_own_script_submitted_by_a_rank_of_mpirun(callers, launcher, ranks):
    script = program("own.sh", f"{launcher} {shlex.join([sys.executable, '-m', 'pgb', 'run', *TINY])}")
    first_rank = program("first.sh", 'test "$OMPI_COMM_WORLD_RANK" != 0 || "$@"')
    Job(script, caller=["salloc", "-n3", "mpirun", "-n", callers, first_rank]).assert_ends(0)
    assert saved()["ranks"] == ranks


@pytest.mark.parametrize(
    ("theirs", "ours", "megabytes"),
    [("--mem=100", "--mem-per-cpu=400", 400), ("--mem-per-cpu=900", "--mem=600", 300), ("--mem=100", "--mem=0", None)],
)
def test_the_memory_is_this_jobs_and_not_the_callers(theirs, ours, megabytes):
    doctor = shlex.join([sys.executable, "-m", "pgb", "doctor", "--json"])
    Job(program("own.sh", f"mpirun {doctor} > facts"), sbatch=[ours], caller=in_batch_job(theirs)).assert_ends(0)
    per_rank = json.loads(Path("facts").read_text())["memory_bytes"] / 2**20
    assert per_rank == megabytes if megabytes else per_rank > 100

    Job("run.sbatch", *TINY, sbatch=[ours], caller=in_batch_job(theirs)).assert_ends(0)


def test_a_job_submitted_by_an_array_has_its_own_deadline_and_requeues_itself():
    # The parent is in its second attempt, and stays until the child has ended.
    parent = program(
        "parent.sh", 'test "$SLURM_RESTART_COUNT" || exec scontrol requeue "$SLURM_JOB_ID"\n"$@"\nsleep 600'
    )
    recording = program("python", f'echo "$*" >> calls\nexec {shlex.quote(sys.executable)} "$@"')
    child = ["sbatch", "-n1", "--time=60", "-o", "child.out", ROOT / "jobs/run.sbatch"]
    words = [*child, *TINY, "--wall-time", "0.001"]
    array = Job(parent, *words, size=["--array=1", "--time=20"], python=recording, requeues=1)
    array.until(lambda: Path("child.out").exists() and "no requeue left" in Path("child.out").read_text())
    assert "stopped (wall_time); requeue 1 of 1" in Path("child.out").read_text()
    assert int(re.search(r"--wall-time (\d+)", Path("calls").read_text())[1]) > 20 * 60
    assert slurm("squeue", "--noheader", "--jobs", array.id, "--Format", "State,RestartCnt").split() == ["RUNNING", "1"]


def test_angles_submitted_by_an_array_does_not_take_its_index():
    job = Job("angles.sbatch", "--theta", "0.1", "0.2", *TINY, caller=in_batch_job("--array=2"))
    job.assert_ends(2)
    assert "--array=1-2" in job.log


def test_the_name_of_a_job_is_not_read_as_its_record():
    assert_starts(16, ["--job-name=a NumTasks=3"])


def test_a_shell_inside_a_step():
    run, script = [sys.executable, "-m", "pgb", "run", *TINY], ROOT / "jobs/run.sbatch"
    own_script = program("own.sh", shlex.join([*run, "-o", "batch.h5"]))
    lines = [
        [*run, "-o", "typed.h5"],
        ["srun", "--overlap", "-n2", *run, "-o", "srun.h5"],
        ["mpirun", "-n", "2", *run, "-o", "mpirun.h5"],
        ["sbatch", "--wait", "-n2", own_script],
        ["sbatch", "--wait", "-n2", script, *TINY, "--wall-time", "0.001", "-o", "job.h5"],
    ]
    typed = "; ".join(shlex.join(map(str, line)) for line in lines)
    shell = ["srun", "-n2", "--pty", "bash", "--norc", "-ic", f"test $SLURM_PROCID = 0 || exit 0; {typed}"]
    settings = {"PGB_PYTHON": sys.executable, "PGB_REQUEUES": "1"}
    slurm(sys.executable, "-c", f"import pty; pty.spawn({shell!r})", env=settings, timeout=240)
    assert [saved(f"{name}.h5")["ranks"] for name in ("typed", "srun", "mpirun", "batch")] == [1, 2, 2, 1]
    assert "job: stopped (wall_time); requeue 1 of 1" in "".join(log.read_text() for log in Path().glob("slurm-*.out"))
