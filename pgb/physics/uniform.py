"""Uniform fields: their energy, the liquid at a given μ, and how near they are to ordering."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.physics import matrices
from pgb.physics.functional import Functional, Held
from pgb.physics.kernels.shape import WAVE_NUMBERS

# A field's units are the user's own, so its size is sought over so many decades.
_SIZES = np.geomspace(1e-30, 1e30, 1201)
_OFFSETS = np.concatenate([-_SIZES[::-1], [0], _SIZES])
_NEWTON_STEPS = 50
_SETTLED = 0.75  # of its whole fall: where a softness that has no minimum counts as lowest
UNBOUNDED = "the energy is not bounded below"


class Uniform:
    """Its methods take the fields' means, along a first axis."""

    def __init__(self, functional: Functional) -> None:
        self._potential, origin = functional.potential, np.zeros(1)
        self._kernel, self._channels = functional.kernel(origin)[..., 0], functional.channels(origin)[..., 0]

    def channels(self, means: Reals) -> Reals:
        return self._channels @ means

    def energy(self, means: Reals) -> Reals:
        with np.errstate(all="ignore"):
            return self._potential.energy(self.channels(means)) + np.sum(means * (self._kernel @ means), axis=0) / 2

    def mu(self, means: Reals) -> Reals:
        return self._channels.T @ self._potential.force(self.channels(means)) + self._kernel @ means

    def hessian(self, means: Reals) -> Reals:
        """That of F, by its channels."""
        with np.errstate(all="ignore"):
            return self._potential.hessian(self.channels(means))

    def stiffness(self, means: Reals) -> Reals:
        """∂μ/∂(mean)."""
        return matrices.congruent(self._channels, self.hessian(means)) + self._kernel

    def means(self, held: Sequence[Held], near: Reals | None = None) -> Reals:
        """Of the liquid. Of two at one μ, that of the lower grand potential; NaN if there is none."""
        open_ = np.array([each.mean is None for each in held])
        mu, means = np.array([each.mu or 0.0 for each in held]), np.array([each.mean or 0.0 for each in held])
        if not open_.any():
            return means
        means = means if near is None else np.where(open_, near, means)

        def grand(points: Reals) -> Reals:
            return self.energy(points) - mu @ points

        # All at once to get into the domain, and then each alone.
        for direction in [open_] * bool(near is None and open_.sum() > 1) + list(np.eye(len(held))[open_]):
            points = means[:, None] + np.outer(direction, _OFFSETS)
            means = points[:, _lowest_well(grand(points))]
        for _ in range(_NEWTON_STEPS):
            with np.errstate(all="ignore"):
                stiffness, step = self.stiffness(means)[open_][:, open_], np.zeros(len(means))
                if not np.isfinite(stiffness).all() or not np.linalg.det(stiffness):
                    break
                step[open_] = np.linalg.solve(stiffness, (mu - self.mu(means))[open_])
            if (abs(step) <= 1e-12 * abs(means)).all():
                return means + step
            trials = means[:, None] + np.outer(step, 0.5 ** np.arange(30))
            means = trials[:, np.isfinite(grand(trials)).argmax()]
        return means * (1 if np.allclose(self.mu(means)[open_], mu[open_], 1e-6, 0) else np.nan)


def _lowest_well(values: Reals) -> int:
    """The place of the lowest local minimum among samples; or of any finite value."""
    inner = values[1:-1]
    wells = 1 + np.flatnonzero((inner <= values[:-2]) & (inner <= values[2:]) & np.isfinite(inner))
    return int(wells[values[wells].argmin()] if len(wells) else np.isfinite(values).argmax())


@lru_cache(maxsize=8)
def reference_means(functional: Functional) -> Reals:
    """Those that are given, and for the others those of the liquid."""
    return Uniform(functional).means(functional.held)


def softest_mixture(functional: Functional, means: Reals) -> Callable[[Reals], tuple[Reals, Reals]]:
    """For any k², what a wave of the first field costs once the others have answered it, and all their amplitudes."""
    hessian, samples = Uniform(functional).hessian(means), np.append(0, np.geomspace(*WAVE_NUMBERS, 5000)) ** 2
    lifts: dict[int, float] = {}

    def mixture(squares: Reals) -> tuple[Reals, Reals]:
        with np.errstate(all="ignore"):
            cost, answers = functional.response(squares, hessian), []
            for last in range(len(means) - 1, 0, -1):
                # A field that would order by itself is taken to be as stable as it is unstable.
                own = cost[last, last] + lifts.setdefault(last, -2 * np.fmin.reduce(cost[last, last].real, initial=0))
                answers.append(np.where(own == 0, 0, -cost[last, :last] / own))
                cost = cost[:last, :last] + cost[:last, last, None] * answers[-1]
        amplitudes = np.ones((1, *np.shape(squares)))
        for answer in reversed(answers):
            amplitudes = np.concatenate([amplitudes, np.sum(answer * amplitudes, axis=0)[None]])
        return cost[0, 0], amplitudes

    mixture(samples[: None if len(means) > 1 else 1])
    return mixture


class Softness:
    """What the softest wave costs in a uniform state, against the first field's mean. It orders where this is negative.

    For a quartic it is a parabola about the `centre`, where the cubic term vanishes.
    """

    def __init__(self, functional: Functional) -> None:
        self._uniform, self._means = Uniform(functional), reference_means(functional)
        squares = np.array(functional.scales) ** 2
        self._costs = softest_mixture(functional, self._means)
        costs, amplitudes = self._costs(squares)
        self._least = float(costs.min())
        soft = [int(costs.argmin())]
        wave = amplitudes[:, soft]
        self.mixture: Reals = wave[:, 0]  # each field's share in that wave
        self._kernel = float(matrices.form(wave, functional.kernel(squares[soft]), wave)[0])
        self._channels = matrices.times(functional.channels(squares[soft]), wave)[:, 0]
        # A change of the first mean alone may draw on a term that only holds another field.
        for direction in (np.eye(len(wave))[0], self.mixture):
            self._direction = direction
            if (centre := self._lowest()) is not None:
                self.centre = centre
                return
        raise InputError(
            f"with {functional.label}, {UNBOUNDED}: the potential falls without end as the waves of "
            f"{functional.names[0]} grow; it needs a term such as a positive fourth power"
        )

    def __call__(self, means: Reals) -> Reals:
        """NaN outside the potential's domain."""
        points = self._means[:, None] + np.outer(self._direction, means - self._means[0])
        points[0] = means
        with np.errstate(all="ignore"):
            costs = self._kernel + np.einsum("a,ab...,b", self._channels, self._uniform.hessian(points), self._channels)
        return np.where(np.isnan(self._uniform.energy(points)), np.nan, costs)

    def kernel(self, squares: Reals) -> Reals:
        """How much more than the softest wave any other costs."""
        return abs(self._costs(squares)[0] - self._least)

    def at(self, mean: float) -> float:
        return float(self(np.array([mean]))[0])

    def drive(self, mean: float) -> float:
        """About what a wave gains in a crystal of this mean, by the quadratic term or by the cubic one."""
        return max(abs(own := self.at(mean)), 0.3 * (own - self.at(self.centre)))

    def _lowest(self) -> float | None:
        """The nearest mean at which it is, unless it falls without end."""
        start = float(self._means[0])
        for side in (1, -1):
            means, costs = self._outwards(start, side)
            if len(costs) == 1 or costs[1] > costs[0]:
                continue
            if not (rising := np.diff(costs) > 0).any():
                if abs(means[-1]) > _SIZES[-1] / 2 and costs[-1] < costs[-2] - 0.01 * abs(costs[-2]) < 0:
                    return None
                return float(means[(costs[0] - costs >= _SETTLED * (costs[0] - costs[-1])).argmax()])
            near, far = means[rising.argmax() + np.array([-1, 1])]
            for _ in range(6):  # to seven digits, which is all that a minimum's place can have
                means = np.linspace(near, far, 21)
                near, far = means[np.clip(np.nanargmin(self(means)) + np.array([-1, 1]), 0, 20)]
            return float(near + far) / 2
        return start

    def _outwards(self, start: float, side: int) -> tuple[Reals, Reals]:
        """Samples as far as the domain goes, without those that differ from the first only by rounding."""
        means = start + side * np.append(0, _SIZES)
        costs = self(means)
        differs = abs(costs - costs[0]) > 1e-9 * (abs(costs[0]) + abs(self._kernel))
        kept = np.logical_and.accumulate(np.isfinite(costs)) & np.append(True, differs[1:])
        return means[kept], costs[kept]

    def distance(self, rise: float, side: int) -> float:
        """From the centre to where it has risen by so much, or to the end of the domain."""
        means, costs = self._outwards(self.centre, side)
        rises = np.maximum.accumulate(costs - costs[0])
        if rises[-1] <= 0:  # the first field alone sets no size
            return abs(self.centre) or 1.0
        return float(np.interp(np.sqrt(max(rise, 0)), np.sqrt(rises), abs(means - self.centre)))


@lru_cache(maxsize=8)
def softness(functional: Functional) -> Softness:
    return Softness(functional)
