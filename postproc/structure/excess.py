"""The boundary's energy over its plane: the excess of the grand potential, summed along x and smoothed over the atoms.

Its mean over the plane is γ, but for the strain that a clamped slab keeps at its walls.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import erfc, roots_legendre

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.physics.model import factors, potential
from postproc.operators import applied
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
    model, shortest = result.case.model, min(np.linalg.norm(grain.leading[0]) for grain in crystals(result))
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
    spectra = result.spectrum(x, result.indices[columns]) * result.multiplicity[columns]
    operated = [each * result.multiplicity[columns] for each in applied(result, model, x, columns)]
    mu = sum(grain.record.chemical_potential for grain in result.grains) / 2
    # The kernel acts on the field less its mean. The mean would add a divergence, which depends on the model's form.
    mean, uniform = crystals(result)[0].mean, [float(factor(np.zeros(1))[0]) for factor in factors(model)]
    local = potential(model) + uniform[0] * uniform[-1] * mean * Polynomial([-mean / 2, 1]) - Polynomial([0, mu])
    total = np.zeros((len(plane), len(plane)))
    for part in blocks(len(x), total.size):
        field, *bent = (
            sum_on_grid(terms[part], result.wave_vectors[columns], plane, plane) for terms in (spectra, *operated)
        )
        total += np.tensordot(
            weights[part], (bent[0] - uniform[0] * mean) * (bent[-1] - uniform[-1] * mean) / 2 + local(field), 1
        )
    left, right = (grain.record.energy - mu * grain.mean for grain in result.grains)
    total -= weights @ np.where(x < dividing_plane(result), left, right)

    numbers = 2 * math.pi * np.fft.fftfreq(len(plane), step) / (_PASSED * shortest)
    smooth = np.fft.ifft2(np.fft.fft2(total) * np.exp(-((numbers[:, None] ** 2 + numbers**2) ** 2))).real
    return plane[margin:-margin], smooth[margin:-margin, margin:-margin]
