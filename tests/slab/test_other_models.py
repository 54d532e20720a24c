"""Free boundaries with kernels that are no product, against independent solvers and against themselves."""

import math
from pathlib import Path

import pytest
from commands import ROOT, summary
from solving import solved

import pgb

SIGMA_7 = 'boundary.angle = "2*atan(sqrt(3)/5)"\n'
EIGHTH = SIGMA_7 + 'model = { form = "pfc", r = -0.2, mean = -0.24, kernel = "(1 - k^2)^2 + 2*(1 - k^2)^4" }'
ONE_PEAK = SIGMA_7 + 'model = { form = "xpfc", mean = 0.05, peaks = [["4*pi/sqrt(3)", 0.97, 1]] }'
BCC = """model = { form = "xpfc", mean = -0.03, lattice = "bcc", temperature = 0.1 }
boundary = { sigma = 5, axis = [0, 0, 1], plane = [3, 1, 0] }"""
IRON = (ROOT / "jobs/cases/iron-melt.toml").read_text("utf-8")
# Its two peaks meet in a sharp kink.
KINKED = 'model = { form = "xpfc", mean = 0.05, peaks = [["4pi/sqrt(3)", 0.97, 1], [9, 0.6, 1]] }\n'


def run(case, *words, **options):
    Path("case.toml").write_text(case, "utf-8")
    return summary("run", "case.toml", "--force", *words, **options)


@pytest.mark.parametrize(
    ("case", "gamma", "tolerance", "energy"),
    [
        pytest.param(EIGHTH, 0.0122843, 5e-7, 0.079932302, id="eighth order"),
        pytest.param(IRON, 0.00053543, 2e-7, None, id="iron", marks=pytest.mark.medium),
        pytest.param(ONE_PEAK, 0.0175038, 1e-6, -0.004660955, id="one peak", marks=pytest.mark.medium),
        pytest.param(BCC, 0.009736, 2e-5, -0.003126571, id="bcc", marks=pytest.mark.slow),
    ],
)
def test_gamma_is_that_of_an_independent_periodic_solver(case, gamma, tolerance, energy):
    result = run(case, "--accuracy", tolerance, timeout=600)
    assert result["free"]
    assert result["gamma_error"] <= tolerance
    assert result["gamma"] == pytest.approx(gamma, abs=tolerance)
    assert energy is None or result["bulk_energy"] == pytest.approx(energy, abs=1e-9)


@pytest.mark.parametrize("scale", [0.1, 9])
def test_gamma_and_the_width_scale_with_the_unit_of_length(scale):
    def solved(model):
        grains = pgb.solve_bulk(model, relax_cell=True).bicrystal(angle=2 * math.atan(math.sqrt(3) / 5))
        return pgb.solve(model, *grains, free=True, accuracy="0.01%", starts=2).summary

    plain, other = solved(pgb.Model.pfc(-0.2, -0.24)), solved(pgb.Model.pfc(-0.2, -0.24, kernel=f"(1-(k/{scale})^2)^2"))
    assert scale * other["gamma"] == pytest.approx(plain["gamma"], rel=2e-4)
    assert scale * other["disordered_width"] == pytest.approx(plain["disordered_width"], rel=0.01)


def test_a_kink_gives_a_perfect_crystal_no_energy_and_no_width():
    result = run(KINKED, "--theta", 0, "--L", 8, "--accuracy", 1e-5, "--starts", 1, "--set", "solver.stability=false")
    assert abs(result["gamma"]) < result["gamma_error"]
    assert abs(result["disordered_width"]) < 1e-3


@pytest.mark.medium
def test_with_a_kink_gamma_does_not_oscillate_with_the_length_or_depend_on_the_ranks():
    words = "--accuracy", 1e-5, "--starts", 1
    long = run(KINKED + SIGMA_7, "--L", 18, *words)
    for L, ranks in ((10, 1), (10.25, 2), (10.5, 1)):
        short = run(KINKED + SIGMA_7, "--L", L, *words, ranks=ranks)
        assert short["gamma"] == pytest.approx(long["gamma"], abs=short["gamma_error"] + long["gamma_error"])
        assert short["disordered_width"] == pytest.approx(long["disordered_width"], rel=0.02)


@pytest.mark.medium
@pytest.mark.parametrize("kernel", ["abs(1-k^2)^1.5", "max(abs(1-k^2)-0.2,0)^2"])
def test_a_kernel_that_acts_from_afar_has_a_bar_that_reaches_a_far_longer_slab(kernel):
    line = f"--set model.form=pfc --set model.r=-0.25 --set model.mean=-0.25 --set 'model.kernel={kernel}'"
    line += " --set boundary.sigma=7 --starts 1 --set solver.stability=false"
    short, long = solved(f"{line} --accuracy 15%"), solved(f"{line} --L 300 --accuracy 1%")
    assert 1e-3 * long["gamma"] < abs(short["gamma"] - long["gamma"]) <= short["gamma_error"]
