"""What a plot needs to know of each boundary."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pgb.arrays import Reals
from pgb.case.units import Scale, scales_of

_LONGEST_PLANE = 10  # characters; a longer label would leave the figure


@dataclass(frozen=True, eq=False)
class Samples:
    gamma: Reals
    error: Reals
    short: np.ndarray  # unstable, unfinished, or less accurate than was asked
    sigma: np.ndarray  # 0 where there is none
    labels: np.ndarray
    planes: np.ndarray  # the left grain's, as text; empty where it has no whole indices
    scale: Scale = field(default_factory=Scale)  # which γ and its error have been brought to

    @classmethod
    def of(cls, rows: Sequence[dict[str, Any]]) -> "Samples":
        """From rows of summary.csv, each with the `accuracy` that it was asked for."""
        gamma, error = (np.array([row.get(key) or 0.0 for row in rows], float) for key in ("gamma", "gamma_error"))
        short = [
            row.get("stable") is False or not row["converged"] or size > row["accuracy"]
            for row, size in zip(rows, error)
        ]
        sigma = np.array([row.get("sigma") or 0 for row in rows])
        planes = [plane_text(row.get("plane_left")) for row in rows]
        labels = [
            f"Σ{each} {plane * (len(plane) <= _LONGEST_PLANE)}".strip() * bool(each)
            for each, plane in zip(sigma, planes)
        ]
        scale, _ = scales_of(*rows)
        columns = np.array(short, bool), sigma, np.array(labels), np.array(planes)
        return cls(scale.factor * gamma, scale.factor * error, *columns, scale)

    def __getitem__(self, chosen: np.ndarray) -> "Samples":
        return replace(self, **{name: column[chosen] for name, column in vars(self).items() if name != "scale"})


def plane_text(plane: Sequence[float] | None) -> str:
    if not plane or not all(isinstance(index, int) for index in plane):
        return ""
    return f"({('' if all(0 <= index < 10 for index in plane) else ' ').join(map(str, plane))})".replace("-", "−")
