"""Functions of k², such as the kernels and the filters, applied to a result's fields or to a grain's."""

import math
from typing import Protocol

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.physics import matrices
from pgb.physics.functional import Functional
from pgb.physics.terms.product import Product
from pgb.physics.terms.term import Multiplier
from pgb.space import legendre
from postproc.waves import Crystal, blocks

_BEYOND = 0.7  # of L: how far the field is continued past each wall, and fades out
_WIDTHS = 14  # of the fading in that stretch, which leaves nothing of it at either end


class Slab(Protocol):
    """What is needed of a result."""

    L: float
    x: Reals
    free: bool
    series: Complexes
    indices: Integers
    wave_vectors: Reals
    grains: list[Crystal]

    def spectra(self, x: Reals, indices: Integers) -> Complexes: ...


def factored(result: Slab, functional: Functional, x: Reals, columns: Integers) -> Complexes:
    """The spectra under the two matrices of the interactions' factors, in the slab and beyond."""

    def both(squares: Reals) -> Reals:
        return np.concatenate(functional.factors(squares))

    if result.free:
        return np.array(np.split(operated(result, both, x, columns), 2))
    (term,) = functional.interactions
    assert isinstance(term, Product)
    own, series = result.series[:, columns], np.zeros((len(result.series), len(columns)), complex)
    for power in term.powers(np.sum(result.wave_vectors[columns] ** 2, axis=1))[::-1]:
        series = legendre.derivative(series, 2) / result.L**2 + power * own  # Horner's rule in (∂/∂x)²
    spectra = np.array([legendre.evaluate(series, np.clip(x / result.L, -1, 1))] * 2)
    return _with_grains(result, both, x, columns, spectra)[:, None]


def channels(result: Slab, functional: Functional, x: Reals, columns: Integers) -> Complexes:
    """The spectra of the potential's arguments."""
    fields = result.spectra(x, result.indices[columns])
    return np.concatenate([fields, operated(result, functional.filtered, x, columns)]) if functional.filters else fields


def _with_grains(result: Slab, multiplier: Multiplier, x: Reals, columns: Integers, spectra: Complexes) -> Complexes:
    for grain, beyond in zip(result.grains, (x < -result.L, x > result.L)):
        spectra[:, beyond] = grain.operated(multiplier, x[beyond], result.indices[columns])
    return spectra


def operated(result: Slab, multiplier: Multiplier, x: Reals, columns: Integers) -> Complexes:
    """At x in a free slab, by an FFT. The field less the grains is periodic there, which continues it smoothly."""
    L, indices, (left, right) = result.L, result.indices[columns], result.grains
    half, width = (1 + _BEYOND) * L, _BEYOND * L / _WIDTHS
    count = math.ceil(half / math.pi * (len(result.x) / L + _WIDTHS / 2 / width))
    points = half * np.arange(-count, count) / count
    values = result.spectra(points, indices)
    for outside, shift, other in ((points < -L, 2 * L, right), (points > L, -2 * L, left)):
        there = points[outside] + shift
        values[:, outside] += result.spectra(there, indices) - other.spectra(there, indices)
    values *= np.vectorize(math.erfc)((abs(points) - (L + half) / 2) / (math.sqrt(2) * width))[:, None] / 2
    numbers = np.fft.fftfreq(2 * count, half / count / (2 * math.pi))
    squares = numbers[:, None] ** 2 + np.sum(result.wave_vectors[columns] ** 2, axis=1)
    spectrum = matrices.times(multiplier(squares), np.fft.fft(values, axis=1, norm="forward"))
    found = np.empty((len(spectrum), len(x), len(columns)), complex)
    for part in blocks(len(x), 2 * count):
        found[:, part] = np.exp(1j * np.outer(x[part] + half, numbers)) @ spectrum
    return _with_grains(result, multiplier, x, columns, found)
