"""The field's customary fits: Read and Shockley's law, a Fourier series in the inclination, and cubic harmonics."""

import math
from dataclasses import dataclass

import numpy as np

from pgb.arrays import Reals

LOW_ANGLE = math.radians(15)
_MOST_HARMONICS = 6


@dataclass(frozen=True)
class ReadShockley:
    """γ = γₘ (θ/θₘ) (1 − ln(θ/θₘ)), where θ is the angle from `origin`, at which the boundary vanishes."""

    origin: float
    direction: int  # of the fitted angles, from the origin
    gamma_m: float
    theta_m: float
    reach: float
    points: int
    misfit: float  # the root mean square

    def __call__(self, theta: Reals) -> Reals:
        return self.gamma_m * theta / self.theta_m * (1 - np.log(theta / self.theta_m))


def read_shockley(angles: Reals, gamma: Reals, period: float) -> list[ReadShockley]:
    """A fit on each side of each multiple of the period that has three angles up to 25° beside it. Two always fit."""
    fits = []
    for origin in np.unique(np.rint(angles / period)) * period + 0.0:
        for direction in (1, -1):
            away = direction * (angles - origin)
            near = np.unique(away[(away > 1e-6) & (away <= min(math.radians(25.001), period / 2))].round(9))
            if len(near) < 3:
                continue
            chosen = (away > 1e-6) & (away <= max(LOW_ANGLE, near[:3][-1]) + 1e-8)
            theta = away[chosen]
            design = np.stack([theta, -theta * np.log(theta)], axis=1)
            linear, logarithmic = np.linalg.lstsq(design, gamma[chosen], rcond=None)[0]
            if logarithmic > 0 and abs(linear / logarithmic) < 50:
                theta_m = math.exp(linear / logarithmic - 1)
                misfit = math.sqrt(np.mean((design @ [linear, logarithmic] - gamma[chosen]) ** 2))
                fits.append(
                    ReadShockley(origin, direction, logarithmic * theta_m, theta_m, theta.max(), len(theta), misfit)
                )
    return fits


@dataclass(frozen=True, eq=False)
class Series:
    """The coefficients of a linear fit, and how each follows the error of each sample."""

    coefficients: Reals
    responses: Reals
    misfit: float
    open_ended: bool  # no sample confirms that the series has ended, so its last term stands for those that are missing

    def errors(self, design: Reals, last_at_most: float | None = None) -> Reals:
        """Of design @ coefficients. Each sample counts with its error bar, or with the misfit if that is larger."""
        missing = self.open_ended * self.coefficients[-1] * (last_at_most or design[:, -1])
        return np.hypot(np.linalg.norm(design @ self.responses, axis=1), missing)


def _shortest_series(design: Reals, gamma: Reals, error: Reals, lengths: list[int]) -> Series:
    """The first of these numbers of terms that meets all the error bars, or else the last that the samples fix."""
    usable = [length for length in lengths if np.linalg.cond(design[:, :length]) < 1e4 and length <= len(design)]
    for length in usable or [1]:
        inverse = np.linalg.pinv(design[:, :length])
        residuals = design[:, :length] @ inverse @ gamma - gamma
        if met := (abs(residuals) <= error + 1e-12 * abs(gamma)).all():
            break
    misfit = math.sqrt(np.mean(residuals**2))
    open_ended = length > 2 and not (met and len(np.unique(design.round(9), axis=0)) > length)
    return Series(inverse @ gamma, inverse * np.maximum(error, misfit), misfit, open_ended)


@dataclass(frozen=True)
class Rosette:
    """The symmetry of γ(φ): turns by 2π/`fold`, and perhaps a mirror at an angle."""

    fold: int
    mirror: float | None

    def images(self, angles: Reals) -> Reals:
        """A row for each symmetry."""
        both = [angles] if self.mirror is None else [angles, 2 * self.mirror - angles]
        return np.array([each + 2 * math.pi * turn / self.fold for each in both for turn in range(self.fold)])

    def waves(self, harmonics: int) -> list[tuple[int, float]]:
        """The n and φ₀ of each term cos(n (φ − φ₀)) that it allows."""
        numbers = self.fold * np.arange(1, harmonics + 1)
        if self.mirror is not None:
            return [(0, 0.0), *((int(number), self.mirror) for number in numbers)]
        return [(0, 0.0), *((int(number), shift) for number in numbers for shift in (0.0, math.pi / 2 / number))]


@dataclass(frozen=True, eq=False)
class Fourier:
    waves: list[tuple[int, float]]
    series: Series

    def __call__(self, angles: Reals, stiffness: bool = False) -> tuple[Reals, Reals]:
        """γ, or γ + γ″; and its error."""
        factors = [1 - stiffness * number**2 for number, _ in self.waves]
        design = _cosines(angles, self.waves) * factors
        # The missing terms do not share the last one's nodes.
        return design @ self.series.coefficients, self.series.errors(design, last_at_most=factors[-1])


def _cosines(angles: Reals, waves: list[tuple[int, float]]) -> Reals:
    return np.stack([np.cos(number * (angles - shift)) for number, shift in waves], axis=1)


def fourier_fit(angles: Reals, gamma: Reals, error: Reals, rosette: Rosette) -> Fourier | None:
    """With no harmonic that the widest gap between the samples could hide. None if that leaves none."""
    ordered = np.sort(rosette.images(angles).ravel() % (2 * math.pi))
    gap = np.diff(ordered, append=ordered[0] + 2 * math.pi).max()
    most = min(int(math.pi / (rosette.fold * gap) + 1e-6), _MOST_HARMONICS)
    lengths = [len(rosette.waves(harmonics)) for harmonics in range(1, most + 1)]
    series = _shortest_series(_cosines(angles, rosette.waves(most)), gamma, error, lengths)
    return Fourier(rosette.waves(most)[: len(series.coefficients)], series) if len(series.coefficients) > 1 else None


def local_stiffness(angles: Reals, gamma: Reals, error: Reals, rosette: Rosette) -> tuple[Reals, Reals, Reals]:
    """The angles all around, γ + γ″ from each sample and its two neighbours, and its error."""
    images = (rosette.images(angles).ravel() + 1e-8) % (2 * math.pi) - 1e-8
    _, distinct = np.unique(images.round(7), return_index=True)
    around, samples = images[distinct], distinct % len(angles)
    after = np.diff(around, append=around[0] + 2 * math.pi)
    before = np.roll(after, 1)
    # The length of that side of the Wulff polygon, over what it would be for γ = 1.
    weights = np.array([1 / np.sin(before), -1 / np.tan(before) - 1 / np.tan(after), 1 / np.sin(after)])
    weights /= weights.sum(axis=0)
    three = np.array([np.roll(samples, shift) for shift in (1, 0, -1)])
    return around, np.sum(weights * gamma[three], axis=0), np.linalg.norm(weights * error[three], axis=0)


def wulff_shape(angles: Reals, gamma: Reals, directions: Reals) -> Reals:
    """The radius, in each direction, of the region inside all the lines n·r = γ(n)."""
    cosines = np.cos(directions[:, None] - angles)
    return np.min(np.where(cosines > 1e-9, gamma / np.maximum(cosines, 1e-9), np.inf), axis=1)


def cubic_harmonics(normals: Reals) -> Reals:
    """The columns are 1 and the harmonics of degrees 4, 6, 8 and 10, each of mean 0 over the sphere."""
    Q, S = np.sum(normals**4, axis=1), np.prod(normals**2, axis=1)
    eighth = 65 * Q**2 - 94 * Q - 208 * S + 33
    tenth = 7106 * Q * S + 187 * Q**2 - 3190 * S - 264 * Q + 85
    return np.stack([np.ones_like(Q), Q - 3 / 5, 3 * Q + 66 * S - 17 / 7, eighth, tenth], axis=1)


def cubic_fit(normals: Reals, gamma: Reals, error: Reals) -> Series:
    """At least the customary two harmonics, where the samples fix them, and more while a sample is left to check."""
    design = cubic_harmonics(normals)
    distinct = len(np.unique(design.round(9), axis=0))
    lengths = list(range(3, min(distinct, design.shape[1] + 1))) or [distinct]
    fit = _shortest_series(design, gamma, error, lengths)
    return fit if len(fit.coefficients) > 1 else _shortest_series(design, gamma, error, [2])
