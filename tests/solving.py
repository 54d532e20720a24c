"""Solving in this process, with cases written as on the command line."""

import math
import shlex
from pathlib import Path

import numpy as np

from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.cli import arguments, options
from pgb.cli.run import run as run_command
from pgb.files import format
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import make_plan
from pgb.planning.slabs import Slabs
from pgb.search.driver import search
from pgb.search.race import Race
from pgb.search.state import INHERITED, State, Trail
from pgb.study.job import Session
from pgb.terminal.console import Console

ONE_SCALE = "--set model.scales=[1] --set model.epsilon=0.02 --set model.alpha=0.4"
PFC = "--set model.scales=[1] --set model.epsilon=0.03 --set model.alpha=0.9"
STRIPES = "--set model.scales=[1] --set model.epsilon=0.1 --set model.alpha=0"
PLAIN = "--set solver.stability=false"
QUICK = f"--method lbfgs {PLAIN}"


def both(phase):
    return f"--set left.phase={phase} --set right.phase={phase}"


def case_of(line):
    return sources.resolve(*options.case_sources(arguments.parse(["run", *shlex.split(line)]), Ranks()))


def plan_of(line):
    case = case_of(line)
    return make_plan(case, *grains_of(case, Ranks()), Ranks())


def outcome_of(line, origin=None):
    """From the blend, or from another outcome's state."""
    plan = plan_of(line)
    states = origin and {INHERITED: State(origin.field, origin.reading, Trail(INHERITED), math.inf)}
    return search(plan, Ranks(), race=states and Race(plan, first=1, states=states))


def solved(line):
    summary = outcome_of(line).summary()
    assert summary["converged"]
    return summary


def run(line, status=0):
    """The summary in the file that `pgb run` writes."""
    given = arguments.parse(["run", *shlex.split(line)])
    given.output = Path(given.output)
    assert run_command(given, Session(Ranks(), Console(True, False), lambda: False, math.inf)) == status
    return format.read_header(given.output).summary


def slabs_of(plan):
    return Slabs(plan.bicrystal, plan.budget, Ranks())


def slab_of(line):
    plan = plan_of(line)
    return slabs_of(plan).blended(plan.grid, 0.3, 0.0)


def energy_of(slab):
    return slab.mean(slab.profile())


def grain_value(grain, point, order=0):
    """An x-derivative of φ₀(Rr + t), summed directly from the bulk's waves."""
    waves = grain.bulk.indices @ grain.bulk.projection.T
    rotation = grain.turn.T
    phases = waves @ (rotation @ point + grain.translation)
    return np.sum(grain.bulk.amplitudes[0] * (1j * waves @ rotation[:, 0]) ** order * np.exp(1j * phases)).real
