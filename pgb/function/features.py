"""The numbers that describe a boundary. It is cheap where the waves of one grain go on in the other.

Each wave G has two gaps to the other grain's waves G′ of its shell, one in space and one in the plane alone:

    gap = (Σ |G − G′|⁻⁴)^(−1/4),

a smooth stand-in for the least distance. A gap costs u (1 − ln u), with u = gap / (gap + width), which is Read and
Shockley's law. A feature is the mean of that cost times cos²ᵐϑ over a shell of both grains, where ϑ is the wave's angle
to the normal. So the features have every symmetry of a boundary, vanish for one crystal, and have its cusps.
"""

from typing import NamedTuple

import numpy as np

from pgb.arrays import Integers, Reals
from pgb.function.shells import Shells

WIDTHS = np.array([0.08, 0.3, 1.0])  # of the first wave number: cusps of about 3°, 10° and 30°
POWERS = 3  # m = 0, 1 and the shell's `top_power`
CLOSED = 1e-6  # a gap that rounding could explain; it counts as none, and pulls in no direction
RAW = 1.5  # the inputs' share that still fades with the angle; without it, cusps are fitted a fifth worse
BLOCK = 256  # boundaries at a time: enough to hide the cost of NumPy's calls, and few enough for the cache
_HEAP = 2**24  # bytes; more than a block takes
_ALIKE = 1e-8  # in a sum of the features, whose rounding is a hundred times less


class Boundaries(NamedTuple):
    """Stacks of the turn from the right crystal's frame to the left one's, and of the unit normal in the latter."""

    misorientations: Reals
    normals: Reals

    @classmethod
    def between(cls, left: Reals, right: Reals, normals: Reals | None = None) -> "Boundaries":
        """From stacks of turns into a common frame, in which the normal is x unless it is given."""
        back = left.transpose(0, 2, 1)
        return cls(back @ right, left[:, 0] if normals is None else np.einsum("bij,bj->bi", back, normals))

    def at(self, chosen: slice | np.ndarray) -> "Boundaries":
        return Boundaries(self.misorientations[chosen], self.normals[chosen])


def top_power(waves: Reals) -> int:
    """The least m that tells a crystal's planes apart: 2 for a cube, while a sixfold axis needs 3."""
    return 2 if abs(waves.T @ waves - np.vdot(waves, waves) / 3 * np.eye(3)).max() < 1e-6 else 3


class _Shell:
    """One shell's features. Arrays have the boundaries last, and the left grain's waves before the right's."""

    def __init__(self, waves: Reals, turns: Reals, normals: Reals) -> None:
        self._waves, self._square, count = waves, waves[0] @ waves[0], len(waves)
        self._pairs = (waves[:, None, :, None] * waves[:, None, :]).reshape(-1, 9)
        self._along = ours, theirs = waves @ normals  # G·n
        # For each kind of gap, 1 / |G − G′|² and 1 / |G + G′|², which rounding must not make negative.
        self._inverses = inverses = np.empty((2, 2, count, count, turns.shape[1]))
        in_space, products = 2 * self._square + CLOSED**2 / 4, (2 * self._pairs @ turns).reshape(count, count, -1)
        np.subtract(in_space, products, out=inverses[0, 0])
        np.add(in_space, products, out=inverses[0, 1])
        np.subtract(ours[:, None], theirs, out=inverses[1, 0])
        np.add(ours[:, None], theirs, out=inverses[1, 1])
        np.subtract(inverses[0], np.square(inverses[1], out=inverses[1]), out=inverses[1])
        np.divide(1, inverses, out=inverses)
        self._terms = inverses * inverses
        terms = self._terms[:, 0] + self._terms[:, 1]
        self._sums = np.concatenate([terms.sum(axis=2), terms.sum(axis=1)], axis=1)  # [kind, waves]
        self._gaps = 1 / np.sqrt(np.sqrt(self._sums))
        opened = np.maximum(self._gaps - CLOSED, 0)[:, None]
        self._spans = 1 / (opened + WIDTHS[:, None, None])  # [kind, width, waves]
        shares = opened * self._spans
        self._logarithms = np.log(shares + (opened == 0))
        self._costs = shares * (1 - self._logarithms)
        cosines = self._along.reshape(2 * count, -1) ** 2 / self._square
        below = cosines ** ((top := top_power(waves)) - 1)
        self._weights = np.stack([np.ones_like(cosines), cosines, below * cosines]) / (2 * count)
        self._top_slopes = top * below
        self.features: Reals = np.einsum("kwgb,mgb->kwmb", self._costs, self._weights).reshape(-1, turns.shape[1])

    def slopes(self, pulls: Reals) -> tuple[Reals, Reals]:
        """Of Σ pulls × features, by the entries of the turn and by the normal in each crystal."""
        count, pulls = len(self._waves), pulls.reshape(2, len(WIDTHS), POWERS, -1)
        by_weight = np.einsum("kwmb,kwgb->mgb", pulls[:, :, 1:], self._costs)
        by_cosine = (by_weight[0] + by_weight[1] * self._top_slopes) / (2 * count)
        by_along = 2 / self._square * self._along * by_cosine.reshape(2, count, -1)

        rises = self._logarithms * self._spans**2 * -WIDTHS[:, None, None]
        by_gap = np.einsum("kwgb,kwgb->kgb", np.einsum("kwmb,mgb->kwgb", pulls, self._weights), rises)
        by_sum = by_gap * self._gaps / self._sums
        cubes = self._terms * self._inverses
        cubes *= (by_sum[:, :count, None] + by_sum[:, None, count:])[:, None]  # twice the slope by each |G ∓ G′|²
        by_product, by_squares = cubes[:, 1] - cubes[:, 0], cubes[1, 0] + cubes[1, 1]
        ours, theirs = self._along
        by_along[0] -= ours * by_squares.sum(axis=1) + np.einsum("ijb,jb->ib", by_product[1], theirs)
        by_along[1] -= theirs * by_squares.sum(axis=0) + np.einsum("ijb,ib->jb", by_product[1], ours)
        return self._pairs.T @ by_product.sum(axis=0).reshape(count**2, -1), self._waves.T @ by_along


class Description:
    """The features of a few boundaries, as rows in the order [shell, kind of gap, width, m], and their derivatives."""

    def __init__(self, shells: Shells, boundaries: Boundaries) -> None:
        self._turns, ours = boundaries
        self._normals = np.stack([ours.T, np.einsum("bij,bi->jb", self._turns, ours)])
        entries = np.ascontiguousarray(self._turns.reshape(-1, 9).T)
        self._shells = [_Shell(waves, entries, self._normals) for waves in shells]
        self.features: Reals = np.concatenate([shell.features for shell in self._shells]).T

    def torques(self, pulls: Reals) -> tuple[Reals, Reals]:
        """The slopes of Σ pulls × features by a turn of either grain, in the left crystal's frame."""
        shares = np.split(np.ascontiguousarray(pulls.T), len(self._shells))
        by_turn, by_normal = map(sum, zip(*(shell.slopes(share) for shell, share in zip(self._shells, shares))))
        twisting = _axial(self._turns @ np.reshape(by_turn, (3, 3, -1)).T)
        ours, theirs = _axial(np.einsum("sib,sjb->sbij", by_normal, self._normals))
        return ours - twisting, np.einsum("bij,bj->bi", self._turns, theirs) + twisting


def _axial(products: Reals) -> Reals:
    """From the outer products of two vectors to their cross products."""
    return (products - products.swapaxes(-1, -2))[..., [1, 2, 0], [2, 0, 1]]


def blocks(count: int) -> list[slice]:
    # Once glibc has freed so much at once, it keeps a block's memory for the next, which can double the speed.
    np.empty(_HEAP, np.uint8)
    return [slice(start, start + BLOCK) for start in range(0, count, BLOCK)]


def features_of(shells: Shells, boundaries: Boundaries) -> Reals:
    parts = blocks(len(boundaries.normals))
    return np.concatenate([Description(shells, boundaries.at(part)).features for part in parts])


class Inputs:
    """What a fit sees: the features times RAW + 1 / (the mean cost of all gaps, at the feature's width).

    Over that mean they still tell the lowest angles apart by axis and plane, and stay among those of the samples.
    The mean at the largest width is the envelope: a γ to within a factor, which is 0 for one crystal alone.
    """

    def __init__(self, features: Reals) -> None:
        self._features = features.reshape(len(features), -1, len(WIDTHS), POWERS)
        means = self._features[..., 0].mean(axis=1)
        self._inverses = 1 / np.maximum(means, 1e-100)
        self.envelopes: Reals = means[:, -1]
        self.values: Reals = (self._features * (RAW + self._inverses[:, None, :, None])).reshape(features.shape)

    def pulls(self, by_values: Reals, by_envelope: Reals) -> Reals:
        """From the slopes by these, those by the features."""
        slopes = by_values.reshape(self._features.shape)
        by_means = -np.einsum("bgwm,bgwm->bw", slopes, self._features) * self._inverses**2
        by_means[:, -1] += by_envelope
        pulls = slopes * (RAW + self._inverses[:, None, :, None])
        pulls[..., 0] += by_means[:, None] / slopes.shape[1]
        return pulls.reshape(by_values.shape)


def distinct(features: Reals) -> Integers:
    """For each boundary, a label that it shares with just those that are the same by symmetry."""
    marks = features @ np.sqrt(np.arange(2.0, features.shape[1] + 2))
    order = np.argsort(marks, kind="stable")
    return np.cumsum(np.diff(marks[order], prepend=marks.min()) > _ALIKE)[np.argsort(order)]
