"""A function's file. See docs/reference/function.md."""

import json
import os
from pathlib import Path

import h5py
import numpy as np

from pgb.errors import InputError
from pgb.files import hdf5
from pgb.files.paths import as_path
from pgb.function.features import POWERS, WIDTHS, Boundaries
from pgb.function.process import Kernel, Process
from pgb.version import __version__
from postproc.function.energy import EnergyFunction, Samples
from postproc.function.material import ARRAYS, Material

FUNCTION_VERSION = 1  # it also stands for the features and the kernel: to change those is to change the format
_KERNEL_NUMBERS, _PROCESS_ARRAYS = ("linear", "bumps", "noise"), ("centres", "weights", "explaining")


def write_function(function: EnergyFunction, path: Path) -> None:
    material, process, samples = function.material, function.process, function.samples
    facts = {name: getattr(material, name) for name in ("phase", "source", "settings", "si")}
    facts |= {name: getattr(process.kernel, name) for name in _KERNEL_NUMBERS}
    facts |= {"scale": function.scale, "widening": function.widening, "pgb": __version__}
    arrays = {f"crystal/{name}": getattr(material, name) for name in ARRAYS}
    arrays |= {f"process/{name}": getattr(process, name) for name in _PROCESS_ARRAYS}
    arrays |= {"process/shift": process.kernel.shift, "process/stretch": process.kernel.stretch}
    arrays |= {f"samples/{name}": array for name, array in samples.boundaries._asdict().items()}
    arrays |= {"samples/gamma": samples.gamma, "samples/errors": samples.errors, "samples/left_out": function.left_out}
    with hdf5.for_writing(path, new=True) as file:
        hdf5.write_attributes(
            file, {"format_version": FUNCTION_VERSION, "kind": "function", "facts": json.dumps(facts)}
        )
        for name, array in arrays.items():
            hdf5.write_array(file, name, array)


def load_function(path: str | os.PathLike[str]) -> EnergyFunction:
    """Read what `postproc fit` wrote. Whatever is wrong with the file becomes an InputError that says which."""
    path = as_path(path)

    def reader(file: h5py.File) -> EnergyFunction:
        texts = hdf5.read_attributes(file)
        if texts.get("kind") != "function":
            raise InputError(f"{path} holds no fitted function; `postproc fit` makes one from results")
        if (version := int(texts["format_version"])) > FUNCTION_VERSION:
            raise InputError(
                f"{path} has the newer format version {version}, and this pgb reads {FUNCTION_VERSION}; upgrade pgb"
            )
        return _function(file, json.loads(texts["facts"]))

    return hdf5.read(path, reader, reader)


def _function(file: h5py.File, facts: dict) -> EnergyFunction:
    def arrays(group: str, *names: str) -> list[np.ndarray]:
        found = [hdf5.numbers(file[group], name)[()] for name in names]
        if not all(np.isfinite(array).all() for array in found):
            raise ValueError("it holds NaN or infinity")
        return found

    si = facts["si"] and (float(facts["si"][0]), str(facts["si"][1]))
    words = {"phase": str(facts["phase"]), "source": str(facts["source"]), "settings": dict(facts["settings"])}
    material = Material(**dict(zip(ARRAYS, arrays("crystal", *ARRAYS))), **words, si=si)  # type: ignore[arg-type]
    shift, stretch = arrays("process", "shift", "stretch")
    kernel = Kernel(shift, stretch, *(float(facts[name]) for name in _KERNEL_NUMBERS))
    process = Process(kernel, *arrays("process", *_PROCESS_ARRAYS))
    turns, normals, gamma, errors, left_out = arrays("samples", *Boundaries._fields, "gamma", "errors", "left_out")
    inputs, centres, count = len(material.shells) * 2 * len(WIDTHS) * POWERS, len(process.weights), len(gamma)
    shapes = [array.shape for array in (shift, stretch, process.centres, process.explaining, turns, normals, left_out)]
    if shapes != [(inputs,), (inputs,), (centres, inputs), (centres, centres), (count, 3, 3), (count, 3), (count,)]:
        raise ValueError("the shapes of its arrays disagree")
    samples = Samples(Boundaries(turns, normals), gamma, errors)
    return EnergyFunction(material, process, float(facts["scale"]), float(facts["widening"]), samples, left_out)
