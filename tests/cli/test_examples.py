"""The example cases, and every phase."""

import pytest
from commands import ROOT
from references import example
from solving import QUICK, case_of, plan_of, solved

from pgb.physics.phases import LIBRARY

CASES = ROOT / "jobs/cases"
DIMENSIONS = {
    "paper-tilt": 2,
    "hex-asymmetric-tilt": 4,
    "hex-commensurate-tilt": 1,
    "lamellar-twist": 2,
    "lamellar-hex": 1,
    "bcc-tilt": 3,
    "bcc-twist": 4,
    "bcc-general": 6,
    "fcc-twin": 2,
    "gyroid-twin": 2,
    "dodecagonal-tilt": 4,
    "decagonal-twin": 4,
    "icosahedral-twin": 4,
    "icosahedral-tilt": 6,
    "square-tilt": 2,
    "square-sigma5": 1,
    "bcc-sigma5": 2,
    "bcc-melt": 2,
    "hcp-twin": 2,
    "a15-twin": 2,
    "iron-melt": 2,
    "iron-sigma5": 2,
    "xpfc-fcc": 2,
    "binary-pfc": 1,
    "binary-xpfc": 1,
    "boron-nitride": 1,
    "graphene": 1,
}


def by_cost(name, slow=()):
    medium = name.startswith(("dodecagonal", "decagonal", "icosahedral-tilt"))
    return pytest.param(name, marks=[pytest.mark.slow] * (name in slow) + [pytest.mark.medium] * medium)


@pytest.mark.parametrize("name", [by_cost(path.stem) for path in sorted(CASES.glob("*.toml"))])
def test_each_example_loads_and_its_phases_exist(name):
    plan = plan_of(example(name))
    assert plan.bicrystal.dimension == DIMENSIONS[name]
    assert len(plan.warnings) == (name == "lamellar-hex")
    assert all(side.bulk.energy_error < 1e-3 * abs(side.bulk.energy) for side in plan.bicrystal.sides)


def test_the_papers_example_is_the_default():
    assert case_of(example("paper-tilt")) == case_of("")


@pytest.mark.parametrize("phase", [by_cost(phase, slow=("hcp", "a15")) for phase in LIBRARY])
def test_identical_grains_are_stationary_with_no_boundary_energy(phase):
    name = next(
        name
        for name in DIMENSIONS
        if phase in {case_of(example(name)).right.phase} - case_of(example(name)).phases.keys()
    )
    same = "--set left.angle=0 --set right.angle=0 --set left.twist=0 --set right.twist=0 --theta 0"
    same += f" --set right.phase={phase} --set left.translation=[0.3,0.1,0.2] --set right.translation=[0.3,0.1,0.2]"
    # A quasicrystal's own energy is known less well.
    accuracy = 1e-6 if phase in ("dodecagonal", "decagonal", "icosahedral") else 1e-9
    result = solved(f"{example(name)} {same} --L 9.3 --accuracy 1e-9 --set solver.free=false {QUICK}")
    assert abs(result["gamma"]) < min(accuracy, 2 * result["gamma_error"] + 1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("name", DIMENSIONS)
def test_each_example_converges(name):
    result = solved(f"{example(name)} --starts 1")
    assert result["gamma_error"] <= case_of(example(name)).grid.allowed(result["gamma"])
    assert result.get("stable", True)
