"""A grain as Python users hold it: its methods take what a case file would, and check it."""

from collections.abc import Sequence

from pgb.case import values
from pgb.physics import grain


class Grain(grain.Grain):
    """A bulk phase with an orientation and a position. The methods return new grains."""

    def turned(self, angle: float | str, axis: Sequence[float] = (0, 0, 1)) -> "Grain":
        """Turned further, right-handed about `axis`."""
        axis = values.checked("axis", values.direction, axis)
        return super().turned(values.checked("angle", values.angle, angle), axis)

    def oriented(self, normal: Sequence[float], up: Sequence[float]) -> "Grain":
        """With the crystal's direction `normal` along x, and `up` along z."""
        normal, up = values.checked("normal", values.direction, normal), values.checked("up", values.direction, up)
        values.require_perpendicular("normal", normal, "up", up)
        return super().oriented(normal, up)

    def translated(self, translation: Sequence[float]) -> "Grain":
        """With this added to t in φ₀(Rr + t), so in the crystal's frame; or to a quasicrystal's phases."""
        return super().translated(values.checked("translation", values.translation, translation))
