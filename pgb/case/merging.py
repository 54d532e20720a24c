"""Merging sources of settings. Later ones win, and a note tells of what they override without naming it.

Beside the keys of a case, settings may hold warnings, under "note.NAME"; the option that turned the grains, under
"option.angle" or "option.twist"; the files that structures came from and their sites' species, under "file.NAME" and
"species.NAME"; and a custom model's fields in their order, under "order.NAME".
"""

import re
from collections.abc import Sequence
from typing import Any

Settings = dict[str, Any]  # clean values by dotted key, such as "grid.L"
SIDES = "left", "right"
ORIENTATIONS = ("axis", "angle"), ("normal", "up"), ("euler",), ("quaternion",)
_BOUNDARY = tuple(f"boundary.{key}" for key in ("axis", "sigma", "angle", "plane"))
_WHOLE = ("normal", "euler", "quaternion")  # whoever sets one of these means to replace the orientation
_Z = (0.0, 0.0, 1.0)


def is_key(name: str) -> bool:
    """Whether a setting is a key of the case, and no remark on it."""
    return not name.startswith(("note.", "option.", "file.", "species.", "order.")) and not name.endswith(".where")


def _rivals() -> dict[str, set[str]]:
    """For each key, those that say the same in another way."""
    rivals: dict[str, set[str]] = {key: set() for key in _BOUNDARY}
    for side in SIDES:
        groups = [{f"{side}.{key}" for key in keys} for keys in ORIENTATIONS]
        for group in groups:
            rivals |= {key: set(_BOUNDARY).union(*groups) - group for key in group}
        for key in _BOUNDARY:
            rivals[key].update(*groups)
    rivals["boundary.normal"] = {*_BOUNDARY, *(f"{side}.{key}" for side in SIDES for key in ("normal", "up"))}
    for key in rivals["boundary.normal"]:
        rivals[key].add("boundary.normal")
    rivals["boundary.sigma"].add("boundary.angle")
    rivals["boundary.angle"].add("boundary.sigma")
    return rivals


RIVALS = _rivals()


def rivals_of(key: str) -> set[str]:
    """Those of an orientation, or a field's μ for its mean."""
    if held := re.fullmatch(r"(model(?:\.fields\.[^.]*)?)\.(mean|mu)", key):
        return {f"{held[1]}.{'mu' if held[2] == 'mean' else 'mean'}"}
    return RIVALS.get(key, set())


def merged(sources: Sequence[Settings]) -> Settings:
    settings: Settings = {}
    lost: dict[str, tuple[Any, str]] = {}  # the value, and what overrode it
    for place, source in enumerate(sources):
        option = source.get("option.angle")
        named = settings.keys() - {"boundary.plane"}  # alone, a plane names a twin
        if option and named.union(*sources[place + 1 :]).intersection(_BOUNDARY):
            source = _for_boundary_table(source, settings)
        for key in source:
            rivals = rivals_of(key) | ({key} if option and key.endswith(".axis") else set())
            for rival in sorted(rivals & settings.keys()):
                value = settings.pop(rival)
                if not _expected(rival, value, source):
                    lost[rival] = value, option or key
            for overridden in (key, *rivals):
                settings.pop(f"note.{overridden}", None)
            if key.endswith(".sites"):
                settings.pop(f"species.{key.removesuffix('.sites')}", None)
            if key.endswith((".angle", ".twist")) or key in RIVALS:
                settings.pop("option.twist" if key.endswith(".twist") else "option.angle", None)
        settings |= source
    return settings | _notes({key: loss for key, loss in lost.items() if settings.get(key) != loss[0]})


def _for_boundary_table(tilt: Settings, settings: Settings) -> Settings:
    """A tilt option gives a named boundary its angle, and leaves its axis and plane."""
    source = {"boundary.angle": 2 * tilt["right.angle"], "option.angle": tilt["option.angle"]}
    if "note.right.angle" in tilt:
        source["note.boundary.angle"] = tilt["note.right.angle"]
    if settings.get("boundary.plane") not in (None, settings.get("boundary.axis")):
        source["note.boundary.plane"] = (
            f"{tilt['option.angle']} sets boundary.angle and keeps boundary.plane, so the boundary need not be "
            "symmetric; leave out the plane for a symmetric tilt"
        )
    return source


def _expected(key: str, value: Any, source: Settings) -> bool:
    table, _, name = key.partition(".")
    if table == "model":
        return True
    if table == "boundary":
        return name in ("sigma", "angle") and bool(source.keys() & {"boundary.sigma", "boundary.angle"})
    along_z = name == "axis" and value[:2] == _Z[:2] and value[2] > 0
    return name == "angle" or along_z or any(f"{table}.{whole}" in source for whole in _WHOLE)


def _notes(lost: dict[str, tuple[Any, str]]) -> Settings:
    notes = {}
    for culprit in dict.fromkeys(culprit for _, culprit in lost.values()):
        keys = [key for key in lost if lost[key][1] == culprit]
        dropped = " and ".join(f"{key} = {_shown(lost[key][0])}" for key in keys)
        notes[f"note.dropped by {culprit}"] = (
            f"{culprit} turns the grains about z, so {dropped} is dropped; for another axis, "
            "set left.angle and right.angle, or give boundary.axis"
            if culprit.startswith("--")
            else f"{culprit} gives the orientation in another way, so {dropped} is dropped"
        ).replace(" is dropped", " are dropped" if len(keys) > 1 else " is dropped")
    return notes


def _shown(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return value if isinstance(value, str) else f"{value:g}"
