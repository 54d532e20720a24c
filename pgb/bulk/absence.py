"""Saying, in the user's own parameters, that a phase does not exist."""

from pgb.errors import InputError
from pgb.physics.functional import Functional, letter_of
from pgb.physics.phases import Phase
from pgb.physics.uniform import UNBOUNDED


class Absent(InputError):
    """The model has no such phase."""

    @classmethod
    def melting(cls, functional: Functional, phase: Phase, mean: float) -> "Absent":
        what = f"melts to {letter_of(functional.names[0])} = {mean:g}; {functional.advice}"
        return cls(f"with {functional.label}, the bulk phase {phase.name} {what}")

    @classmethod
    def changing(cls, functional: Functional, phase: Phase, into: str) -> "Absent":
        what = f"loses its {'structure' if phase.sites else 'symmetry'} and turns into {into}; change the model"
        return cls(f"with {functional.label}, the bulk phase {phase.name} {what}")


class Runaway(Absent):
    @classmethod
    def of(cls, functional: Functional) -> "Runaway":
        return cls(
            f"with {functional.label}, {UNBOUNDED}: the fields grow without end; the potential needs a term that "
            "holds each of them"
            + ", and a filter that grows with k may allow only a coarser grid"
            * bool(functional.filters)
        )
