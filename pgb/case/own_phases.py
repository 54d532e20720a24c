"""Checking a phase that the user defines."""

import math
from collections.abc import Mapping
from typing import Any

from pgb.errors import InputError
from pgb.physics.phases import Phase


def own_phase(name: str, keys: Mapping[str, Any]) -> Phase:
    """From keys of the right kinds."""
    table = f"phases.{name}"
    for key in ("projection", "waves"):
        if key not in keys:
            raise InputError(f"[{table}] needs the key {key}")
    phase = Phase(name, **keys)
    if len({len(row) for row in (*phase.projection, *phase.waves)}) > 1:
        raise InputError(f"[{table}]: the three rows of projection and all the waves must have the same length")
    if phase.amplitudes is not None and (len(phase.amplitudes) != len(phase.waves) or not all(phase.amplitudes)):
        raise InputError(f"{table}.amplitudes needs one number other than 0 for each of the {len(phase.waves)} waves")
    for wave in phase.waves:
        if math.hypot(*(sum(p * k for p, k in zip(row, wave)) for row in phase.projection)) < 1e-6:
            raise InputError(f"{table}.waves: {list(wave)} has the wave vector 0")
    return phase
