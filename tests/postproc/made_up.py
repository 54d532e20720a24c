"""Result files that hold only what the format promises, with a field given by formulas."""

import h5py
import numpy as np
from numpy.polynomial.legendre import leggauss


def write(path, profiles, projection, L=60.0, N=200, case=""):
    """`profiles` maps each stored index to φ̂ as a function of x."""
    points, weights = leggauss(2 * N)
    with h5py.File(path, "w") as file:
        file.attrs.update(format_version=1, case=case)
        file["x"], file["weights"] = L * points, L * weights
        file["projection"] = np.array(projection, float).reshape(2, -1)
        file["indices"] = np.array(list(profiles), int).reshape(len(profiles), -1)
        columns = [np.broadcast_to(profile(L * points), 2 * N) for profile in profiles.values()]
        file["phi_hat"] = np.array(columns, complex).T
    return path


def one_mode(path, intensity):
    """A single bulk mode of this intensity, whose phase runs along x like a tilted grain's."""
    return write(path, {(0,): lambda x: 0, (1,): lambda x: intensity(x) * np.exp(0.4j * x)}, [[0.8], [0]])


def bare_copy(source, path):
    """A real result without its summary, history, grains and checksums."""
    with h5py.File(source) as whole, h5py.File(path, "w") as bare:
        bare.attrs.update({name: whole.attrs[name] for name in ("format_version", "case")})
        for name in ("x", "weights", "projection", "indices", "phi_hat"):
            bare[name] = whole[name][()]
    return path
