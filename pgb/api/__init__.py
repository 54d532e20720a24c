"""The Python interface. Under a launcher, every rank makes the same calls and gets the same numbers."""

from pgb.api.boundary import Boundary
from pgb.api.grain import Grain
from pgb.api.solving import coexist, solve, solve_bulk
from pgb.api.sweeping import sweep
from pgb.case.model import Model
from pgb.errors import InputError, SolverError
from pgb.physics.phases import Phase

__all__ = [
    "Boundary",
    "Grain",
    "InputError",
    "Model",
    "Phase",
    "SolverError",
    "coexist",
    "solve",
    "solve_bulk",
    "sweep",
]
