"""How far a snap may have moved γ, judged by how far it moved the gaps between the grains' waves."""

import math
from typing import Any, NamedTuple

import numpy as np

from pgb.bulk.grains import placed
from pgb.case.schema import Case
from pgb.function.features import POWERS, WIDTHS, Boundaries, features_of
from pgb.function.shells import shells_of
from pgb.physics.bicrystal import Bicrystal
from pgb.physics.grain import Grain
from pgb.physics.scales import typical_gamma

# The shares of a general boundary's γ that go with a unit change in the cost of the first shell's gaps in space, of
# those in the plane, and of the other shells'; and with a radian. They were set on bcc at r = −0.2, and
# benchmarks/snap_error.py tries them on others.
_SLOPES = 1.5, 0.25, 0.45, 0.25
_CUSP = 0.07  # of that γ; between general boundaries the estimate stays below it
IN_A_CUSP = (
    "the snap fell into a cusp, so γ may be well below that of the boundary as given; see snap_error, "
    "and take a smaller snap or a fitted function"
)


class SnapDoubt(NamedTuple):
    share: float  # of a general boundary's γ
    typical: float  # a guess at that γ, for a boundary so deep in a cusp that its own says nothing of it
    warnings: list[str]

    def facts(self, gamma: float) -> dict[str, Any]:
        return {"snap_error": self.share * max(gamma, self.typical)}


def snap_doubt(case: Case, left: Grain, right: Grain) -> SnapDoubt | None:
    """If these grains are the case's own, snapped."""
    if not left.snap:
        return None
    turns = np.array([[grain.turn for grain in pair] for pair in (placed(case, left.bulk, right.bulk), (left, right))])
    features = features_of(shells_of(left.bulk.projection, left.bulk.seeds), Boundaries.between(*turns.swapaxes(0, 1)))
    given, snapped = features.reshape(2, -1, 2, len(WIDTHS), POWERS)[:, :, :, 1]  # [shell, kind of gap, m]
    changes = np.linalg.norm(given - snapped, axis=2)
    share = math.hypot(*np.multiply(_SLOPES, [*changes[0], changes[1:].mean(), left.snap.angle]))
    falls = share > _CUSP and given[..., 0].sum() > snapped[..., 0].sum()
    return SnapDoubt(share, typical_gamma(Bicrystal(left, right, 1)), [IN_A_CUSP] * bool(falls))


def snap_facts(case: Case, left: Grain, right: Grain, gamma: float) -> dict[str, Any]:
    """For the summary."""
    return doubt.facts(gamma) if (doubt := snap_doubt(case, left, right)) else {}


def own_snap(row: dict[str, Any], doubt: SnapDoubt | None) -> dict[str, Any]:
    """For a row of a list, whose result may be that of another row, which was snapped from elsewhere or not at all."""
    if "gamma" not in row or not (doubt or "snap_error" in row):
        return {}
    warnings = [warning for warning in row.get("warnings", []) if warning != IN_A_CUSP]
    return {"warnings": warnings, "message": "; ".join(warnings)} | (
        doubt.facts(row["gamma"]) if doubt else {"snap_error": None}
    )
