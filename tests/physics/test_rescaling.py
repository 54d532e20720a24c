"""A model in other units of length, energy and the field is the same model."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import pgb
import postproc
from pgb.bulk.grains import grains_of
from pgb.case import sources
from pgb.parallel.ranks import Ranks
from pgb.planning.plan import make_plan

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Units(NamedTuple):
    """What each quantity's number is multiplied by."""

    length: float = 1.0
    energy: float = 1.0  # density
    field: float = 1.0

    def __str__(self):
        return "-".join(f"{factor:.2g}" for factor in self)

    @property
    def gamma(self):
        return self.length * self.energy

    def coefficient(self, power):
        return self.energy / self.field**power

    def pfc(self, r, mean):
        kernel = f"{self.coefficient(2)!r} * (1 - ({self.length!r} * k)^2)^2"
        keys = {"r": r * self.coefficient(2), "mean": mean * self.field, "v": self.coefficient(4)}
        return {"form": "pfc", "kernel": kernel, **keys}

    def lp(self, scales, epsilon, alpha):
        keys = {"epsilon": epsilon * self.coefficient(2), "alpha": alpha * self.coefficient(3)}
        c = self.coefficient(2) * self.length ** (4 * len(scales))
        return {"scales": [scale / self.length for scale in scales], "c": c, "beta": self.coefficient(4), **keys}


EXTREMES = [Units(**{name: factor}) for name in Units._fields for factor in (1e-6, 1e6)]
DRAWN = [Units(*(10**row).tolist()) for row in np.random.default_rng(28).uniform(-6, 6, (3, 3))]
TWO_SCALES = 1, 2 * np.cos(np.pi / 12).item()
MAPPED = {"left.euler": [0.3, 1.1, 2.0], "right.euler": [4.0, 0.5, 0.9], "boundary.normal": [0.5, -1, 0.8]}
FREE = {"solver.free": True, "grid.accuracy": "2%"}


def both(phase):
    return {"left.phase": phase, "right.phase": phase}


GEOMETRIES = {
    "a tilt of no Σ": lambda units: (
        {"model": units.pfc(-0.2, -0.25), "left.phase": "bcc"} | {"boundary": {"axis": [1, 1, 0], "angle": "50deg"}}
    ),
    "a snapped boundary": lambda units: (
        {"model": units.pfc(-0.2, -0.25), "boundary.snap": "3deg"} | both("bcc") | MAPPED
    ),
    "a Σ in 2D": lambda units: {"model": units.lp([1], 0.02, 0.4), "boundary.sigma": 13},
    "an own crystal": lambda units: (
        {"model": units.pfc(-0.3, -0.3), "left.phase": "x", "boundary.plane": [2, 1]}
        | {"phases.x": {"cell": [[1, 0], [-0.5, 0.866]], "sites": [[0, 0]]}}
    ),
    "layers": lambda units: {"model": units.lp([1], 0.1, 0), "left.twist": 0.4} | both("lamellar"),
    "two scales": lambda units: {"model": units.lp(TWO_SCALES, 0.04, 1)},
}
ENERGIES = {
    "free": lambda units: {"model": units.pfc(-0.25, -0.25), "boundary.sigma": 7},
    "anchored": lambda units: (
        {"model": units.lp([1], 0.02, 0.4), "boundary.sigma": 7, "grid.L": 20 * units.length}
        | {"solver.free": False, "solver.sigma": 0.1 / units.length, "solver.method": "lbfgs"}
        | {"solver.tol": 1e-8 * min(units.field, units.coefficient(1))}
    ),
    "melt": lambda units: {"model": units.pfc(-0.25, -0.3), "right.phase": "liquid", "bulk.coexist": True},
}


@cache
def plan_of(name, units):
    case = sources.resolve(sources.from_mapping(FREE), sources.from_mapping(GEOMETRIES[name](units)))
    return make_plan(case, *grains_of(case, Ranks()), Ranks())


@pytest.mark.parametrize("units", EXTREMES + DRAWN, ids=str)
@pytest.mark.parametrize("name", GEOMETRIES)
def test_other_units_change_no_geometry(name, units):
    own, other = plan_of(name, Units()), plan_of(name, units)
    assert other.lines == own.lines
    assert other.warnings == own.warnings
    assert other.bicrystal.dimension == own.bicrystal.dimension
    assert other.bicrystal.free_phases().shape == own.bicrystal.free_phases().shape
    assert (len(other.grid.modes), other.grid.N) == (len(own.grid.modes), own.grid.N)
    assert other.grid.L / units.length == pytest.approx(own.grid.L, rel=1e-5)
    assert other.bicrystal.bulk_energy / units.energy == pytest.approx(own.bicrystal.bulk_energy, rel=1e-7)


def solved(name, units, folder):
    (row,) = pgb.sweep(FREE, folder, cases=[ENERGIES[name](units)])
    assert row["converged"], row["message"]
    return row, postproc.export_atoms(postproc.load(folder / row["file"]), folder / "atoms.extxyz")


@pytest.fixture(scope="module", params=ENERGIES)
def reference(request, tmp_path_factory):
    return request.param, *solved(request.param, Units(), tmp_path_factory.mktemp("own"))


@pytest.mark.parametrize(
    "units", [*DRAWN, *(pytest.param(each, marks=pytest.mark.medium) for each in EXTREMES)], ids=str
)
def test_other_units_change_no_scaled_gamma(reference, units, tmp_path):
    name, own, own_atoms = reference
    other, atoms = solved(name, units, tmp_path)
    assert other["gamma"] / units.gamma == pytest.approx(own["gamma"], abs=0.1 * own["gamma_error"])
    assert other["gamma_error"] / units.gamma == pytest.approx(own["gamma_error"], rel=0.5)
    assert (other["stable"], other["modes"], atoms) == (own["stable"], own["modes"], own_atoms)
