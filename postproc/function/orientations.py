"""Arrays of orientations and normals as a caller gives them, checked and taken a bounded number at a time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from pgb.arrays import Reals
from pgb.errors import InputError
from pgb.function.features import Boundaries

_CHUNK = 8192
_ROUNDED = 1e-2  # how far a matrix may be from a rotation, as one of three decimals is


class Given:
    def __init__(self, left: Any, right: Any, normal: Any) -> None:
        arrays = [_orientations("left", left), _orientations("right", right), _numbers("normal", normal)]
        if arrays[2].shape[-1:] != (3,):
            raise InputError(f"normal must have a last axis of 3, and has the shape {arrays[2].shape}")
        arrays[2] = arrays[2][..., None, :]
        try:
            self.shape = np.broadcast_shapes(*(array.shape[:-2] for array in arrays))
        except ValueError:
            shapes = ", ".join(str(array.shape[:-2]) for array in arrays)
            raise InputError(
                f"left, right and normal hold arrays of the shapes {shapes}, which do not broadcast"
            ) from None
        self.count = math.prod(self.shape)
        self._arrays = [np.broadcast_to(array, (1, *self.shape, *array.shape[-2:])) for array in arrays]

    def chunks(self) -> Iterator[tuple[slice, Reals, Boundaries]]:
        """Each with its place in the flattened whole, and the left grains' turns."""
        for start in range(0, self.count, _CHUNK):
            places = np.unravel_index(np.arange(start, min(start + _CHUNK, self.count)), (1, *self.shape))
            left, right, normals = (array[places].astype(float) for array in self._arrays)
            left = _turns("left", left)
            boundaries = Boundaries.between(left, _turns("right", right), _unit("normal", normals[:, 0]))
            yield slice(start, start + _CHUNK), left, boundaries


def _numbers(name: str, given: Any) -> np.ndarray:
    try:
        if (array := np.asarray(given)).dtype.kind in "iuf":
            return array
    except ValueError:
        pass
    raise InputError(f"{name} must be an array of real numbers")


def _orientations(name: str, given: Any) -> np.ndarray:
    """With two last axes: 3 × 3 for matrices, and 1 × 4 for quaternions."""
    array = _numbers(name, given.as_matrix() if isinstance(given, Rotation) else given)
    if array.shape[-1:] != (4,) and array.shape[-2:] != (3, 3):
        raise InputError(
            f"{name} has the shape {array.shape}, and must hold 3 × 3 matrices or quaternions; for Bunge's angles, "
            'pass scipy.spatial.transform.Rotation.from_euler("ZXZ", angles)'
        )
    return array[..., None, :] if array.shape[-1] == 4 else array


def _unit(name: str, vectors: Reals) -> Reals:
    largest = abs(vectors).max(axis=1, keepdims=True)
    if not (np.isfinite(largest) & (largest > 0)).all():
        raise InputError(f"{name} holds a vector that is zero or not finite")
    return vectors / largest / np.linalg.norm(vectors / largest, axis=1, keepdims=True)


def _turns(name: str, given: Reals) -> Reals:
    if given.shape[-1] == 4:
        return Rotation.from_quat(np.roll(_unit(name, given[:, 0]), -1, axis=1)).as_matrix()
    # A gap is a small difference of products, so even single precision's rounding would open it.
    while True:
        with np.errstate(all="ignore"):
            excess = given @ given.transpose(0, 2, 1) - np.eye(3)
        if not abs(excess).max() < _ROUNDED:
            raise InputError(f"{name} holds a 3 × 3 matrix that is no rotation; Euler angles are not taken as they are")
        if abs(excess).max() < 1e-14:
            return given
        given = given - excess @ given / 2
