"""Low angles and large cells, from their options alone."""

import pytest
from commands import ROOT
from references import HARD
from solving import solved


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name != "7.9°")) for name in HARD])
def test_reference_values(name):
    case = HARD[name]
    result = solved(case.options)
    assert result["gamma"] == pytest.approx(case.gamma, abs=case.tolerance)
    assert result["gamma_error"] <= case.tolerance
    assert result["stable"]


def test_aliasing_is_not_taken_for_a_grain_that_decays():
    """The second grid of this boundary descends to γ < 0 on false products. Converged, it has 0.002538."""
    result = solved(
        f"'{ROOT}/jobs/atlas/bcc-general.toml' --accuracy 30% --set solver.stability=false "
        "--set left.quaternion=[-0.50166196,0.60320766,0.53625049,0.31130565] "
        "--set right.quaternion=[0.10675237,-0.12672071,0.58855684,0.79129428]"
    )
    assert abs(result["gamma"] - 0.002538) <= result["gamma_error"] <= 0.3 * result["gamma"]
