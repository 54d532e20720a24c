"""A boundary near melting, against thermodynamics."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest
from commands import ROOT, python, summary

import pgb
import postproc
from postproc.order import order_profile
from postproc.stress import strain_derivative


@pytest.mark.medium
def test_gibbs_adsorption_equation():
    """dγ/dμ = −Γ + (∂γ/∂ε) dε/dμ, for the strain ε of the relaxed cell."""

    def solved(mu):
        model = pgb.Model.pfc(-0.3, mu=mu)
        grain = pgb.solve_bulk(model, relax_cell=True)
        grains = grain.bicrystal(angle=2 * math.atan(math.sqrt(3) / 5))
        return pgb.solve(model, *grains, free=True, accuracy=1e-8, starts=2), math.log(np.linalg.norm(grain.cell[0]))

    mu, step = -0.22, 1e-3
    (low, small), (middle, _), (high, large) = (solved(mu + shift) for shift in (-step, 0, step))
    middle.save("middle.h5")
    result = postproc.load("middle.h5")
    elastic = strain_derivative(result, result.case.model.functional)[0, 0] * (large - small) / (2 * step)
    assert (high.gamma - low.gamma) / (2 * step) == pytest.approx(elastic - middle.excess_mass, abs=abs(elastic) / 10)


def test_a_melts_width_is_that_of_its_order_profile():
    model = pgb.Model.pfc(-0.1)
    melt = pgb.solve(model, *pgb.coexist(model, "hex"), free=True)
    melt.save("melt.h5")
    x, order, liquid = order_profile(postproc.load("melt.h5"))
    assert (order[0], order[-1], liquid.max()) == pytest.approx((1, 0, 0), abs=0.01)
    # A tanh(x/w) takes 2.197w from 10% to 90%.
    rise = np.interp(-0.1, -order, x) - np.interp(-0.9, -order, x)
    assert melt.summary["disordered_width"] == pytest.approx(2 / 2.197 * rise, rel=0.05)


@pytest.mark.medium
def test_a_wet_boundary_becomes_a_film_of_liquid_between_two_melt_interfaces():
    means = "-0.18", "-0.1958", "-0.196", "-0.19606"
    summary("sweep", ROOT / "jobs/atlas/hex-wet.toml", "--vary", "model.mean", *means, "-o", "out", timeout=600)
    done = python("-m", "postproc", "report", "out", "--brief", timeout=600)
    assert done.returncode == 0, done.stderr
    with Path("report/premelting.csv").open(encoding="utf-8") as file:
        distance, mean, _, gamma, _, wet, potential, mass, width = np.array(list(csv.reader(file))[1:], float).T
    assert mean - distance == pytest.approx(-0.196064, abs=1e-6)
    assert (np.diff(width) < 0).all()
    assert gamma[0] == pytest.approx(wet[0], rel=0.01)
    assert 0 < potential[0] < potential[1] < potential[2]
    solid, liquid = pgb.coexist(pgb.Model.pfc(-0.1), "hex")
    # The two agree only in the limit, where the grains' tails no longer overlap.
    assert width[0] - width[1] == pytest.approx((mass[0] - mass[1]) / (liquid.mean - solid.mean), rel=0.1)
