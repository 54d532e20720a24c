"""One boundary over a range of compositions: its excesses, and Gibbs's equation dγ = −Σ Γₐ dμₐ + (∂γ/∂ε) : dε.

The last term is there because the crystal's cell, and with it the boundary's area, changes with the composition.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pgb.arrays import Reals
from postproc.result import Result
from postproc.stress import strain_derivative

_EXCESS_ERROR = 0.05  # an excess is of first order in what the grid leaves out, where γ is of second


class Isotherm(NamedTuple):
    """With a row for each result."""

    gamma: Reals
    error: Reals
    mu: Reals  # with a column for each field, as has the next
    excess: Reals
    by_mu: Reals  # γ, from the first result's by the trapezoid rule, without the strain
    by_gibbs: Reals  # and with it
    tolerance: Reals  # of each step's change: the errors of both γ, and a guess at that of the rule

    @property
    def breaks(self) -> list[int]:
        """The steps over which the equation fails, by their first result."""
        return list(np.flatnonzero(abs(np.diff(self.gamma - self.by_gibbs)) > self.tolerance).tolist())


def has_excess(result: Result) -> bool:
    excess = result.summary.get("excess", {})
    return result.free and result.case is not None and len(excess) > 1 and None not in excess.values()


def isotherm(results: Sequence[Result]) -> Isotherm:
    """Of results that have their excesses, in order."""
    gamma, error = (np.array([result.summary[key] for result in results]) for key in ("gamma", "gamma_error"))
    mu, excess = (np.array([list(result.summary[key].values()) for result in results]) for key in ("mu", "excess"))
    stresses = [strain_derivative(result, result.case.model.functional) for result in results if result.case]
    strains = [_strain(*pair) for pair in pairwise(results)]
    # Each step's change by the slopes at its start, and by those at its end.
    chemical = np.array([-np.sum(ends * np.diff(mu, axis=0), axis=1) for ends in (excess[:-1], excess[1:])])
    whole = chemical + [np.einsum("sab,sab->s", ends, strains) for ends in (stresses[:-1], stresses[1:])]
    by_mu, by_gibbs = (gamma[0] + np.append(0, np.cumsum(steps.mean(axis=0))) for steps in (chemical, whole))
    tolerance = error[:-1] + error[1:] + np.ptp(whole, axis=0) / 2 + _EXCESS_ERROR * abs(chemical).mean(axis=0)
    return Isotherm(gamma, error, mu, excess, by_mu, by_gibbs, tolerance)


def _strain(before: Result, after: Result) -> Reals:
    """In the plane, from the left grain's wave vectors."""
    one, other = ((each.grains[0].record.turn @ each.grains[0].record.projection)[1:] for each in (before, after))
    return np.asarray((one - other) @ np.linalg.pinv((one + other) / 2, rcond=1e-9))
