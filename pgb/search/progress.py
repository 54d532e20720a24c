"""The record of a search: all that a resumed one needs beside the field. It is saved as JSON."""

from dataclasses import dataclass, field
from typing import Any

Record = dict[str, Any]


@dataclass
class Progress:
    iterations: int = 0
    inherited: bool = False  # whether start 0 was another result's field
    stages: list[Record] = field(default_factory=list)  # each descent: its start, L, N and modes
    states: list[Record] = field(default_factory=list)  # each stability test: its start, γ and curvature
    minima: list[Record] = field(default_factory=list)  # where each start has got to: see `standings.Entry`
    history: list[tuple[float, ...]] = field(default_factory=list)  # rows of `outcome.HISTORY`

    # Of the start that the field comes from.
    start: int = 0
    trial: int | None = None  # which of the plan's trial levels it is on, if any
    approached: bool = False  # whether its first steps from the blend are done
    tight: bool = False  # whether the grid has settled, so that the solve goes on to the full tolerance
    levels: list[Record] = field(default_factory=list)  # the grids so far, for the trend of γ
    slabs: list[Record] = field(default_factory=list)  # while L is being studied: each L so far, with N and γ
    length: Record | None = None  # the last such study: its slabs, modes and error

    def turn_to(self, start: int, trial: int | None) -> None:
        self.start, self.trial, self.approached, self.tight = start, trial, False, False
        self.levels, self.slabs, self.length = [], [], None
