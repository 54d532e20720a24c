"""`--cover`: the boundaries to which a function of all five angles is best fitted."""

from typing import Any

from pgb.arrays import Reals
from pgb.bulk.grains import bulks_of
from pgb.case import sources, values
from pgb.case.merging import SIDES, is_key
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
    return [_settings(case, pair) for pair in pairs]


def _settings(case: Case, turns: tuple[Reals, Reals]) -> Settings:
    """With the phase, which the right grain may have had only from the [boundary] that these replace."""
    keys = ({"phase": case.left.phase, "normal": turn[0].tolist(), "up": turn[2].tolist()} for turn in turns)
    return {key: value for key, value in sources.from_mapping(dict(zip(SIDES, keys))).items() if is_key(key)}
