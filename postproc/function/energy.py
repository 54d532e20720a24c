"""The function: γ = scale × envelope × a Gaussian process, both of the features in pgb.function.

The envelope is 0 for one crystal and rises by Read and Shockley's law. The process is near 1, and is kept positive.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.function.features import Boundaries, Description, Inputs, blocks
from pgb.function.process import Process
from pgb.function.shells import axis_of
from postproc.function import facets, orientations
from postproc.function.material import Material

FLOOR = 0.05  # of the process; below it a hyperbola takes over, which never reaches 0
_IN_PLANE = 1e-3  # radians, by which rounded angles may miss it


class Energies(NamedTuple):
    """Each has the shape of the boundaries, and a vector has a last axis of 3. Derivatives are per radian."""

    gamma: Reals
    gamma_error: Reals  # one standard deviation
    gradient: Reals  # by the unit normal, to which it is square: the torque on the plane
    by_left: Reals  # by a small turn of the left grain, as a rotation vector
    by_right: Reals


class Samples(NamedTuple):
    boundaries: Boundaries
    gamma: Reals
    errors: Reals

    def at(self, chosen: np.ndarray) -> "Samples":
        return Samples(self.boundaries.at(chosen), self.gamma[chosen], self.errors[chosen])


@dataclass(frozen=True, eq=False, repr=False)
class EnergyFunction:
    """What `load_function` returns. docs/reference/python.md lists the members that are public."""

    material: Material
    process: Process
    scale: float
    widening: float  # of the process's own error bars, so that they cover the samples that were left out
    samples: Samples
    left_out: Reals  # each sample's γ by a fit that did not see it

    def __repr__(self) -> str:
        return f"<EnergyFunction of {self.phase}, fitted to {len(self.left_out)} boundaries>"

    @property
    def phase(self) -> str:
        return self.material.phase

    @property
    def axis(self) -> Reals | None:
        """That of a crystal in 2D, if the function knows only tilts about it."""
        axis = axis_of(self.material.shells)
        return None if axis is None or _leave_plane(self.samples.boundaries, axis).any() else axis

    def unknown(self, boundaries: Boundaries) -> np.ndarray:
        axis = self.axis
        return np.zeros(len(boundaries.normals), bool) if axis is None else _leave_plane(boundaries, axis)

    def __call__(self, left: Any, right: Any, normal: ArrayLike = (1, 0, 0)) -> Energies:
        """Orientations are matrices from the crystal to the sample, quaternions (w, x, y, z), or SciPy's rotations.

        They broadcast with the normals, which are in the sample's frame.
        """
        given = orientations.Given(left, right, normal)
        found = Energies(*(np.empty((given.count, *tail)) for tail in ((), (), (3,), (3,), (3,))))
        for part, turns, boundaries in given.chunks():
            self._require_known(boundaries)
            for whole, piece in zip(found, self.energies(boundaries)):
                whole[part] = piece if piece.ndim == 1 else np.einsum("bij,bj->bi", turns, piece)
        return Energies(*(whole.reshape(given.shape + whole.shape[1:])[()] for whole in found))

    def facet_gain(self, left: Any, right: Any, normal: ArrayLike = (1, 0, 0)) -> Reals:
        """The share of γ that each plane would save by breaking up into facets."""
        given = orientations.Given(left, right, normal)
        found = np.empty(given.count)
        for part, _, boundaries in given.chunks():
            self._require_known(boundaries)
            found[part] = facets.gains(self, boundaries)
        return found.reshape(given.shape)[()]

    def _require_known(self, boundaries: Boundaries) -> None:
        if self.unknown(boundaries).any():
            raise InputError(only_tilts(self.phase))

    def gammas(self, boundaries: Boundaries) -> Reals:
        """γ alone, which is about twice as fast."""
        shells, found = self.material.shells, np.empty(len(boundaries.normals))
        for part in blocks(len(found)):
            inputs = Inputs(Description(shells, boundaries.at(part)).features)
            found[part] = self.scale * inputs.envelopes * _positive(self.process.means(inputs.values))[0]
        return found

    def energies(self, boundaries: Boundaries) -> Energies:
        """With the vectors in the left crystal's frame."""
        parts = [self._block(boundaries.at(part)) for part in blocks(len(boundaries.normals))]
        gamma, errors, by_left, by_right = map(np.concatenate, zip(*parts))
        # To turn the normal is to turn both grains back.
        return Energies(gamma, errors, np.cross(boundaries.normals, by_left + by_right), by_left, by_right)

    def _block(self, boundaries: Boundaries) -> tuple[Reals, ...]:
        description = Description(self.material.shells, boundaries)
        inputs = Inputs(description.features)
        means, deviations, slopes = self.process(inputs.values)
        (factors, rises), sizes = _positive(means), self.scale * inputs.envelopes
        pulls = inputs.pulls((sizes * rises)[:, None] * slopes, self.scale * factors)
        return sizes * factors, self.widening * sizes * deviations, *description.torques(pulls)


def _positive(means: Reals) -> tuple[Reals, Reals]:
    """And the slope."""
    shares = FLOOR / (2 * FLOOR - np.minimum(means, FLOOR))
    return np.maximum(means, FLOOR) * shares, shares**2


def _leave_plane(boundaries: Boundaries, axis: Reals) -> np.ndarray:
    leaning = np.linalg.norm(np.cross(boundaries.misorientations @ axis, axis), axis=1)
    return np.maximum(leaning, abs(boundaries.normals @ axis)) > _IN_PLANE


def only_tilts(phase: str) -> str:
    return f"this function of {phase} was fitted in 2D, so the grains must share an axis that is square to the normal"
