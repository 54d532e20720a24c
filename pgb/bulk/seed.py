"""The field from which a bulk solve starts."""

import math
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics import lattice
from pgb.physics.miller import completed
from pgb.physics.phases import Phase
from pgb.physics.symmetry import PointGroup, point_group
from pgb.physics.translation import is_periodic


@dataclass(frozen=True, eq=False)
class Seed:
    """One of each pair ±k, in a primitive basis. The first `leading` waves generate the lattice.

    The amplitudes are the first field's, or have a row for each field.
    """

    projection: Reals
    reciprocal: Reals
    waves: Integers
    amplitudes: Complexes
    leading: int

    def symmetry(self) -> PointGroup:
        indices = np.concatenate([self.waves, -self.waves])
        amplitudes = np.concatenate([self.amplitudes, self.amplitudes.conj()], axis=-1)
        return point_group(self.projection, self.waves[: self.leading], indices, amplitudes)


def seed_of_waves(phase: Phase) -> Seed:
    projection, waves = np.array(phase.projection, float), np.array(phase.waves, np.int64)
    if phase.cell:
        reciprocal = 2 * math.pi * np.linalg.inv(phase.cell)
    else:
        reciprocal = completed(projection) if is_periodic(projection) else np.eye(3)
    basis = lattice.spanned_basis(waves)
    if not np.array_equal(basis, np.eye(waves.shape[1])):
        projection, waves = projection @ basis.T, np.rint(waves @ np.linalg.pinv(basis)).astype(np.int64)
    if lattice.generated_lattice(projection / abs(projection).max()).dimension < projection.shape[1]:
        raise InputError(f"phases.{phase.name}.projection: its columns must be independent over the rationals")
    return Seed(projection, reciprocal, waves, np.array(phase.amplitudes or [1] * len(waves), complex), len(waves))
