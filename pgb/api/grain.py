"""A grain as Python users hold it: its methods take what a case file would, and check it."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pgb.arrays import Reals
from pgb.bulk.grains import turn_of
from pgb.case import values
from pgb.case.doubts import doubt
from pgb.case.schema import TABLES, Side
from pgb.errors import InputError
from pgb.physics import grain
from pgb.physics.boundary import BoundaryName, turns_of
from pgb.physics.functional import place_of
from pgb.physics.translation import is_periodic

Indices = Sequence[float] | str
_TERMS_AT_ONCE = 2**20


class _Naming(NamedTuple):
    """The keys of a case file that gave a grain this turn. A result keeps them, and `geometry` goes by their axis."""

    turn: Reals
    table: str  # "grain", or the side of a [boundary]
    keys: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Grain(grain.Grain):
    """A bulk phase with an orientation and a position. The methods return new grains."""

    _naming: _Naming | None = dataclasses.field(default=None, repr=False)
    _partner: grain.Bulk | None = dataclasses.field(default=None, repr=False)  # with which it coexists

    def __post_init__(self) -> None:
        if not isinstance(self.bulk, grain.Bulk):
            raise InputError("a Grain comes from pgb.solve_bulk(model, phase)")

    @property
    def mean(self) -> float:
        """The first field's, as is `chemical_potential`."""
        return self.bulk.mean

    @property
    def chemical_potential(self) -> float:
        return self.bulk.chemical_potential

    @property
    def stress(self) -> Reals:
        """∂e/∂(strain of the wave vectors), in the slab's frame."""
        return self.turn @ self.bulk.stress @ self.turn.T

    @property
    def cell(self) -> Reals | None:
        """As rows in the slab's frame, the vectors to which Miller indices refer. None unless it is periodic."""
        projection = self.bulk.projection
        if self.bulk.liquid or not is_periodic(projection):
            return None
        return 2 * math.pi * np.linalg.pinv(self.bulk.reciprocal[:, : projection.shape[1]]) @ self.turn.T

    def field(self, x: ArrayLike, y: ArrayLike = 0.0, z: ArrayLike = 0.0, *, name: str | None = None) -> Reals:
        """The field of this name, or the first, at points of the slab's frame. The coordinates broadcast together."""
        try:
            points = np.stack(np.broadcast_arrays(*(np.asarray(each, float) for each in (x, y, z))), axis=-1)
        except (TypeError, ValueError):
            raise InputError("x, y and z must be numbers, or arrays of them that broadcast together") from None
        if not np.isfinite(points).all():
            raise InputError("x, y and z must be finite")
        bulk, total = self.bulk, np.empty(points[..., 0].size)
        amplitudes = bulk.amplitudes[place_of(name, bulk.functional.names)]
        half = np.flatnonzero(abs(amplitudes[: len(bulk.indices) // 2 + 1]) > 1e-17 * abs(amplitudes).max())
        vectors, shifts = bulk.indices[half] @ (self.turn @ bulk.projection).T, bulk.indices[half] @ self.phases
        sizes, shifts = abs(amplitudes[half]) * np.where(half, 2, 1), shifts + np.angle(amplitudes[half])
        flat, step = points.reshape(-1, 3), max(1, _TERMS_AT_ONCE // (len(half) or 1))
        for start in range(0, len(total), step):
            total[start : start + step] = np.cos(flat[start : start + step] @ vectors.T + shifts) @ sizes
        return total.reshape(points.shape[:-1])[()]

    def turned(self, angle: float | str, axis: Indices = (0, 0, 1)) -> "Grain":
        """Turned further, right-handed about `axis`."""
        keys = _checked("left", {"axis": axis, "angle": angle}, optional=False)
        turned = super().turned(keys["angle"], keys["axis"])
        unturned = np.array_equal(self.turn, np.eye(3))
        before = {"angle": 0.0} if unturned else self._keys("grain")
        if keys["axis"] == (1, 0, 0) and before and "twist" not in before:
            return turned._named("grain", before | {"twist": keys["angle"]})
        return turned._named("grain", keys) if unturned else turned

    def oriented(
        self,
        normal: Indices | None = None,
        up: Indices | None = None,
        *,
        euler: Sequence[float | str] | None = None,
        quaternion: Sequence[float] | None = None,
    ) -> "Grain":
        """With the crystal's direction `normal` along x and `up` along z; or by Bunge's angles, or a quaternion."""
        keys = _checked("left", {"normal": normal, "up": up, "euler": euler, "quaternion": quaternion})
        if len(keys.keys() - {"up"}) != 1 or ("up" in keys and "normal" not in keys):
            raise InputError("oriented takes one of normal (with or without up), euler and quaternion")
        if "up" in keys:
            values.require_perpendicular("normal", keys["normal"], "up", keys["up"])
        return replace(self, turn=turn_of(Side(**keys)))._named("grain", keys)

    def translated(self, translation: Sequence[float]) -> "Grain":
        """With this added to t in φ₀(Rr + t), so in the crystal's frame; or to a quasicrystal's phases."""
        return super().translated(values.checked("translation", values.translation, translation))

    def bicrystal(
        self,
        *,
        axis: Indices | None = None,
        sigma: int | str | None = None,
        angle: float | str | None = None,
        plane: Indices | None = None,
    ) -> tuple["Grain", "Grain"]:
        """The left and the right grain of the boundary that these keys of a [boundary] table name."""
        keys = _checked("boundary", {"axis": axis, "sigma": sigma, "angle": angle, "plane": plane})
        if "sigma" in keys and "angle" in keys:
            raise InputError("give either sigma or angle, not both")
        if self.bulk.liquid:
            raise InputError("a liquid has no orientation, and so no boundary with itself")
        turns = turns_of(BoundaryName(**keys), self.bulk)
        return replace(self, turn=turns.left)._named("left", keys), replace(self, turn=turns.right)._named(
            "right", keys
        )

    def _named(self, table: str, keys: dict[str, Any]) -> "Grain":
        return replace(self, _naming=_Naming(self.turn, table, keys))

    def _keys(self, table: str) -> dict[str, Any] | None:
        naming = self._naming
        return naming.keys if naming and naming.turn is self.turn and naming.table == table else None


def orientation_settings(left: Grain, right: Grain) -> dict[str, Any]:
    """The tables of a case file that give two grains their turns, in the user's own terms where that is possible."""
    named = left._keys("left")
    if named and (right.bulk.liquid or named == right._keys("right")):
        return {"boundary": named}
    return {"left": _own_keys(left), "right": _own_keys(right)}


def _own_keys(grain: Grain) -> dict[str, Any]:
    unturned = np.array_equal(grain.turn, np.eye(3))
    return grain._keys("grain") or ({"angle": 0.0} if unturned else {"normal": grain.turn[0], "up": grain.turn[2]})


def paired(left: grain.Bulk, right: grain.Bulk) -> tuple[Grain, Grain]:
    return Grain(left, _partner=right), Grain(right, _partner=left)


def are_paired(left: Grain, right: Grain) -> bool:
    return left._partner is right.bulk


def _checked(table: str, given: dict[str, Any], optional: bool = True) -> dict[str, Any]:
    given = {key: value for key, value in given.items() if value is not None or not optional}
    clean = {key: values.checked(key, TABLES[table][key], value) for key, value in given.items()}
    for note in filter(None, map(doubt, given, given.values())):
        warnings.warn(note, stacklevel=3)
    return clean
