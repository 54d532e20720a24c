"""What the race remembers of one start."""

import math
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from pgb import tuning
from pgb.parallel.ranks import Ranks
from pgb.physics import cells
from pgb.search.state import State
from pgb.slab.core import signature_of
from pgb.slab.tidying import least_cell

STRAYED = "a molten layer stayed liquid, or froze into a third grain or another phase"


class Round(IntEnum):
    ROUGH = 0  # until it is plain where a start is heading
    RANKED = 1  # on the same coarse grid, until the states can be told apart
    REFINED = 2  # on a grid that meets the accuracy


class Mark(NamedTuple):
    """What is remembered of a state after a round."""

    gamma: float
    error: float  # of its descent, and once it is refined of its grid too
    periods: int
    signature: list[float]  # none in the checkpoints of the first releases
    translation: list[float]
    excess_mass: float | None
    finished: bool = False
    stable: bool | None = None

    @classmethod
    def of(cls, state: State, error: float, finished: bool, ranks: Ranks) -> "Mark":
        periods = cells.periods(least_cell(state.field, ranks))
        facts = periods, signature_of(state.field, ranks), state.translation, state.excess_mass
        return cls(state.gamma, error, *facts, finished, state.stable)

    def distance(self, other: "Mark") -> float:
        return math.hypot(*(ours - theirs for ours, theirs in zip(self.signature, other.signature)))

    def resembles(self, other: "Mark") -> bool:
        return self.periods == other.periods and self.distance(other) <= tuning.SAME_SIGNATURE


@dataclass(frozen=True)
class Entry:
    start: int
    marks: dict[Round, Mark] = field(default_factory=dict)
    twin: int | None = None  # the start that has the same state, and runs for both
    fault: str | None = None  # why it is no boundary of the case
    work: int = 0  # of its rounds among the other starts

    @property
    def round(self) -> Round:
        return max(self.marks)

    @property
    def mark(self) -> Mark:
        return self.marks[self.round]

    @property
    def coarse(self) -> Mark | None:
        return self.marks.get(Round.RANKED) or self.marks.get(Round.ROUGH)
