"""A bulk phase φ₀(r) = Σₖ φ̂₀(k) exp(i(Pk)·r), and a grain of it, φ₀(Rr + t)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.errors import InputError
from pgb.physics.density import Series
from pgb.physics.functional import Functional, Held
from pgb.physics.phases import Phase
from pgb.physics.rotations import turn_about, turn_aligning
from pgb.physics.stiffness import Stiffness
from pgb.physics.symmetry import PointGroup, point_group
from pgb.physics.translation import is_periodic, phase_count, phases_of, translation_with
from pgb.physics.uniform import Uniform

G = TypeVar("G", bound="Grain")


@dataclass(frozen=True, eq=False)
class Bulk:
    """A solved phase. `indices` holds k = 0, and then both k and −k; `amplitudes` has a row for each field."""

    functional: Functional
    phase: Phase
    others: tuple[Held, ...]  # what was held of the fields after the first
    relaxed: bool
    projection: Reals
    reciprocal: Reals  # as columns: the three vectors to which Miller indices refer
    seeds: Integers
    indices: Integers
    amplitudes: Complexes
    forces: Complexes  # the same waves of ∂F/∂v, with a row for each channel
    hessian: Reals  # the mean of F″
    density: Series  # of the energy
    energy: float
    energy_error: float
    mu: Reals
    stress: Reals  # ∂e/∂(strain of the wave vectors)
    unstable: bool  # within its own cell
    separates: bool = False  # whether it is unstable to long waves of its composition

    @property
    def means(self) -> Reals:
        return self.amplitudes[:, 0].real

    @property
    def mean(self) -> float:
        """Of the first field, as is `chemical_potential`."""
        return float(self.means[0])

    @property
    def chemical_potential(self) -> float:
        return float(self.mu[0])

    @property
    def grand_potential(self) -> float:
        return self.energy - float(self.mu @ self.means)

    @property
    def liquid(self) -> bool:
        return not len(self.seeds)

    @cached_property
    def stiffness(self) -> Stiffness:
        return Stiffness(self.functional, self.means, self.hessian)

    @property
    def wave_number(self) -> float:
        """The length of the leading waves; for the liquid, that of its softest ones."""
        return min(self.functional.scales) if self.liquid else float(np.linalg.norm(self.projection @ self.seeds[0]))

    @property
    def stressed(self) -> bool:
        return bool(abs(self.stress).max() > 1e-7 * abs(self.energy - Uniform(self.functional).energy(self.means)))

    @cached_property
    def symmetry(self) -> PointGroup:
        return point_group(self.projection, self.seeds, self.indices, self.amplitudes)

    def warnings(self) -> list[str]:
        cause = "the least ripple grows" if self.liquid else "only its symmetry keeps it from changing"
        found = [f"the bulk phase {self.phase.name} is unstable in this model: {cause}"] * self.unstable
        return found + [self.separation] * self.separates

    @property
    def separation(self) -> str:
        return (
            f"with {self.functional.label}, {self.phase.name} is unstable to a separation of its fields: it separates "
            "into regions of different composition; move a mean out of that range, or make mixing more favourable"
        )


class Snap(NamedTuple):
    """What snapping found for a grain."""

    periods: Integers  # as rows, the edges of the boundary's cell in the crystal's primitive vectors
    angle: float  # the larger of the two grains' turns


@dataclass(frozen=True, eq=False)
class Grain:
    """A bulk phase with an orientation and a position. The methods return new grains."""

    bulk: Bulk = field(repr=False)
    turn: Reals = field(default_factory=lambda: np.eye(3))  # R⁻¹
    translation: Reals = field(default_factory=lambda: np.zeros(3))  # t, or a quasicrystal's phases
    snap: Snap | None = field(default=None, repr=False)

    @property
    def energy(self) -> float:
        """The bulk energy density e."""
        return self.bulk.energy

    def turned(self: G, angle: float, axis: Sequence[float] = (0, 0, 1)) -> G:
        """Turned further, right-handed about `axis`."""
        return replace(self, turn=turn_about(axis, angle) @ self.turn, snap=None)

    def oriented(self: G, normal: Sequence[float], up: Sequence[float] | None = None) -> G:
        """With the crystal's direction `normal` along x, and `up` along z."""
        return replace(self, turn=turn_aligning(normal, up), snap=None)

    @property
    def phases(self) -> Reals:
        return phases_of(self.bulk.projection, self.translation)

    def at_phases(self: G, phases: Reals) -> G:
        return replace(self, translation=translation_with(self.bulk.projection, phases))

    def translated(self: G, translation: Sequence[float]) -> G:
        """With this added to t in φ₀(Rr + t), so in the crystal's frame; or to a quasicrystal's phases."""
        projection = self.bulk.projection
        if len(translation) == len(self.translation) == 3:
            return replace(self, translation=self.translation + translation)
        if len(translation) != 3 and (is_periodic(projection) or len(translation) != phase_count(projection)):
            others = "" if is_periodic(projection) else f", or {phase_count(projection)} for its phases"
            raise InputError(
                f"the translation of {self.bulk.phase.name} has {len(translation)} entries, and needs 3{others}; "
                "a decimal needs a point, not a comma"
            )
        return self.at_phases(self.phases + phases_of(projection, np.array(translation)))
