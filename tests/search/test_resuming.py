"""A search that is stopped anywhere has its best state to show, and goes on to the same end on any ranks."""

import shlex
from pathlib import Path

import h5py
import pytest
from commands import pgb, python, summary
from references import FREE
from solving import PFC, plan_of

from pgb.files import format
from pgb.files.loading import Saved
from pgb.files.saving import save
from pgb.files.target import Target
from pgb.parallel.ranks import Ranks
from pgb.search.driver import search
from pgb.search.run import Observer, Stopped


class Ticks(Observer):
    """Notes the stage and the start of every tick, and stops at one of them."""

    def __init__(self, stop_at=None):
        self.stop_at, self.stages = stop_at, []

    def step(self, run):
        self.stages.append((run.status.stage, run.log.stages[-1]["start"]))
        if len(self.stages) - 1 == self.stop_at:
            raise Stopped("signal")


COMMON = {"start", "error estimate", "finer grid", "last descent", "stability test"}
EVERY_STAGE = {
    "anchored": ("--L 10pi --theta 17pi/63 --starts 2 --method lbfgs", COMMON | {"leaving a saddle"}),
    "free": (f"{PFC} --free --theta 'atan(sqrt(3)/9)' --starts 3 --accuracy 3e-7", COMMON | {"longer slab"}),
    "free, all given": (f"{PFC} --free --theta 0.3 --starts 1 --L 7pi --N 72 --NF 4", COMMON - {"finer grid"}),
}


def resumed_after(plan, *ticks):
    """The summaries at the last stop and at the end."""
    checkpoint = ()
    for tick in ticks:
        stopped, path = search(plan, Ranks(), Ticks(tick), *checkpoint), Path(f"{tick}.h5")
        assert stopped.stop_reason == "signal"
        with Target(path, Ranks()) as target:
            save(stopped, target)
        checkpoint = Saved(path, Ranks()).as_checkpoint(plan)
    return stopped.summary(), search(plan, Ranks(), Observer(), *checkpoint).summary()


@pytest.mark.medium
@pytest.mark.parametrize("name", EVERY_STAGE)
def test_resuming_in_every_stage(name):
    line, stages = EVERY_STAGE[name]
    plan, ticks = plan_of(line), Ticks()
    whole = search(plan, Ranks(), ticks).summary()
    assert {stage for stage, _ in ticks.stages} >= stages
    for stage in dict.fromkeys(ticks.stages):
        within = [tick for tick, each in enumerate(ticks.stages) if each == stage]
        stopped, resumed = resumed_after(plan, within[len(within) // 2])
        assert not stopped["converged"]
        assert stopped["gamma_error"] > 0, stage
        assert resumed["gamma"] == pytest.approx(whole["gamma"], abs=whole["gamma_error"] / 10), stage
        assert resumed["gamma_error"] == pytest.approx(whole["gamma_error"], rel=0.3), stage
        assert resumed["L"] == pytest.approx(whole["L"], rel=1e-3), stage
        assert (resumed["stable"], len(resumed["minima"])) == (True, len(whole["minima"])), stage


@pytest.mark.medium
def test_a_resumed_search_can_be_saved_while_it_solves_the_sigma_beside_it():
    plan, ticks = plan_of(f"{PFC} --free --misorientation 21.8deg --starts 2 --accuracy 1%"), Ticks()
    whole = search(plan, Ranks(), ticks).summary()
    first = ticks.stages.index(("Σ7 nearby", 1))
    stopped, resumed = resumed_after(plan, first, 0)
    assert stopped["gamma_error"] > 0
    assert resumed["gamma"] == pytest.approx(whole["gamma"], abs=whole["gamma_error"])


def test_the_bar_of_a_stopped_run_covers_its_error():
    case, ticks = FREE["hexagonal Σ7"], Ticks()
    plan = plan_of(f"{case.options} --starts 1 --accuracy 1e-7")
    search(plan, Ranks(), ticks)
    errors = []
    for tick in range(0, len(ticks.stages), len(ticks.stages) // 10):
        stopped = search(plan, Ranks(), Ticks(tick)).summary()
        assert abs(stopped["gamma"] - case.gamma) <= stopped["gamma_error"], ticks.stages[tick]
        errors.append(stopped["gamma_error"])
    assert errors[-1] < 1e-3 * errors[0]


SEARCH = shlex.split(f"{FREE['bcc Σ5'].options} --starts 7 --accuracy 2e-5")
# The command line, in which the last rank signals itself at some step of a stage.
SIGNALLING = """
import os, signal, sys
from pgb.cli.main import main
from pgb.search.run import Run
stage, left, tick = sys.argv[1], int(sys.argv[2]), Run.tick
last = int(os.environ.get("OMPI_COMM_WORLD_RANK", os.environ.get("PMI_RANK", 0))) == int(sys.argv[3]) - 1
def counted(run, grid):
    global left
    left -= stage == run.status.stage + ("" if run.outcome else " side by side")
    if last and left == 0:
        left = -1
        os.kill(os.getpid(), signal.SIGUSR1)
    tick(run, grid)
Run.tick = counted
sys.exit(main(sys.argv[4:]))
"""


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    return summary("run", *SEARCH, "-o", tmp_path_factory.mktemp("alone") / "run.h5")


def starts_of(result):
    return [minimum["starts"] for minimum in result["minima"]]


@pytest.mark.medium
@pytest.mark.parametrize("ranks", [2, 3, 5])
def test_the_outcome_does_not_depend_on_the_ranks(alone, ranks):
    together = summary("run", *SEARCH, ranks=ranks)
    assert len(alone["minima"]) > 1
    assert starts_of(together) == starts_of(alone)
    assert together["gamma"] == pytest.approx(alone["gamma"], abs=1e-9)
    assert together["gamma_error"] == pytest.approx(alone["gamma_error"], rel=0.01)
    for key in ("N", "modes", "stable", "warnings"):
        assert together[key] == alone[key], key


@pytest.mark.medium
@pytest.mark.parametrize(
    ("stage", "step", "before", "after"),
    [
        ("start", 10, 2, 3),
        ("start side by side", 3, 2, 1),  # within the rank's first task, since it may be dealt no other
        ("ranking side by side", 3, 3, 2),
        ("error estimate", 3, 1, 2),
        ("last descent", 1, 2, 1),
        ("stability test", 3, 3, 1),
    ],
)
def test_a_signal_to_one_rank_stops_a_search_that_others_finish(alone, stage, step, before, after):
    done = python("-c", SIGNALLING, stage, step, before, "run", *SEARCH, ranks=before, timeout=60)
    assert done.returncode == 3, done.stderr
    stopped = format.verify(Path("run.h5")).summary
    assert stopped["stop_reason"] == "signal"
    assert stopped["gamma"] + stopped["gamma_error"] >= alone["gamma"] - alone["gamma_error"]
    resumed = summary("run", *SEARCH, "--resume", ranks=after)
    assert resumed["gamma"] == pytest.approx(alone["gamma"], abs=alone["gamma_error"])
    assert (resumed["stable"], starts_of(resumed)) == (True, starts_of(alone))


@pytest.mark.medium
def test_the_iterations_run_out_among_starts_side_by_side(alone):
    with h5py.File(alone["file"]) as file:
        scouting = file["history/iteration"][file["history/stage"][:] == 0].max()
    done = pgb("run", *SEARCH, "--set", f"solver.max_iterations={scouting + 5}", ranks=3)
    assert done.returncode == 3, done.stderr
    header = format.verify(Path("run.h5"))
    assert {stage["start"] for stage in header.restart["stages"]} == {0, 1, 2, 3}  # the scout, and one for each rank
    assert starts_of(summary("run", *SEARCH, "--resume", ranks=2)) == starts_of(alone)
