"""Real signals and real failures, on real ranks."""

import contextlib
import os
import random
import re
import signal
import time
from functools import cache
from pathlib import Path

import pytest
from commands import assert_one_message, finish, pgb, python, start, summary

CASE = ["--L", "10pi", "--N", "100", "--NF", "4", "--set", "solver.stability=false"]
ALWAYS_SAVING = ["--set", "solver.checkpoint_seconds=0"]
# The command line, after some code that sabotages it. Each rank leaves its process id and its exit status in files.
WRAPPER = """
import os, resource, sys, time
from pathlib import Path
rank = int(os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", 0)))
Path(f"pid{{rank}}").write_text(str(os.getpid()))
from pgb.cli.main import main
from pgb.space.energy import Energy
move, moves = Energy.move, 0
def sabotaged(self, *arguments, **options):
    global moves
    moves += self.space.shape[0] > 1  # not in the bulk solve
    {sabotage}
    return move(self, *arguments, **options)
Energy.move = sabotaged
status = main()
Path(f"status{{rank}}").write_text(str(status))
sys.exit(status)
"""
SLOWLY = WRAPPER.format(sabotage="time.sleep(0.2 * (moves > 0)); moves == 3 and Path('running').touch()")


@pytest.fixture(scope="module")
def energy(tmp_path_factory):
    return summary("run", *CASE, "-o", tmp_path_factory.mktemp("whole") / "run.h5")["energy"]


def wait_for(pattern, process):
    deadline = time.monotonic() + 60
    while not list(Path().glob(pattern)):
        if process.poll() is not None or time.monotonic() > deadline:
            pytest.fail(f"{pattern} never appeared: {finish(process, 1).stderr}")
        time.sleep(0.001)


def send(number, rank):
    os.kill(int(Path(f"pid{rank}").read_text()), number)


def assert_resumes(energy, ranks=1):
    assert summary("run", *CASE, "--resume", ranks=ranks)["energy"] == pytest.approx(energy, abs=1e-10)
    assert not list(Path().glob(".run.h5*"))


@pytest.mark.parametrize(("number", "ranks"), [(signal.SIGTERM, 3), (signal.SIGUSR1, 2), (signal.SIGINT, 1)])
def test_a_signal_to_one_rank_saves_and_ends_all(energy, number, ranks):
    process = start("-c", SLOWLY, "run", *CASE, ranks=ranks)
    wait_for("running", process)
    send(number, ranks - 1)
    assert finish(process, 30).returncode == 3
    assert [Path(f"status{rank}").read_text() for rank in range(ranks)] == ["3"] * ranks
    assert pgb("status", "run.h5").stdout == "signal\n"
    assert_resumes(energy)


@pytest.mark.medium
def test_the_wall_time_saves_and_stops(energy):
    assert finish(start("-c", SLOWLY, "run", *CASE, "--wall-time", "0:03", ranks=2), 30).returncode == 3
    assert pgb("status", "run.h5").stdout == "wall_time\n"
    assert_resumes(energy)


def kill_while_saving(ranks, delay):
    process = start("-c", WRAPPER.format(sabotage=""), "run", *CASE, *ALWAYS_SAVING, "--force", ranks=ranks)
    wait_for("run.h5", process)
    time.sleep(delay)
    wait_for(".run.h5.*.partial", process)
    for rank in range(ranks):
        with contextlib.suppress(ProcessLookupError):
            send(signal.SIGKILL, rank)
    assert finish(process, 30).returncode != 0
    assert pgb("status", "run.h5").stdout == "checkpoint\n"


@pytest.mark.medium
def test_a_kill_in_the_middle_of_a_write(energy):
    kill_while_saving(ranks=2, delay=0)
    assert_resumes(energy, ranks=3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_kills_at_random_moments(energy, seed):
    chance = random.Random(seed)
    kill_while_saving(chance.randint(1, 3), chance.uniform(0, 0.2))
    assert_resumes(energy, chance.randint(1, 3))


def test_a_disk_without_room_keeps_the_previous_checkpoint(energy):
    summary("run", *CASE, "--set", "solver.max_iterations=4", status=3)
    before = Path("run.h5").read_bytes()
    cramped = WRAPPER.format(sabotage="moves and resource.setrlimit(resource.RLIMIT_FSIZE, (50000, 50000))")
    done = python("-c", cramped, "run", *CASE, *ALWAYS_SAVING, "--resume", ranks=2)
    assert_one_message(done, "cannot write run.h5", "previous checkpoint", status=1)
    assert done.stderr.count("the run goes on") == 1
    assert Path("run.h5").read_bytes() == before
    assert_resumes(energy)


def test_a_second_job_is_kept_off_the_file(energy):
    process = start("-c", SLOWLY, "run", *CASE)
    try:
        wait_for("running", process)
        assert_one_message(pgb("run", *CASE, "--resume"), "another job")
    finally:
        process.terminate()
    assert finish(process, 30).returncode == 3
    assert_resumes(energy)


@pytest.mark.parametrize(
    ("sabotage", "cause"),
    [
        ("if rank == 1 and moves == 5: 1 / 0", "on rank 1: ZeroDivisionError"),
        ("if moves == 5: 1 / 0", "ZeroDivisionError"),
        ("if rank == 2 and moves == 5: bytearray(2**60)", "out of memory"),
        ("if rank == 1 and moves == 5: self._slope[0, 0] = float('nan')", "NaN"),
    ],
    ids=["exception", "exception everywhere", "memory", "NaN"],
)
def test_a_failure_on_one_rank_ends_all(sabotage, cause):
    done = python("-c", WRAPPER.format(sabotage=sabotage), "run", *CASE, ranks=3, timeout=40, env={"PGB_DEBUG": ""})
    assert_one_message(done, cause, status=1)


# The command line, in which one rank fails at its n-th call of anything collective.
FAILING = """
import os, sys
from pgb.cli.main import main
from pgb.parallel.ranks import Ranks
rank, left = int(os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", 0))), int(sys.argv[2])
def failing(call):
    def counted(*arguments):
        global left
        left -= rank == int(sys.argv[1])
        if not left:
            raise MemoryError
        return call(*arguments)
    return counted
for name in ("sum", "gather", "on_root", "group"):
    setattr(Ranks, name, failing(getattr(Ranks, name)))
status = main(sys.argv[3:])
print(f"calls of rank {rank}: {int(sys.argv[2]) - left}", file=sys.stderr)
sys.exit(status)
"""
RACES = {
    "run": ["run", "--free", "--theta", "atan(sqrt(3)/5)", "--cells", "2", "--starts", "4", "--force"],
    "sweep": ["sweep", "--free", "--sigma-max", "7", "--starts", "3", "--groups", "2", "-o", "out", "--force"],
}


@cache
def calls(command):
    done = python("-c", FAILING, 0, 10**9, *RACES[command], ranks=4)
    return int(re.search(r"calls of rank 0: (\d+)", done.stderr)[1])


@pytest.mark.medium
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
@pytest.mark.parametrize("command", RACES)
def test_a_rank_that_fails_anywhere_ends_the_job_with_a_message(command, seed):
    """The ranks' shares of the work vary, so the place is within the first half of one's."""
    chance = random.Random(f"{command} {seed}")
    rank, call = chance.randrange(4), chance.randrange(1, calls(command) // 2)
    done = python("-c", FAILING, rank, call, *RACES[command], ranks=4, timeout=60, env={"PGB_DEBUG": ""})
    assert_one_message(done, f"on rank {rank}", "out of memory", status=1)


def test_a_signal_ends_every_group_of_a_sweep():
    words = ["sweep", *CASE, "--theta", "0.78", "0.8", "0.82", "-o", "out"]
    process = start("-c", SLOWLY, *words, ranks=2)
    wait_for("running", process)
    send(signal.SIGUSR1, 1)
    assert finish(process, 30).returncode == 3
    table = Path("out/summary.csv").read_text()
    assert table.count("not_started") >= 1
    assert ",converged," not in table.split("\n", 1)[1]
    assert summary(*words)["converged"]
