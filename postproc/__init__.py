"""Serial analysis of pgb's result files. docs/reference/python.md is the manual.

    result = postproc.load("run.h5")
    result.field(x, y), postproc.primary_indices(result), postproc.interface(result).width

The names in `__all__` are the public interface; the submodules are internal.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pgb.errors import InputError
    from postproc.atom_export import export_atoms
    from postproc.export import export_vti
    from postproc.function.energy import Energies, EnergyFunction
    from postproc.function.storage import load_function
    from postproc.function.tasks import fit_function
    from postproc.report.build import write_report
    from postproc.result import Result, load
    from postproc.spectral import bulk_combinations, bulk_indices, primary_error, primary_indices
    from postproc.structure.dislocations import Dislocations, dislocations
    from postproc.width import Interface, interface

__all__ = [
    "Dislocations",
    "Energies",
    "EnergyFunction",
    "InputError",
    "Interface",
    "Result",
    "bulk_combinations",
    "bulk_indices",
    "dislocations",
    "export_atoms",
    "export_vti",
    "fit_function",
    "interface",
    "load",
    "load_function",
    "primary_error",
    "primary_indices",
    "write_report",
]
# SciPy comes only with the second line, and Matplotlib with the last name.
_HOMES = (
    *("result", "spectral", "width", "export"),
    *("function.energy", "function.storage", "function.tasks", "structure.dislocations", "atom_export", "report.build"),
)


def __getattr__(name: str) -> Any:
    # On first use, so that the command line can set the BLAS threads before NumPy loads.
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"postproc.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'postproc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
