"""The slab's energy on a given grid."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.case.schema import Solver
from pgb.parallel.layout import move_columns
from pgb.parallel.ranks import Ranks
from pgb.physics.bicrystal import Bicrystal, Waves
from pgb.physics.model import symbol
from pgb.slab.field import Field
from pgb.space import legendre, modes
from pgb.space.energy import Energy
from pgb.space.interaction import Interaction
from pgb.space.quartic import Quartic
from pgb.space.space import Space

BLEND_TAU = 1e-3  # just enough smoothing to meet the wall data
_WAVES_AT_ONCE = 512


class Slab(Energy):
    def __init__(self, bicrystal: Bicrystal, quartic: Quartic, options: Solver) -> None:
        self._bicrystal, self.options, space = bicrystal, options, quartic.space
        self._phases: Reals | None = None  # the right grain's, if it has moved since `_bicrystal`
        self.N = len(space.parities[0].table)
        self.x = bicrystal.L * space.in_slice_order(legendre.gauss(self.N)[0])
        squares, walls = bicrystal.squares(space.local_modes), _wall_data(bicrystal, space)
        mass = "free" if options.free else options.mass
        space.ranks.clock.lap("set-up")
        super().__init__(
            bicrystal.model, quartic, squares, walls, bicrystal.curvature, mass, bicrystal.chemical_potential
        )
        space.ranks.clock.lap("set-up")

    @property
    def bicrystal(self) -> Bicrystal:
        if self._phases is not None:
            self._bicrystal, self._phases = self._bicrystal.at(phases=self._phases), None
        return self._bicrystal

    def follow(self, phases: Reals, change: Complexes) -> None:
        """The right grain has moved to these phases, which changed its wall data by so much."""
        self._phases = phases
        for data in self.walls:
            data[: len(change)] += change / 2

    def mean_density(self) -> float:
        mine = self.walls[0][-1, 0].real + self.correction[0, 0] if self.space.ranks.root else 0.0
        return float(self.sum([mine])[0])

    def gamma(self) -> float:
        return self.bicrystal.gamma(self.mean(self.profile()), self.mean_density())

    def blend(self, sigma: float, centre: float = 0.0, tau: float = 0.0, columns: slice = slice(None)) -> Complexes:
        """The grains weighted by (1 ∓ tanh σ(x − centre))/2, on the slices. τ undoes a proximal step's smoothing."""
        x, kept = self.x, self.space.local_modes[columns]
        values = np.zeros((len(x), len(kept)), complex)
        for sign, side in zip((-1, 1), self.bicrystal.sides):
            squares = side.normal**2 + self.bicrystal.squares(side.indices)
            amplitudes = side.amplitudes * (1 + tau * symbol(self.model, squares) ** 2)
            weight = (1 + sign * np.tanh(sigma * (x - centre)))[:, None] / 2
            _add_waves(values, side, kept, partial(_plane_waves, x, weight, side.normal, amplitudes))
        return values

    def nearest(self, field: Field) -> Reals:
        """The vector nearest to another field, which the grains extend beyond its walls."""
        space = self.space
        positions = modes.find(space.modes, field.modes[space.ranks.share(len(field.modes))])
        series = move_columns(space.ranks, field.series, positions, len(space.modes))
        if field.L == self.bicrystal.L:
            return space.from_legendre(series)
        values, points = self.blend(sigma=1e3), self.x / field.L
        values[abs(points) <= 1] = legendre.evaluate(series, points[abs(points) <= 1])
        return space.project(values)

    def start(self, target: Reals, tau: float) -> None:
        if self.options.mass == "slice" and self.space.ranks.root:
            self.correction[:, :2] = self._starting_profile()
        self.place(self.nearest_correction(target, tau))
        self.space.ranks.clock.lap("set-up")

    def _starting_profile(self) -> Reals:
        """The correction of k = 0 in the case's own blend, which slice-wise mass then holds."""
        alone = Space(self.space.parities, self.space.modes[:1], Ranks())
        profile = Interaction(self.model, alone, np.zeros(1), _wall_data(self.bicrystal, alone), "total")
        target = alone.project(self.blend(self.options.sigma, tau=BLEND_TAU, columns=slice(1)))
        return profile.nearest_correction(target, BLEND_TAU)

    def noise(self, *seed: int) -> Reals:
        """A smooth admissible vector of norm 1. Each mode has its own stream, so the ranks make no difference."""
        space = self.space
        noise = space.zeros()
        for column, index in enumerate(space.local_modes.tolist()):
            for odd, rows in enumerate(space.rows):
                part = noise[rows, 2 * column : 2 * column + (2 if any(index) else 1)]
                part[...] = np.random.default_rng([*seed, odd, *(k % 2**32 for k in index)]).normal(size=part.shape)
        smooth = self.step(noise, 1 / self.curvature, space.zeros())
        smooth /= math.sqrt(self.sum([np.vdot(smooth, smooth)])[0]) or 1
        return smooth

    def snapshot(self) -> Field:
        space, phases = self.space, self.bicrystal.right.grain.phases if self.options.free else None
        return Field(self.bicrystal.L, space.modes, space.to_legendre(self.field()), space.symmetric, phases)


def grain_on_modes(side: Waves, kept: Integers, x: Reals) -> Complexes:
    values = np.zeros((len(x), len(kept)), complex)
    _add_waves(values, side, kept, partial(_plane_waves, x, np.ones(1), side.normal, side.amplitudes))
    return values


def _plane_waves(x: Reals, weight: Reals, normal: Reals, amplitudes: Complexes, chosen: Integers) -> Complexes:
    return weight * amplitudes[chosen] * np.exp(1j * np.outer(x, normal[chosen]))


def _add_waves(total: Complexes, side: Waves, kept: Integers, terms: Callable[[Integers], Complexes]) -> None:
    """Add to each kept mode's column the terms of the grain's waves that lie on that mode."""
    if not len(kept):
        return
    columns = modes.find(kept, side.indices)
    present = np.flatnonzero(columns >= 0)
    present = present[np.argsort(columns[present], kind="stable")]
    for start in range(0, len(present), _WAVES_AT_ONCE):
        chosen = present[start : start + _WAVES_AT_ONCE]
        targets, firsts = np.unique(columns[chosen], return_index=True)
        total[:, targets] += np.add.reduceat(terms(chosen), firsts, axis=1)
    if not kept[0].any():
        total[:, 0] = total[:, 0].real


def _wall_data(bicrystal: Bicrystal, space: Space) -> list[Complexes]:
    """For each parity, its 2s derivatives at x = L; and last, for the even one, the mean."""
    orders = np.arange(2 * len(bicrystal.model.scales))[:, None]
    left, right = walls = np.zeros((2, len(orders), len(space.local_modes)), complex)
    for sign, side, data in zip((-1, 1), bicrystal.sides, walls):
        outward = (1j * sign * side.normal) ** orders * side.amplitudes * np.exp(1j * sign * side.normal * bicrystal.L)
        _add_waves(data, side, space.local_modes, partial(np.take, outward, axis=1))
    mean = np.where(space.local_modes.any(axis=1), 0, bicrystal.mean_density)
    return [np.vstack([(right + left) / 2, mean]), (right - left) / 2][: len(space.parities)]
