"""A Gaussian process about 1. With x an input, shifted and stretched, and r = |x − x′|, its covariance is

    1 + linear x·x′ + bumps (1 + r) exp(−r).

It is expanded about a bounded number of the samples, its centres, so its speed does not depend on how many there are.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from pgb.arrays import Reals

MOST_CENTRES = 250  # their square is the cost of an error bar; 400 fit iron and nickel no better
_MOST_TRAINING = 600  # samples that set the kernel, whose work grows as their cube
# The logarithms of the sizes of the linear part, the bumps, the stretch and the noise, as metals and pgb have them.
_USUAL = np.array([-0.9, -1.1, -0.3, -3.7])
_DOUBT, _OWN_DOUBT = 1.4, 0.5  # of those, and of each input's own stretch: a prior, which steadies a fit to few samples
_FARTHEST = 3.0  # from the usual; the covariance can then be factored
_EXPLAINED = 1e-9  # a variance at which a sample is a copy of the centres


@dataclass(frozen=True, eq=False)
class Kernel:
    shift: Reals
    stretch: Reals
    linear: float
    bumps: float
    noise: float  # the variance that no input explains

    @classmethod
    def usual(cls, inputs: Reals, changes: Reals | None = None) -> "Kernel":
        """For inputs like these. `changes` are to the logarithms: the four common ones, and one for each input."""
        changes = np.zeros(4 + inputs.shape[1]) if changes is None else changes
        linear, bumps, stretch, noise = np.exp(_USUAL + changes[:4]).tolist()
        spread = math.sqrt(inputs.var(axis=0).sum())
        return cls(inputs.mean(axis=0), stretch * np.exp(changes[4:]) / spread, linear**2, bumps**2, noise**2)

    def placed(self, inputs: Reals) -> Reals:
        return (inputs - self.shift) * self.stretch

    def variances(self, points: Reals) -> Reals:
        return 1 + self.linear * np.einsum("pf,pf->p", points, points) + self.bumps

    def between(self, points: Reals, others: Reals) -> tuple[Reals, Reals]:
        """The covariances, and bumps × exp(−r), which gives their slopes."""
        covariances = points @ others.T
        distances = np.einsum("pf,pf->p", points, points)[:, None] + np.einsum("pf,pf->p", others, others)
        distances -= 2 * covariances
        np.sqrt(abs(distances), out=distances)
        decays = np.exp(math.log(self.bumps) - distances)
        distances *= decays
        covariances *= self.linear
        covariances += distances
        covariances += decays
        covariances += 1
        return covariances, decays


def likeliest_kernel(inputs: Reals, values: Reals, errors: Reals) -> Kernel:
    chosen = np.random.default_rng(0).permutation(len(values))[:_MOST_TRAINING]
    inputs, values, errors = inputs[chosen], values[chosen], errors[chosen]
    doubts = np.r_[[_DOUBT] * 4, [_OWN_DOUBT] * inputs.shape[1]]

    def surprise(changes: Reals) -> tuple[float, Reals]:
        """−ln of the posterior, and its gradient."""
        kernel = Kernel.usual(inputs, changes)
        points = kernel.placed(inputs)
        covariances, decays = kernel.between(points, points)
        factor = linalg.cholesky(covariances + np.diag(kernel.noise + errors**2), lower=True)
        root = linalg.lapack.dtrtri(factor, lower=True)[0]
        inverse = root.T @ root
        weights = inverse @ (values - 1)
        slopes = inverse - np.outer(weights, weights)  # twice those by the covariances
        by_linear = kernel.linear * np.sum(slopes @ points * points, axis=0)
        by_bumps = np.sum(slopes * (covariances - 1)) - by_linear.sum()
        bending = slopes * decays
        by_stretch = by_linear + np.sum(bending @ points * points, axis=0) - bending.sum(axis=0) @ points**2
        gradient = np.r_[by_linear.sum(), by_bumps, by_stretch.sum(), kernel.noise * slopes.trace(), by_stretch]
        value = weights @ (values - 1) / 2 + np.log(factor.diagonal()).sum() + np.sum((changes / doubts) ** 2) / 2
        return value, gradient + changes / doubts**2

    bounds = [(-_FARTHEST, _FARTHEST)] * len(doubts)
    bounds[3] = 0, _FARTHEST  # small cells can be fitted with less noise than general boundaries then show
    found = optimize.minimize(surprise, 0 * doubts, method="L-BFGS-B", jac=True, bounds=bounds, tol=1e-5)
    return Kernel.usual(inputs, found.x)


@dataclass(frozen=True, eq=False)
class Process:
    """With k the covariances to the centres, the mean is 1 + weights·k, and the variance falls by |explaining k|²."""

    kernel: Kernel
    centres: Reals
    weights: Reals
    explaining: Reals  # upper triangular

    @classmethod
    def through(cls, kernel: Kernel, inputs: Reals, values: Reals, errors: Reals) -> "Process":
        """Exact while every sample is a centre. Beyond that, what the centres leave of a sample counts as its noise."""
        points = kernel.placed(inputs)
        chosen, basis, unexplained = _centres(kernel, points)
        noise = kernel.noise + errors**2 + unexplained
        precisions, directions = np.linalg.eigh(basis / noise @ basis.T)
        precisions = precisions.clip(0)
        from_covariances = linalg.solve_triangular(basis[:, chosen], directions).T
        weights = directions.T @ basis @ ((values - 1) / noise) / (1 + precisions) @ from_covariances
        explaining = linalg.qr(np.sqrt(precisions / (1 + precisions))[:, None] * from_covariances, mode="r")[0]
        return cls(kernel, points[chosen], weights, explaining)

    def means(self, inputs: Reals) -> Reals:
        return 1 + self.kernel.between(self.kernel.placed(inputs), self.centres)[0] @ self.weights

    def __call__(self, inputs: Reals) -> tuple[Reals, Reals, Reals]:
        """The means, their standard deviations and their slopes by the inputs."""
        kernel, points = self.kernel, self.kernel.placed(inputs)
        covariances, decays = kernel.between(points, self.centres)
        pulls = self.weights[:, None] * self.centres
        slopes = kernel.linear * pulls.sum(axis=0) + decays @ pulls - (decays @ self.weights)[:, None] * points
        explained = linalg.blas.dtrmm(1.0, self.explaining.T, covariances.T, lower=True, trans_a=True)
        variances = kernel.variances(points) - np.einsum("cp,cp->p", explained, explained)
        return 1 + covariances @ self.weights, np.sqrt(variances.clip(0) + kernel.noise), slopes * kernel.stretch


def _centres(kernel: Kernel, points: Reals) -> tuple[list[int], Reals, Reals]:
    """Cholesky's method with pivots, cut short: those, the factor's rows, and the variances that are left."""
    chosen: list[int] = []
    basis, left = np.zeros((min(MOST_CENTRES, len(points)), len(points))), kernel.variances(points)
    while len(chosen) < len(basis) and left.max() > _EXPLAINED:
        best = int(left.argmax())
        row = kernel.between(points[best, None], points)[0][0] - basis[:, best] @ basis
        basis[len(chosen)] = row / math.sqrt(left[best])
        left = left - basis[len(chosen)] ** 2
        chosen.append(best)
    return chosen, basis[: len(chosen)], left.clip(0)
