"""The energy density of a bulk phase as a Fourier series, and the potential's force on its waves."""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Complexes, Integers, Reals
from pgb.physics import matrices
from pgb.physics.functional import Functional
from pgb.physics.lattice import compacting_change, unimodular_inverse


class Series(NamedTuple):
    """The real part of Σ coefficients · exp(i(P indices)·r). Several series on one set of indices are rows."""

    indices: Integers
    coefficients: Complexes


def energy_density(functional: Functional, projection: Reals, fields: Series, smallest: float) -> Series:
    """The terms above `smallest`. They reach twice as far as the fields', and γ's wall term needs them all."""
    change = compacting_change(fields.indices)
    indices, squares = fields.indices @ change.T, np.sum((fields.indices @ projection.T) ** 2, axis=1)
    shape, axes = 4 * abs(indices).max(axis=0) + 2, range(-indices.shape[1], 0)
    stored = indices[:, -1] >= 0

    def on_grid(multipliers: Reals) -> Reals:
        spectra = np.zeros((len(multipliers), *shape[:-1], abs(indices[:, -1]).max() + 1), complex)
        spectra[(slice(None), *indices[stored].T)] = matrices.times(multipliers, fields.coefficients)[:, stored]
        return np.fft.irfftn(spectra, shape.tolist(), axes, norm="forward")

    density = np.nan_to_num(functional.potential.energy(on_grid(functional.channels(squares))), copy=False)
    for factors in functional.factors(squares).swapaxes(0, 1):
        density += np.prod(on_grid(factors), axis=0) / 2
    spectrum = np.fft.rfftn(density, norm="forward")
    spectrum[..., 1:-1] *= 2  # for the half that is not stored
    places = np.argwhere(abs(spectrum) > smallest)
    signed = (places + shape // 2) % shape - shape // 2
    return Series(signed @ unimodular_inverse(change).T, spectrum[tuple(places.T)])
