"""What a function is the energy of: one crystal, perhaps in one model, and perhaps with units."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.bulk.crystal import structure_of
from pgb.bulk.liquid import liquid
from pgb.bulk.phase import conventional_cell
from pgb.bulk.seed import seed_of_waves
from pgb.case import hints
from pgb.case.model import Model
from pgb.case.schema import Case
from pgb.errors import InputError
from pgb.files.format import GrainRecord
from pgb.function.shells import Shells, shells_of
from pgb.physics.functional import Held
from pgb.physics.grain import Bulk
from pgb.physics.miller import completed
from pgb.physics.phases import BuiltIn, library_phase
from pgb.physics.symmetry import pattern_of, point_group
from pgb.physics.translation import is_periodic

CRYSTALS = "hex", "square", "bcc", "fcc", "hcp", "a15", "gyroid", "lamellar"
ARRAYS = "projection", "reciprocal", "seeds", "indices", "amplitudes"
_FAINT = 1e-3  # of the strongest wave; the point group does not depend on weaker ones


@dataclass(frozen=True, eq=False)
class Material:
    """The arrays are those of a `Bulk`."""

    phase: str
    projection: Reals
    reciprocal: Reals
    seeds: Integers
    indices: Integers
    amplitudes: Complexes
    source: str  # of the energies, in words
    settings: dict[str, Any] = field(default_factory=dict)  # the keys of the model, as JSON has them
    si: tuple[float, str] | None = None  # what γ = 1 is, in J/m^2 or J/m

    @cached_property
    def bulk(self) -> Bulk:
        """Enough of one to orient grains by; its model and energies mean nothing."""
        arrays: dict[str, Any] = {name: getattr(self, name) for name in ARRAYS} | {"amplitudes": self.amplitudes[None]}
        empty = liquid(Model().functional, [Held(0.0)], relaxed=True)
        return replace(empty, phase=BuiltIn(self.phase), **arrays)

    @cached_property
    def shells(self) -> Shells:
        return shells_of(self.projection, self.seeds)


def built_in(name: str, source: str) -> Material:
    """The ideal crystal, with no model."""
    if name not in CRYSTALS:
        fix = hints.hint(name, CRYSTALS)
        raise InputError(f"--phase {name[:60]!r} is no built-in crystal; {fix}")
    phase = library_phase(name, (1.0,))
    if phase.sites:
        whole = structure_of(phase)
        projection, reciprocal = whole.primitive.reciprocal, whole.reciprocal
        waves = whole.primitive.reflections
        amplitudes = whole.primitive.factors(waves)[0]
        lengths = np.linalg.norm(waves @ projection.T, axis=1)
        seeds = waves[lengths < 1.3 * lengths.min()]  # which takes in hcp's first three shells, and A15's
    else:
        seed = seed_of_waves(phase)
        projection, reciprocal, waves, amplitudes = seed.projection, seed.reciprocal, seed.waves, seed.amplitudes
        seeds = waves
    return Material(
        name, projection, reciprocal, seeds, np.r_[waves, -waves], np.r_[amplitudes, amplitudes.conj()], source
    )


def solved(case: Case, grain: GrainRecord, source: str, settings: dict[str, Any]) -> Material:
    """The crystal of a result, with the cell that it relaxed to."""
    cell = conventional_cell(case.phase(case.left), grain.projection) if is_periodic(grain.projection) else None
    if cell is None:
        raise InputError(f"a function is for a crystal, and {grain.phase} is a quasicrystal")
    pattern = pattern_of(grain.indices, grain.all_amplitudes)
    strong = abs(pattern) > _FAINT * abs(pattern[grain.indices.any(axis=1)]).max()
    strong |= (grain.indices[:, None] == np.r_[grain.seeds, -grain.seeds]).all(axis=2).any(axis=1)
    arrays = grain.seeds, grain.indices[strong], pattern[strong]
    material = Material(
        grain.phase, grain.projection, completed(2 * math.pi * np.linalg.pinv(cell)), *arrays, source, settings
    )
    _require_lattices_symmetry(material)
    return material


def _require_lattices_symmetry(material: Material) -> None:
    """The function sees only the lattice, and would give no energy to a twin that keeps it."""
    own, waves = material.bulk.symmetry.operations, np.concatenate(material.shells)
    first = np.linalg.norm(material.seeds @ material.projection.T, axis=1).min()
    indices = np.rint(first * waves @ np.linalg.pinv(material.projection).T).astype(np.int64)
    lattices = point_group(material.projection, indices, np.r_[indices, -indices], np.ones(2 * len(waves), complex))
    if len(np.unique(np.r_[own, -own].round(5) + 0.0, axis=0)) < len(lattices.operations):
        raise InputError(
            f"{material.phase} has less symmetry than its lattice, whose turns are all that a function sees"
        )
