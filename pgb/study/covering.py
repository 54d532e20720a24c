"""`--cover`: the boundaries to which a function of all five angles is best fitted."""

from typing import Any

from pgb.bulk.grains import bulks_of
from pgb.case import sources, values
from pgb.case.schema import Case
from pgb.case.sources import Settings
from pgb.errors import InputError
from pgb.function.cover import MOST_BOUNDARIES, cover
from pgb.parallel.ranks import Ranks
from pgb.physics.grain import Grain
from pgb.physics.snapping import can_snap


def cover_settings(case: Case, wanted: Any, ranks: Ranks) -> list[Settings]:
    """Collective. The orientations of each boundary."""
    count = values.checked("--cover", values.integer(1, MOST_BOUNDARIES), wanted)
    left, right = bulks_of(case, ranks)
    if not can_snap(Grain(left), Grain(right)):
        raise InputError(
            f"--cover takes two grains of one cubic, square or 2D hexagonal crystal, and these are {case.left.phase} "
            f"and {case.right.phase}" + "; --random K gives boundaries to fit to" * (left.phase == right.phase)
        )
    pairs = ranks.on_root(lambda: cover(left, count))
    if len(pairs) < count:
        raise InputError(f"--cover {count} is too many: {case.left.phase} has {len(pairs)} boundaries to choose from")
    keys = ("normal", 0), ("up", 2)
    return [
        sources.from_mapping(
            {f"{side}.{key}": turn[row].tolist() for side, turn in zip(("left", "right"), pair) for key, row in keys}
        )
        for pair in pairs
    ]
