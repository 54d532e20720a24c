"""Several boundaries in order of what varies among them: an angle if one does, or else any other key."""

import math
import re
from collections.abc import Sequence
from typing import Any

from pgb.case.model import flat
from pgb.case.schema import Case
from pgb.study.axes import LISTED
from postproc.analysis import Analysis, pairs
from postproc.spectral import bulk_indices

TILT, MISORIENTATION, TWIST = "tilt angle θ (degrees)", "misorientation (degrees)", "twist angle (degrees)"
_TURNS = "left.angle", "right.angle", "boundary.angle"
_STANDS_FOR = {TILT: _TURNS, MISORIENTATION: _TURNS, TWIST: ("left.twist", "right.twist")}
# The keys that say what γ is the energy of, apart from the boundary's geometry.
_PHYSICS = re.compile(r"(model|bulk|phases)\..*|(left|right)\.phase|solver\.(free|mass)|grid\.L")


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
        for key, value in flat(tables[table]).items():
            if key in ("angle", "twist", "inclination"):
                settings[f"{table}.{key} (degrees)"] = math.degrees(value)
            elif key in ("quaternion", "euler"):
                settings["smallest misorientation (degrees)"] = result.summary.get("geometry", {}).get("angle_deg")
            elif isinstance(value, tuple):
                settings |= {f"{table}.{key}[{place}]": entry for place, entry in enumerate(value)}
            else:
                settings[f"{table}.{key}"] = value
    return settings | {"modes": len(result.indices)}


def _differing(cases: Sequence[Case | None]) -> dict[str, list[Any]]:
    """Each key in which the cases differ, with its value in each. One that cannot be read has no say."""

    def keys(case: Case) -> dict[str, Any]:
        tables, used = case.tables(), (case.left.phase, case.right.phase)
        own = {f"phases.{name}": table for name, table in tables.pop("phases").items() if name in used}
        return flat(tables | own)

    known = [keys(case) if case else {} for case in cases]
    columns = {key: [each.get(key) for each in known] for key in {key: None for each in known for key in each}}
    return {key: column for key, column in columns.items() if len({each.get(key) for each in known if each}) > 1}


class Family:
    """`places` are the members' positions on an axis named `parameter`; `labels` tell them apart.

    `others` has the values of each further key that varies, and `mixed` names those that change the physics.
    """

    def __init__(self, analyses: Sequence[Analysis]) -> None:
        settings = [_settings(analysis) for analysis in analyses]
        columns = {key: [each.get(key) for each in settings] for key in settings[0]}
        varying = (
            key
            for key, column in columns.items()
            if all(type(value) in (int, float) for value in column) and len(set(column)) > 1
        )
        # The rows of a list lie on no curve, unless they differ in one number alone.
        listed = all(each.result.path.name.startswith(LISTED) for each in analyses)
        scattered = listed and len(_differing([each.result.case for each in analyses])) > 1
        self.parameter = "file" if scattered else next(varying, "file")
        self.numeric = self.parameter in columns
        places: list[Any] = columns.get(self.parameter, list(range(len(analyses))))
        order = sorted(range(len(analyses)), key=places.__getitem__)
        self.members = [analyses[position] for position in order]
        self.places: list[float] = [places[position] for position in order]
        shown = _STANDS_FOR.get(self.parameter, [self.parameter.removesuffix(" (degrees)")])
        differing = _differing([member.result.case for member in self.members])
        self.others = {key: column for key, column in differing.items() if key not in shown}
        self.mixed = [key for key in self.others if _PHYSICS.fullmatch(key) and key != self.parameter.partition("[")[0]]
        numbers = [f"{place:.4g}" for place in self.places]
        # Whether one curve runs through them all.
        self.connected = self.numeric and len(set(numbers)) == len(numbers) and not self.mixed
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
