"""The potential's mean over the slices and its derivatives: the only part of the energy that needs a grid.

Vectors have the channels along their first axis. A lone quartic leaves out its quadratic part, which the caller takes
from `Functional.completed`.
"""

from typing import Protocol

from pgb.arrays import Complexes, Reals
from pgb.physics.functional import Functional
from pgb.physics.terms.quartic import Quartic
from pgb.space.grids import AnyPlane, Rule, plane_on
from pgb.space.quartic import QuarticIntegral
from pgb.space.rank1 import Rank1
from pgb.space.sampled import SampledIntegral
from pgb.space.slices import Slices


class Integral(Protocol):
    """It holds a point, which it moves along one direction after another. All is collective."""

    space: Slices
    plane: AnyPlane
    reach: float  # in directions: how far the polynomial of `along` can be trusted

    def place(self, point: Reals) -> bool:
        """Whether that is inside the potential's domain."""

    def along(self, direction: Reals, ahead: float | None = None) -> Reals | None:
        """This rank's share of the change, as the coefficients of t, t², t³ and t⁴; None if t = 1 leaves the domain.

        It has the true slope at 0 and the true value at 1. `ahead` is a hint that `force(1, ahead)` will follow.
        """

    def force(self, step: float = 0, ahead: float = 0) -> Complexes:
        """Move by `step` times the last direction, which is spent, and give F′ by modes at `ahead` times further."""

    def hessian_times(self, direction: Reals) -> Complexes: ...

    def means(self) -> Reals:
        """Over each of this rank's slices."""


def integral_of(functional: Functional, space: Slices, rule: Rule | AnyPlane, may_keep: bool = True) -> Integral:
    """`may_keep` says whether there is memory to keep the point on the grid."""
    plane = plane_on(rule, space.modes) if isinstance(rule, str | Rank1) else rule
    if isinstance(functional.potential, Quartic):
        return QuarticIntegral(functional.completed, space, plane, may_keep)
    return SampledIntegral(functional.potential, len(functional.names) + len(functional.filters), space, plane)
