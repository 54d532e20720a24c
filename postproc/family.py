"""Several boundaries in order of what varies among them: an angle if one does, or else any other key."""

import math
from collections.abc import Sequence
from typing import Any

from pgb.case.schema import Case
from postproc.analysis import Analysis, pairs
from postproc.spectral import bulk_indices

TILT, MISORIENTATION, TWIST = "tilt angle θ (degrees)", "misorientation (degrees)", "twist angle (degrees)"


def symmetric_tilt(case: Case) -> float | None:
    """θ, if the grains are turned by −θ and θ about one axis."""
    left, right = case.left, case.right
    if left.angle is None or right.angle is None or left.axis != right.axis:
        return None
    return right.angle if math.isclose(left.angle, -right.angle, abs_tol=1e-12) else None


def _settings(analysis: Analysis) -> dict[str, Any]:
    """What may vary, the likeliest first."""
    case, result = analysis.result.case, analysis.result
    if case is None:
        return {}
    tilt = symmetric_tilt(case)
    # A sweep may mix tilts that were named by θ and by Σ.
    whole = case.boundary.angle if tilt is None else 2 * tilt
    settings: dict[str, Any] = {
        TILT: None if tilt is None else math.degrees(tilt),
        MISORIENTATION: None if whole is None else math.degrees(whole),
        TWIST: math.degrees(case.right.twist) if case.right.twist == -case.left.twist else None,
    }
    tables = case.tables()
    for table in ("boundary", "right", "left", "model", "grid", "bulk", "solver"):
        for key, value in tables[table].items():
            if key in ("angle", "twist", "inclination"):
                settings[f"{table}.{key} (degrees)"] = math.degrees(value)
            elif key == "quaternion":
                settings["smallest misorientation (degrees)"] = result.summary.get("geometry", {}).get("angle_deg")
            elif isinstance(value, tuple):
                settings |= {f"{table}.{key}[{place}]": entry for place, entry in enumerate(value)}
            else:
                settings[f"{table}.{key}"] = value
    return settings | {"modes": len(result.indices)}


class Family:
    """`places` are the members' positions on an axis named `parameter`; `labels` tell them apart."""

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        settings = [_settings(analysis) for analysis in analyses]
        columns = {key: [each.get(key) for each in settings] for key in settings[0]}
        varying = (
            key
            for key, column in columns.items()
            if all(type(value) in (int, float) for value in column) and len(set(column)) > 1
        )
        self.parameter = next(varying, "file")
        self.numeric = self.parameter in columns
        places: list[Any] = columns.get(self.parameter, list(range(len(analyses))))
        order = sorted(range(len(analyses)), key=places.__getitem__)
        self.members = [analyses[position] for position in order]
        self.places: list[float] = [places[position] for position in order]
        numbers = [f"{place:.4g}" for place in self.places]
        self.connected = self.numeric and len(set(numbers)) == len(numbers)  # one curve runs through them all
        self.labels = numbers if self.connected else [member.name for member in self.members]

    def comparable(self) -> list["Family"]:
        """The groups within which an index means the same, largest first."""
        groups: dict[object, list[Analysis]] = {}
        for member in self.members:
            case, grains = member.result.case, member.result.grains
            kind = case and (case.preset, case.left.phase, case.right.phase)
            dimension = member.result.indices.shape[1]
            # A commensurate angle has a lattice of its own, which shows in the indices of its grains' leading waves.
            strongest = max((grain.strongest for grain in grains), default=abs(member.result.slices[[0, -1]]).max())
            leading = frozenset(pairs(bulk_indices(member.result, max(strongest / 2, member.threshold))))
            groups.setdefault((dimension, kind, leading), []).append(member)
        return [Family(group) for group in sorted(groups.values(), key=len, reverse=True)]
