"""Polynomials of degree N on [−L, L], even and odd apart, in the basis that makes the interaction diagonal.

The generalised Jacobi polynomials J^(−2s,−2s) of degree up to N span the polynomials that vanish at the walls with
2s − 1 derivatives. Here that space is written in the eigenfunctions ψⱼ of the Legendre–Galerkin Laplacian with natural
boundary conditions. On it ∂²/∂x² is exactly −λⱼ, and it is cut out by 2s linear constraints for each parity.
"""

import math
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals
from pgb.parallel.ranks import Ranks
from pgb.space import legendre

_DENSE_UP_TO = 600  # below this size a dense SVD is quicker than importing SciPy


@dataclass(frozen=True, eq=False)
class Parity:
    """The even or the odd functions ψⱼ, each of mean square 1. The first even one is the constant."""

    eigenvalues: Reals
    to_legendre: Reals  # column j is ψⱼ in the Legendre polynomials of this parity
    # w^¼ ψⱼ on the slices with x > 0. With the quadrature's weights shared out like this, Σ w u⁴ is a plain sum,
    # and the same table carries its gradient back.
    table: Reals
    constraints: Reals  # rows that vanish on a function just when its 2s wall derivatives do
    # lifts[p, :, m] is the 2p-th derivative of a smooth function whose m-th derivative at x = L is 1, and whose other
    # wall derivatives and mean are 0. The last even one has mean 1 instead.
    lifts: Reals


def parity_basis(odd: int, N: int, L: float, scales: int, ranks: Ranks) -> Parity:
    degrees = np.arange(odd, N + 1, 2)
    count = len(degrees)
    spectrum = ranks.table((count + 1, count), lambda _: _laplacian_spectrum(degrees), divisible=False)
    eigenvalues, vectors = spectrum[0] / L**2, spectrum[1:]
    points, weights = (array[N:] for array in legendre.gauss(N))

    def weighted_values(rows: slice) -> Reals:
        values = np.empty((rows.stop - rows.start, count))
        for part, table in legendre.tables(points[rows], N):
            np.matmul(np.asfortranarray(table[:, odd::2]), vectors, out=values[part])
        values *= weights[rows, None] ** 0.25
        return values

    # u′(L) = 0 just when −Σ λⱼ uⱼ ψⱼ, which then is u″, has no term of the top degree.
    value_at_wall, slope_at_wall = legendre.norms(N)[degrees] @ vectors, vectors[-1] * eigenvalues
    constraints = np.array([row * eigenvalues**p for p in range(scales) for row in (value_at_wall, slope_at_wall)])
    table = ranks.table((N, count), weighted_values)
    return Parity(eigenvalues, vectors, table, constraints, vectors.T @ _lifts(odd, N, L, scales))


def _laplacian_spectrum(degrees: np.ndarray) -> Reals:
    """The eigenvalues on [−1, 1] in the first row and the eigenvectors below, from the bidiagonal integration."""
    varying = degrees[degrees > 0]
    diagonal, upper = 1 / np.sqrt(4.0 * varying**2 - 1), -1 / np.sqrt(4.0 * (varying[:-1] + 1) ** 2 - 1)
    if len(varying) <= _DENSE_UP_TO:
        vectors, singular, _ = np.linalg.svd(np.diag(diagonal) + np.diag(upper, 1))
        inverses = singular**2
    else:
        from scipy.linalg import eigh_tridiagonal

        main, beside = diagonal**2 + np.append(upper**2, 0), upper * diagonal[1:]
        inverses, vectors = (array[..., ::-1] for array in eigh_tridiagonal(main, beside, lapack_driver="stemr"))
    constant = len(degrees) - len(varying)
    spectrum = np.eye(len(degrees) + 1, len(degrees), k=-1)
    spectrum[0, constant:] = 1 / inverses
    spectrum[1 + constant :, constant:] = vectors * np.sign(np.sqrt(2.0 * varying + 1) @ vectors)
    return spectrum


def _lifts(odd: int, N: int, L: float, scales: int) -> Reals:
    # The least-norm series under a Gaussian envelope fades within a unit length of the walls. So it is of ordinary
    # size, where the Hermite polynomial with the same wall data would grow like L^(2s−1).
    width = max(2 * L, (3 * scales) ** 2)
    top = min(N, math.ceil(8 * math.sqrt(width)))
    n = np.arange(odd, top + 1, 2)
    conditions = [legendre.norms(top)[n]]
    for m in range(1, 2 * scales):
        conditions.append(conditions[-1] * (n + m) * (n - m + 1) / (2 * m * L))
    if not odd:
        conditions.append((n == 0) * 1.0)
    envelope = np.exp(-(n**2) / width)
    weighted = np.array(conditions) * envelope
    sizes = np.linalg.norm(weighted, axis=1)
    series = np.zeros((top + 1, len(conditions)))
    series[n] = envelope[:, None] * np.linalg.pinv(weighted / sizes[:, None]) / sizes
    lifts = np.zeros((scales + 1, N + 1, len(conditions)))
    for p in range(scales + 1):
        lifts[p, : top + 1] = legendre.derivative(series, 2 * p) / L ** (2 * p)
    return lifts[:, odd::2]
