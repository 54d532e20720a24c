"""An independent value of the free γ: two equal boundaries in one periodic cell of the plane, by plain FFTs.

It shares no code with pgb. The cell's vector across the boundaries is free, and so is the mass.
"""

import numpy as np
from scipy.optimize import minimize


class Cell:
    """A field on a grid of the cell with the edges (width, shear) and (0, height)."""

    def __init__(self, model, shape, height):
        self.model, self.shape, self.height = model, shape, height
        self.across, self.along = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")

    def vectors(self, width, shear):
        ky = 2 * np.pi * self.along / self.height
        return (2 * np.pi * self.across - ky * shear) / width, ky

    def stiffness(self):
        roots = np.polynomial.Polynomial.fromroots(np.square(self.model["scales"]))
        return self.model.get("c", 1) * roots**2

    def grand_potential(self, phi, width, shear, mu):
        """Its density, with the derivatives by the field and by the square of each wave vector."""
        epsilon, alpha = self.model["epsilon"], self.model["alpha"]
        kx, ky = self.vectors(width, shear)
        squares, spectrum, stiffness = kx**2 + ky**2, np.fft.fft2(phi, norm="forward"), self.stiffness()
        local = phi * (-mu + phi * (-epsilon / 2 + phi * (-alpha / 3 + phi / 4)))
        force = (
            np.fft.ifft2(stiffness(squares) * spectrum, norm="forward").real
            - mu
            + phi * (-epsilon + phi * (phi - alpha))
        )
        power = abs(spectrum) ** 2 / 2
        return np.sum(stiffness(squares) * power) + local.mean(), force, stiffness.deriv()(squares) * power


def hexagons(model):
    """The wave number free of stress, the grand potential, μ, and the leading amplitude, at zero mean density."""

    def solved(q):
        cell = Cell(model, (25, 25), 4 * np.pi / (q * np.sqrt(3)))
        width, shear = 2 * np.pi / q, cell.height / 2
        u, v = np.meshgrid(*[2 * np.pi * np.arange(25) / 25] * 2, indexing="ij")
        phi = 0.3 * (np.cos(u) + np.cos(v) + np.cos(u + v))
        kx, ky = cell.vectors(width, shear)
        damping = 1 / (cell.stiffness()(kx**2 + ky**2) + 1.5)
        damping[0, 0] = 0
        for _ in range(300):
            energy, force, by_squares = cell.grand_potential(phi, width, shear, 0)
            phi = phi - np.fft.ifft2(damping * np.fft.fft2(force)).real
        return np.sum(by_squares * (kx**2 + ky**2)), energy, force.mean(), abs(np.fft.fft2(phi, norm="forward")[1, 0])

    before, q = 1.0, 0.995
    for _ in range(6):
        stresses = solved(before)[0], solved(q)[0]
        if stresses[0] != stresses[1]:
            before, q = q, q - stresses[1] * (q - before) / (stresses[1] - stresses[0])
    return q, *solved(q)[1:]


def tilt_gamma(model, m, n, width, points=2.4):
    """γ and the excess mass for hexagons turned by ±θ, with tan θ = m√3/n, in a cell of about this width.

    The grid has so many `points` a radian of the leading waves.
    """
    q, bulk, mu, amplitude = hexagons(model)
    angles = np.arctan(m * np.sqrt(3) / n) + np.pi / 3 * np.arange(3)
    kx, ky = q * np.cos(angles), q * np.sin(angles)
    # The three ky are as 2m : n + m : n − m.
    height = 2 * np.pi * 2 * m / np.gcd(2 * m, n + m) / ky[0]
    shape = [2 * round(length * q * points / 2) + 1 for length in (width, height)]
    cell = Cell(model, shape, height)
    x, y = np.meshgrid(*(np.arange(n) / n * length for n, length in zip(shape, (width, height))), indexing="ij")
    size = np.sqrt(x.size)
    scale = 1 / np.sqrt(cell.stiffness()(sum(k**2 for k in cell.vectors(width, 0))) + 0.3)

    def smoothed(values):
        return np.fft.ifft2(scale * np.fft.fft2(values.reshape(shape))).real

    def state(unknowns):
        return size * smoothed(unknowns[:-2]), width * (1 + unknowns[-2]), width * unknowns[-1]

    def gamma(unknowns):
        phi, across, shear = state(unknowns)
        density, force, by_squares = cell.grand_potential(phi, across, shear, mu)
        waves = cell.vectors(across, shear)
        by_width = density - bulk - 2 * np.sum(by_squares * waves[0] ** 2)
        by_shear = -2 * np.sum(by_squares * waves[0] * waves[1])
        gradient = [*(across * smoothed(force).ravel() / size), width * by_width, width * by_shear]
        return across * (density - bulk) / 2, np.array(gradient) / 2

    # Each grain is even about its own centre, so a half turn there exchanges the two boundaries. They are set off the
    # mirror planes, lest they stay on a symmetric saddle.
    inner, outer = x - width / 2, (x + width / 2) % width - width / 2
    weight = (1 + np.tanh((width / 4 + 1 - abs(inner)) / 3)) / 2
    grains = [
        sum(2 * amplitude * np.cos(sign * a * centred + b * y) for a, b in zip(kx, ky))
        for sign, centred in ((1, inner), (-1, outer))
    ]
    phi = weight * grains[0] + (1 - weight) * grains[1]
    start = np.append(np.fft.ifft2(np.fft.fft2(phi) / scale).real.ravel() / size, [0, 0])
    options = {"maxiter": 4000, "maxcor": 20, "ftol": 1e-15, "gtol": 1e-9}
    end = minimize(gamma, start, jac=True, method="L-BFGS-B", options=options)
    phi, across, _ = state(end.x)
    return end.fun, across * phi.mean() / 2
