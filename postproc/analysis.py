"""One result with the user's thresholds, and what the tables and figures share."""

from functools import cached_property

from pgb.arrays import Integers
from pgb.case import values
from pgb.physics.oscillation import DEFAULT_RHO
from postproc.order import disordered_width
from postproc.result import Result, as_threshold
from postproc.spectral import DEFAULT_THRESHOLD, bulk_indices, primary_indices
from postproc.width import Interface, as_rho, interface


class Analysis:
    def __init__(self, result: Result, name: str, threshold: float = DEFAULT_THRESHOLD, rho: float = DEFAULT_RHO):
        self.result, self.name = result, name
        self.threshold = values.checked("threshold", as_threshold, threshold)
        self.rho = values.checked("rho", as_rho, rho)

    @cached_property
    def bulk(self) -> Integers:
        return bulk_indices(self.result, self.threshold)

    @cached_property
    def primary(self) -> Integers:
        return primary_indices(self.result, 0.0, self.threshold)

    @cached_property
    def interface(self) -> Interface:
        return interface(self.result, self.rho, self.threshold)

    @cached_property
    def disordered_width(self) -> float | None:
        """None for a file without its grains."""
        return disordered_width(self.result) if len(self.result.grains) == 2 else None


def pair(index: list[int] | tuple[int, ...]) -> tuple[int, ...]:
    """One name for both k and −k."""
    return max(tuple(index), tuple(-k for k in index))


def pairs(indices: Integers) -> set[tuple[int, ...]]:
    return {pair(index) for index in indices.tolist()}
