"""Sums of plane waves: a spectrum on a grid, and a grain."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.case.schema import Case
from pgb.files.format import GrainRecord
from pgb.physics import matrices
from pgb.physics.phases import Phase
from pgb.physics.terms.term import Multiplier
from pgb.physics.translation import phases_of

BLOCK = 2**21  # entries of a temporary table
_NEGLIGIBLE = 1e-12


def blocks(count: int, entries_each: int) -> list[slice]:
    step = max(1, BLOCK // max(1, entries_each))
    return [slice(start, start + step) for start in range(0, count, step)]


def sum_on_grid(spectra: Complexes, vectors: Reals, y: Reals, z: Reals) -> Reals:
    """Re Σₖ spectra[i, k] exp(i vectors[k]·(y, z)), with the axes (i, y, z)."""
    total = np.zeros((len(spectra), len(y), len(z)))
    # One matrix product for each point of the shortest axis.
    order = np.argsort(total.shape)
    for part in blocks(len(vectors), max(total.shape)):
        factors = spectra[:, part], *(np.exp(1j * np.outer(*axis)) for axis in zip((y, z), vectors[part].T))
        shortest, middle, longest = (factors[axis] for axis in order)
        conjugate = np.ascontiguousarray(longest.conj()).view(float)  # so that a real product gives the real part
        for plane, row in zip(total.transpose(order), shortest):
            plane += np.ascontiguousarray(middle * row).view(float) @ conjugate.T
    return total


def is_planar(vectors: Reals) -> bool:
    """Whether these rows of wave vectors have no last component, which is that along z."""
    return bool(abs(vectors[:, -1]).max(initial=0) <= _NEGLIGIBLE * abs(vectors).max(initial=0))


@dataclass(frozen=True, eq=False)
class Sheets:
    """A field as Re Σₖ terms(x)[k] exp(i vectors[k]·(y, z))."""

    terms: Callable[[Reals], Complexes]
    vectors: Reals

    def at(self, points: Reals) -> Reals:
        """At rows (x, y, z)."""
        values = np.empty(len(points))
        for part in blocks(len(points), len(self.vectors)):
            values[part] = np.sum(
                self.terms(points[part, 0]) * np.exp(1j * points[part, 1:] @ self.vectors.T), axis=1
            ).real
        return values

    def on_grid(self, x: Reals, y: Reals, z: Reals) -> Reals:
        total = np.empty((len(x), len(y), len(z)))
        for part in blocks(len(x), len(self.vectors) // 4):
            total[part] = sum_on_grid(self.terms(x[part]), self.vectors, y, z)
        return total


@dataclass(frozen=True, eq=False)
class Crystal:
    """A saved grain as waves in the slab's frame, with both signs of each."""

    record: GrainRecord
    phase: Phase | None = None  # None if the case cannot be read
    names: tuple[str, ...] = ("phi",)  # of all the fields
    place: int = 0  # of the one that its waves are of

    @classmethod
    def of(cls, record: GrainRecord, case: Case | None) -> "Crystal":
        phases = [case.phase(side) for side in (case.left, case.right) if side.phase == record.phase] if case else []
        return cls(record, next(iter(phases), None), case.model.functional.names if case else cls.names)

    @cached_property
    def vectors(self) -> Reals:
        return self.record.indices @ (self.record.turn @ self.record.projection).T

    @cached_property
    def amplitudes(self) -> Complexes:
        record = self.record
        return record.amplitudes * np.exp(1j * record.indices @ phases_of(record.projection, record.translation))

    @cached_property
    def fields(self) -> list["Crystal"]:
        """The same grain with each of its fields alone."""
        alone: dict[str, Any] = {"further_amplitudes": None, "further_mu": None}
        pairs = zip(self.record.all_amplitudes, self.record.mu.tolist())
        return (
            [
                replace(self, record=replace(self.record, amplitudes=own, chemical_potential=mu, **alone), place=place)
                for place, (own, mu) in enumerate(pairs)
            ]
            if self.record.further_mu is not None
            else [self]
        )

    def spectra(self, x: Reals, indices: Integers) -> Complexes:
        """That of each field."""
        return np.array([field.spectrum(x, indices) for field in self.fields])

    def operated(self, multiplier: Multiplier, x: Reals, indices: Integers) -> Complexes:
        """The same with a matrix of functions of k² applied."""
        rows = matrices.times(multiplier(np.sum(self.vectors**2, axis=1)), self.record.all_amplitudes)
        return np.array([Crystal(replace(self.record, amplitudes=row)).spectrum(x, indices) for row in rows])

    @property
    def planar(self) -> bool:
        return is_planar(self.vectors)

    @cached_property
    def _oscillating(self) -> Complexes:
        """The amplitudes, with 0 for the mean."""
        return self.amplitudes * self.record.indices.any(axis=1)

    @property
    def mean(self) -> float:
        return float(np.sum(self.amplitudes - self._oscillating).real)

    @property
    def liquid(self) -> bool:
        return not self._oscillating.any()

    @property
    def strongest(self) -> float:
        return float(abs(self._oscillating).max())

    @cached_property
    def leading(self) -> Reals:
        """The vectors of the waves that are at least half as strong as the strongest, shortest first."""
        vectors = self.vectors[abs(self._oscillating) > self.strongest / 2]
        return vectors[np.argsort((np.linalg.norm(vectors, axis=1) * self.wavelength).round(9), kind="stable")]

    @cached_property
    def wavelength(self) -> float:
        """Of the root mean square wave number; infinite for a liquid."""
        power = abs(self._oscillating) ** 2
        return math.inf if self.liquid else 2 * math.pi * math.sqrt(power.sum() / (power @ self.vectors**2).sum())

    def upright(self) -> "Crystal":
        """In the phase's own frame."""
        return replace(self, record=replace(self.record, turn=np.eye(3), translation=np.zeros(3)))

    def sheets(self, share: float = 0.0) -> Sheets:
        """Without the waves that are weaker than this share of the strongest."""
        kept = abs(self.amplitudes) >= share * self.strongest
        vectors, amplitudes = self.vectors[kept], self.amplitudes[kept]
        return Sheets(lambda x: np.exp(1j * np.outer(x, vectors[:, 0])) * amplitudes, vectors[:, 1:])

    @cached_property
    def _waves_by_mode(self) -> dict[tuple[int, ...], list[int]]:
        waves: dict[tuple[int, ...], list[int]] = {}
        for wave, mode in enumerate((self.record.indices @ self.record.to_plane.T).tolist()):
            waves.setdefault(tuple(mode), []).append(wave)
        return waves

    def _waves_on(self, indices: Integers) -> list[list[int]]:
        return [self._waves_by_mode.get(tuple(mode), []) for mode in indices.tolist()]

    def spectrum(self, x: Reals, indices: Integers) -> Complexes:
        """The grain's φ̂(x, k) for these in-plane modes."""
        spectra = np.zeros((len(x), len(indices)), complex)
        for column, waves in enumerate(self._waves_on(indices)):
            if waves:
                spectra[:, column] = np.exp(1j * np.outer(x, self.vectors[waves, 0])) @ self.amplitudes[waves]
        return spectra

    def peak_intensities(self, indices: Integers) -> Reals:
        """What |φ̂(x, k)| reaches where all the waves on a mode are in step. The mean is no wave."""
        return np.array([abs(self._oscillating[waves]).sum() for waves in self._waves_on(indices)])
