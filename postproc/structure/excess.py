"""The boundary's energy over its plane: the excess of the grand potential, summed along x and smoothed over the atoms.

Its mean over the plane is γ, but for the strain that a clamped slab keeps at its walls.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.special import erfc, roots_legendre

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.physics import matrices
from pgb.space.grids import inside
from postproc.operators import channels, factored
from postproc.result import Result
from postproc.structure.grains import crystals, dividing_plane, wavelength
from postproc.waves import blocks, sum_on_grid

_PASSED = 0.55  # of the shortest leading wave: the filter is exp(−(K / that)⁴)
_WEAKEST = 1e-4


def _gauss(first: float, last: float, step: float) -> Reals:
    """Points and weights as rows. Even in the middle, they are no farther apart than this."""
    points, weights = roots_legendre(math.ceil(math.pi / 2 * (last - first) / step))
    return np.array([points + (first + last) / (last - first), weights]) * (last - first) / 2


def excess_energy(result: Result, side: float) -> tuple[Reals, Reals]:
    """The points along y and z, from 0 to about `side`, and the energy a unit area there."""
    if result.case is None:
        raise InputError(f"the excess energy needs the model, and the case in {result.path} cannot be read")
    functional, shortest = (
        result.case.model.functional,
        min(np.linalg.norm(grain.leading[0]) for grain in crystals(result)),
    )
    step = wavelength(result) / 7
    margin = math.ceil(25 / shortest / step)
    plane = step * np.arange(-margin, math.ceil(side / step) + 1 + margin)
    # The grains go on past the walls, and fade out there so gently that their own waves leave nothing behind.
    fade = 4 / shortest
    # The density jumps at the walls, so each of the three stretches has a rule of its own.
    ends = -result.L - 6 * fade, -result.L, result.L, result.L + 6 * fade
    x, weights = np.hstack([_gauss(first, last, step) for first, last in pairwise(ends)])
    weights *= erfc((abs(x) - result.L - 2.5 * fade) / (fade * math.sqrt(2))) / 2

    columns = result.strong_columns(_WEAKEST)
    spectra, operated = (
        each(result, functional, x, columns) * result.multiplicity[columns] for each in (channels, factored)
    )
    mu, origin = np.mean([grain.record.mu for grain in result.grains], axis=0), np.zeros(1)
    # The kernels act on the fields less their means. Those would add a divergence, which depends on the model's form.
    means = np.array([field.mean for field in crystals(result)[0].fields])
    operated[..., 0] -= (functional.factors(origin)[..., 0] @ means)[..., None]
    pull = matrices.times(functional.kernel(origin)[..., 0], means)
    total = np.zeros((len(plane), len(plane)))
    for part in blocks(len(x), total.size * len(spectra)):
        values, one, other = (
            np.array([sum_on_grid(row[part], result.wave_vectors[columns], plane, plane) for row in rows])
            for rows in (spectra, *operated)
        )
        with np.errstate(all="ignore"):
            density = inside(functional.potential.energy(values)) + np.sum(one * other, axis=0) / 2
        density += np.tensordot(pull - mu, values[: len(mu)], 1) - pull @ means / 2
        total += np.tensordot(weights[part], density, 1)
    left, right = (grain.record.energy - mu @ [field.mean for field in grain.fields] for grain in result.grains)
    total -= weights @ np.where(x < dividing_plane(result), left, right)

    numbers = 2 * math.pi * np.fft.fftfreq(len(plane), step) / (_PASSED * shortest)
    smooth = np.fft.ifft2(np.fft.fft2(total) * np.exp(-((numbers[:, None] ** 2 + numbers**2) ** 2))).real
    return plane[margin:-margin], smooth[margin:-margin, margin:-margin]
