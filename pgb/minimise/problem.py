"""What a minimiser needs of a problem E = G + F, with G quadratic and linear constraints."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from pgb.arrays import Reals, Shares
from pgb.errors import SolverError

_GOOD_ENOUGH = 0.75  # of the best gain, at which an arc's whole step is taken, which saves a transform
_HALVINGS = 50  # from any step to rounding
_SCANNED = np.geomspace(1e-3, 4, 28)  # directions; a shallower well between two of these is soon left anyway


@dataclass(frozen=True)
class Line:
    """E(x + t·d) − E(x), a quartic in t. Being a difference, it stays accurate however short d is."""

    coefficients: tuple[float, float, float, float]  # of t, t², t³ and t⁴
    square: float  # ‖d‖²
    secant: float  # ⟨d, ∇F(x + d) − ∇F(x)⟩
    extras: list[float]  # the totals of the shares passed along

    def __call__(self, t: float) -> float:
        first, second, third, fourth = self.coefficients
        return t * (first + t * (second + t * (third + t * fourth)))

    @property
    def whole(self) -> float:
        """The change at t = 1, exactly."""
        return self(1)

    def minima(self) -> list[float]:
        """The local minima, ascending."""
        first, second, third, fourth = self.coefficients
        roots = np.roots([4 * fourth, 3 * third, 2 * second, first])
        real = roots[roots.imag == 0].real
        return sorted(t for t in real.tolist() if second + t * (3 * third + 6 * fourth * t) > 0)

    def descent(self) -> tuple[float, float]:
        """How far to go forwards, and the change that this brings."""
        length = self._convex_minimum() or next((t for t in self.minima() if t > 0), 0.0)
        return length, self(length)

    def _convex_minimum(self) -> float | None:
        """By Newton's method, for the usual short step. On a small grid, `np.roots` is a tenth of an iteration."""
        first, second, third, fourth = self.coefficients
        if first < 0 < second and not fourth and (square := second**2 - 3 * first * third) > 0:
            return float(-first / (second + math.sqrt(square)))
        if first < 0 < second and 3 * third**2 < 8 * second * fourth:
            t = -first / (2 * second)
            for _ in range(8):
                slope = first + t * (2 * second + t * (3 * third + 4 * fourth * t))
                change = slope / (2 * second + t * (6 * third + 12 * fourth * t))
                t -= change
                if abs(change) <= 1e-9 * t:
                    return t
        return None

    def wells(self) -> dict[float, float]:
        """The local minima, either way, with their changes."""
        return {t: self(t) for t in self.minima()}

    def escape(self) -> float:
        """How far to go from a saddle, either way."""
        # Mirror images tie but for rounding, so the direction's own sign gets a head start.
        return min(self.minima(), key=lambda t: self(t) * (1.01 if t > 0 else 1))


@dataclass(frozen=True)
class Arc(Line):
    """Along a curve, or of a potential that is no quartic.

    The polynomial has the true slope at 0 and the true value at `sampled`, and `exact` has that anywhere.
    """

    sampled: float
    longest: float
    exact: Callable[[float], float]

    @classmethod
    def of(cls, chord: Callable[[float], Line | None], first: float, longest: float) -> "Arc":
        """`chord` gives the line to a length, or None if that is outside the domain. `first` is tried first."""
        for length in (first * 0.5**halvings for halvings in range(_HALVINGS)):
            if line := chord(length):
                break
            longest = length / 2
        else:
            raise SolverError("the field cannot move, since every step takes it outside the potential's domain")
        one, two, three, four = (term / length**power for power, term in enumerate(line.coefficients, 1))
        scaled = (one, two, three, four), line.square / length**2, line.secant / length**2, line.extras
        return cls(*scaled, length, longest, lambda t: other(1) if (other := chord(t)) else math.inf)

    @property
    def whole(self) -> float:
        return self(1) if self.sampled == 1 else math.inf

    def wells(self) -> dict[float, float]:
        lengths = np.concatenate([-_SCANNED[::-1], [0], _SCANNED]).tolist()
        changes = [t and self.exact(t) for t in lengths]
        return {
            t: here
            for t, before, here, after in zip(lengths[1:], changes, changes[1:], changes[2:])
            if before > here < after
        }

    def descent(self) -> tuple[float, float]:
        # A cubic may fall without end.
        length = min(super().descent()[0] or self.longest * (self.coefficients[0] < 0), self.longest)
        if self.sampled == 1 and self(1) < min(0, _GOOD_ENOUGH * self(length)):
            return 1.0, self(1)
        for _ in range(8 if length else 0):
            if (change := self.exact(length)) < 0:
                return length, change
            length /= 4
        return 0.0, 0.0

    def escape(self) -> float:
        """By sampling, since the quartic may miss a slight negative curvature."""
        lengths = [sign * min(self.longest, 1) / 2**halvings for halvings in range(8) for sign in (1, -1)]
        return min(lengths, key=lambda length: self.exact(length) * (1.01 if length > 0 else 1))


class Iterate(NamedTuple):
    change: float  # in E, never positive
    residual: float  # exact whenever it is below the tolerance, and otherwise estimated from the step


class Problem(Protocol):
    """It holds the current point x. Vectors are this rank's shares, and a local inner product is `np.vdot`."""

    curvature: float  # the typical size of F″

    def zeros(self) -> Reals: ...

    def field(self) -> Reals:
        """x."""

    def sum(self, shares: Shares) -> Reals:
        """Totals over the ranks."""

    def step(self, gradient: Reals, tau: float, out: Reals) -> Reals:
        """The admissible d that minimises ⟨gradient, d⟩ + G(d) + ‖d‖²/2τ."""

    def line(self, direction: Reals, shares: Shares = (), ahead: float | None = None) -> Line:
        """The energy along a direction from x. Any further shares are summed in the same reduction.

        `ahead` is a hint that `move(1, ahead)` will probably follow.
        """

    def move(self, step: float = 0, ahead: float = 0) -> Reals:
        """Move x by `step` along the last line, once, and give ∇E at `ahead` further along it."""

    def hessian_times(self, vector: Reals, out: Reals) -> Reals: ...


def residual(problem: Problem, gradient: Reals, work: Reals) -> float:
    """The root mean square of the proximal step with τ = 1."""
    step = problem.step(gradient, 1.0, work)
    return math.sqrt(problem.sum([np.vdot(step, step)])[0])
