"""How a slab's field follows the right grain's waves when their amplitudes b change.

    δφ = lift(wall data of δb) + Σⱼ δbⱼ Pⱼ

The lift alone would tear the field at the wall. With Pⱼ, a strong wave carries its half of the slab along: the sum of
its lift and Pⱼ is the admissible function nearest to that wave, faded out at x = 0.
"""

import numpy as np

from pgb.arrays import Complexes, Reals
from pgb.parallel.ranks import Ranks
from pgb.physics.model import symbol, symbol_powers
from pgb.slab.slab import BLEND_TAU, Slab
from pgb.space import modes
from pgb.space.interaction import Interaction
from pgb.space.space import Space

_STRONG = 0.03  # of the largest amplitude
_FADE = 4.0  # the width over which a carried wave fades out, times its wave number


class Carrier:
    """For the waves on this rank's modes, which have these `indices` in their phase and these `amplitudes`."""

    def __init__(self, slab: Slab) -> None:
        space, side = slab.space, slab.bicrystal.right
        columns = modes.find(space.modes, side.indices) - space.layout.modes.start
        mine = np.flatnonzero((columns >= 0) & (columns < len(space.local_modes)) & side.bulk.indices.any(axis=1))
        strong = abs(side.amplitudes[mine]) >= _STRONG * abs(side.amplitudes[1:]).max(initial=0)
        mine, self._strong = np.concatenate([mine[strong], mine[~strong]]), slice(np.count_nonzero(strong))
        self.indices, self.amplitudes, self._columns = side.bulk.indices[mine], side.amplitudes[mine], columns[mine]

        orders, normal = np.arange(2 * len(slab.model.scales))[:, None], side.normal[mine]
        self._walls = (1j * normal) ** orders * np.exp(1j * normal * slab.bicrystal.L)  # of each wave, for b = 1
        self._wall_shape = len(orders), len(space.local_modes)
        self._places = (2 * (orders * len(space.local_modes) + self._columns)[:, :, None] + (0, 1)).ravel()
        # The lifts of the right wall's data and their even derivatives, side by side.
        self._lifts = np.hstack(list(np.hstack([parity.lifts[:, :, : len(orders)] for parity in space.parities]) / 2))
        self._scaling, self._powers = space.scaling, symbol_powers(slab.model, slab.squares) * space.scaling
        self._real_mode = slice(int(space.ranks.root))  # rounding in Im φ̂(x, 0) would meet no quartic, and grow
        self._carried, onto = np.unique(self._columns[self._strong], return_inverse=True)
        self._onto = np.eye(len(self._carried))[onto]
        self._shapes, self.stiffness = self._faded_waves(slab, normal[self._strong])

    def _faded_waves(self, slab: Slab, normal: Reals) -> tuple[Complexes, Reals]:
        """The Pⱼ, and roughly each wave's curvature of the energy when its b turns, for |b| = 1."""
        columns, walls = self._columns[self._strong], self._walls[:, self._strong] / 2
        space, squares = Space(slab.space.parities, slab.space.local_modes[columns], Ranks()), slab.squares[columns]
        waves = Interaction(slab.model, space, squares, [np.vstack([walls, 0 * walls[0]]), walls], "free")
        width = _FADE / slab.bicrystal.wave_number
        fade, own = (1 + np.tanh(slab.x[:, None] / width)) / 2, symbol(slab.model, normal**2 + squares)
        target = fade * np.exp(1j * slab.x[:, None] * normal) * (1 + BLEND_TAU * own**2)
        waves.correction = waves.nearest_correction(space.project(target), BLEND_TAU)
        bending = np.sum(abs(waves.applied().view(complex) - own * waves.field().view(complex)) ** 2, axis=0)
        stiffness = np.zeros(len(self.indices))
        overlap = space.scaling**2 * width / (24 * slab.bicrystal.L)  # with the core, where the field is not the grain
        stiffness[self._strong] = bending + slab.curvature * overlap
        return waves.correction.view(complex), stiffness

    def wall_data(self, change: Complexes) -> Complexes:
        size = 2 * self._wall_shape[0] * self._wall_shape[1]
        data = np.bincount(self._places, (self._walls * change).view(float).ravel(), size)
        walls = data.astype(float, copy=False).view(complex).reshape(self._wall_shape)
        walls.imag[:, self._real_mode] = 0
        return walls

    def lifted(self, walls: Complexes) -> tuple[Reals, Reals]:
        """The lift of these wall data, and A times it."""
        derivatives = (walls * self._powers[:, None]).reshape(self._lifts.shape[1], walls.shape[1])
        return self._lifts[:, : len(walls)] @ (walls * self._scaling).view(float), self._lifts @ derivatives.view(float)

    def carry(self, change: Complexes, correction: Reals) -> None:
        """Add Σⱼ δbⱼ Pⱼ to a correction."""
        correction.view(complex)[:, self._carried] += (self._shapes * change[self._strong]) @ self._onto
        correction.view(complex).imag[:, self._real_mode] = 0

    def forces(self, applied: Reals, force: Reals, gradient: Reals) -> Complexes:
        """The f with δE = Re Σⱼ fⱼ δbⱼ, given Aφ, the potential's derivative, and the gradient by the correction."""
        by_derivative = (self._lifts.T @ applied).view(complex).reshape(len(self._powers), *self._wall_shape)
        on_walls = np.sum(by_derivative * self._powers[:, None], axis=0)
        on_walls += (self._lifts[:, : len(on_walls)].T @ force).view(complex) * self._scaling
        forces = np.sum(on_walls[:, self._columns].conj() * self._walls, axis=0)
        pulls = gradient.view(complex)[:, self._columns[self._strong]].conj()
        forces[self._strong] += np.sum(pulls * self._shapes, axis=0)
        return forces
