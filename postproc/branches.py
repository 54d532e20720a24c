"""A boundary's structures, followed from each value of a model's parameter to the next, and its phase transitions."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from pgb.physics.cells import periods_text

Minimum = dict[str, Any]
Branch = dict[int, Minimum]  # by the place of each result that saw it

_FOLLOWED = 0.5  # in the signature: a step of the parameter moves it by less, and another structure differs by more


class Transition(NamedTuple):
    below: int  # the branches that are lowest on either side
    above: int
    between: tuple[float, float]
    crossing: float | None  # of their γ, if both were seen on both sides


def branches(minima: Sequence[list[Minimum]]) -> list[Branch]:
    """From each result's minima. A branch may skip a result whose starts happened to miss it."""
    found: list[Branch] = []
    for place, states in enumerate(minima):
        pairs = sorted(
            (math.dist(last["signature"], state["signature"]), number, rank)
            for number, last in enumerate(branch[max(branch)] for branch in found)
            for rank, state in enumerate(states)
            if last["periods"] == state["periods"]
        )
        left = dict(enumerate(states))
        for distance, number, rank in pairs:
            if distance < _FOLLOWED and rank in left and place not in found[number]:
                found[number][place] = left.pop(rank)
        found += [{place: state} for state in left.values()]
    return found


def transitions(found: Sequence[Branch], places: Sequence[float]) -> list[Transition]:
    def lowest(place: int) -> int:
        return min((branch[place]["gamma"], number) for number, branch in enumerate(found) if place in branch)[1]

    changes = []
    for before, after in pairwise(range(len(places))):
        if (one := lowest(before)) != (other := lowest(after)):
            between, crossing = (places[before], places[after]), None
            if before in found[other] and after in found[one]:
                first, last = (found[other][at]["gamma"] - found[one][at]["gamma"] for at in (before, after))
                crossing = between[0] + (between[1] - between[0]) * first / ((first - last) or 1)
            changes.append(Transition(one, other, between, crossing))
    return changes


class Phases(NamedTuple):
    places: Sequence[float]
    branches: list[Branch]
    names: dict[int, str]  # of those that are somewhere the lowest, or the lowest of one period
    transitions: list[Transition]

    @classmethod
    def of(cls, minima: Sequence[list[Minimum]], places: Sequence[float]) -> "Phases":
        found = branches(minima)
        plain = [[state for state in states if state["periods"] == 1] for states in minima]
        lowest = [min(states, key=lambda state: state["gamma"]) for states in (*minima, *plain) if states]
        shown = {n: state for state in lowest for n, branch in enumerate(found) if state in branch.values()}
        names = {n: f"{rank}: {periods_text(state['periods'])}" for rank, (n, state) in enumerate(shown.items(), 1)}
        return cls(places, found, names, transitions(found, places))
