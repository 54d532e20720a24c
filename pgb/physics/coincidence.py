"""Coincidence site lattices. Σ is the share, inverted, of a lattice's points that a turned copy of it also has.

In a primitive basis of up to three vectors such a turn is a rational matrix T of determinant ±1. Its minors are the
entries of T and T⁻¹, so Σ is the least common multiple of those two matrices' denominators.
"""

import math

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.physics.lattice import points_in_box, reducing_change, unimodular_inverse
from pgb.physics.miller import unit, whole_numbers
from pgb.physics.rotations import turn_aligning
from pgb.physics.translation import is_periodic

MAX_SIGMA = 999
_LARGEST_DENOMINATOR = 10_000
_LARGEST_DISCRIMINANT = 100_000


def _in_basis(projection: Reals, matrix: Reals, tolerance: float) -> Reals | None:
    """How a linear map acts on the lattice's indices, unless it leads out of the lattice's plane."""
    acting = np.linalg.pinv(projection) @ matrix @ projection
    return acting if abs(projection @ acting - matrix @ projection).max() < tolerance * abs(projection).max() else None


def _denominator(matrix: Reals, largest: int, tolerance: float) -> int | None:
    trials = np.arange(1, largest + 1)
    for entry in matrix.ravel():
        trials = trials[abs(trials * entry - np.rint(trials * entry)) <= tolerance * trials]
    return int(trials[0]) if len(trials) else None


def sigma_of(projection: Reals, turn: Reals) -> int | None:
    acting = _in_basis(projection, turn, 1e-11)
    if acting is None:
        return None
    forth = _denominator(acting, _LARGEST_DENOMINATOR, 1e-12)
    back = forth and _denominator(np.linalg.inv(acting), _LARGEST_DENOMINATOR, 1e-12)
    return math.lcm(forth, back) if forth and back else None


def nearby_coincidence(projection: Reals, turn: Reals, within: float, largest: int) -> Reals | None:
    """A turn that is this close to the given one, and whose denominator is at most `largest`."""
    inverse = np.linalg.pinv(projection)
    for denominator in range(1, largest + 1):
        exact = projection @ np.rint(denominator * inverse @ turn @ projection) @ inverse / denominator
        if projection.shape[1] == 2:
            normal = unit(np.cross(*projection.T))
            exact += np.sign(normal @ turn @ normal) * np.outer(normal, normal)
        if abs(exact - turn).max() < within and abs(exact @ exact.T - np.eye(3)).max() < 1e-11:
            return exact
    return None


def whole_metric(projection: Reals) -> Integers | None:
    """The products of a crystal's primitive vectors as whole numbers, for cubic, square and 2D hexagonal lattices."""
    if projection.shape[1] < 2 or not is_periodic(projection):
        return None
    basis = np.linalg.pinv(projection)
    change = reducing_change(basis)
    metric = whole_numbers(change @ basis @ (change @ basis).T, 4)  # bcc needs most: 3 and 4 for its two shells
    return None if metric is None else unimodular_inverse(change) @ metric @ unimodular_inverse(change).T


def coincidences_near(projection: Reals, turn: Reals, within: float, largest: int) -> Reals:
    """All the turns with 1 < Σ ≤ `largest` that are within this angle of the given one."""
    lattice = np.linalg.pinv(projection)
    lattice = reducing_change(lattice) @ lattice
    edges, inverse = lattice[:2], np.linalg.pinv(lattice)
    lengths = np.linalg.norm(edges, axis=1)
    radius = within * largest * lengths.max() + np.linalg.norm(lattice, axis=1).sum() / 2
    offsets, sigmas = points_in_box(lattice / radius), np.arange(2, largest + 1)[:, None, None]

    def images(edge: Reals) -> Reals:
        """Such a turn takes Σ times an edge to a lattice vector."""
        near = ((np.rint(sigmas * (turn @ edge @ inverse)) + offsets) @ lattice / sigmas).reshape(-1, 3)
        squares, size = np.einsum("va,va->v", near, near), edge @ edge
        near = near[(abs(squares / size - 1) < 1e-9) & (near @ turn @ edge >= size * (math.cos(within) - 1e-12))]
        return near[np.unique((near / math.sqrt(size)).round(8) + 0.0, axis=0, return_index=True)[1]]

    ones, others = map(images, edges)
    pairs = np.argwhere(abs(ones @ others.T - edges[0] @ edges[1]) < 1e-9 * lengths.prod())
    turns = [turn_aligning(ones[one], others[other]).T @ turn_aligning(*edges) for one, other in pairs]
    close = [each for each in turns if np.linalg.norm(each - turn) <= math.sqrt(8) * math.sin(within / 2)]
    return np.reshape([each for each in close if 1 < (sigma_of(projection, each) or 0) <= largest], (-1, 3, 3))


def coincidence_angles(projection: Reals, axis: Reals, largest: int) -> dict[int, list[float]]:
    """For each Σ up to `largest` that a turn about this unit vector can have, its angles in [0, 2π), ascending.

    With K the smallest integer matrix along v → axis × v, and K³ = −DK, the rational turns are those with
    tan(θ/2) = n√D/m, for which T = 1 + 2n(mK + nK²)/(m² + Dn²).
    """
    angles = {1: [0.0]}
    acting = _in_basis(projection, np.cross(np.eye(3), axis), 1e-9)
    generator = whole_numbers(acting) if acting is not None and abs(acting).max() > 1e-9 else None
    discriminant = 0 if generator is None else -int(np.trace(generator @ generator)) // 2
    if generator is None or not 0 < discriminant <= _LARGEST_DISCRIMINANT:
        return angles
    bound = 4 * discriminant * largest  # at most 4D cancels between T's numerators and m² + Dn²
    for n in range(1, math.isqrt(4 * largest) + 1):
        m = np.arange(math.isqrt(bound - discriminant * n * n) + 1)
        m = m[np.gcd(m, n) == 1]
        sigmas = np.lcm(*(_denominators(sign * generator, discriminant, m, n) for sign in (1, -1)))
        for sigma, across in zip(sigmas[sigmas <= largest].tolist(), m[sigmas <= largest].tolist()):
            angle = 2 * math.atan2(n * math.sqrt(discriminant), across)
            angles.setdefault(sigma, []).extend({angle, 2 * math.pi - angle})
    return {sigma: sorted(angles[sigma]) for sigma in sorted(angles)}


def _denominators(generator: Integers, discriminant: int, m: Integers, n: int) -> Integers:
    numerators = 2 * n * (m[:, None] * generator.ravel() + n * (generator @ generator).ravel())
    below = m * m + discriminant * n * n
    return below // np.gcd(np.gcd.reduce(numerators, axis=1), below)
