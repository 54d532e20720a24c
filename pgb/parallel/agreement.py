"""Making sure that all ranks were asked the same thing, since they would otherwise mix their cases in silence."""

import math
import reprlib
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from pgb.errors import InputError
from pgb.parallel.ranks import Ranks

T = TypeVar("T")
A_CASE_A_RANK = "All ranks must make the same call; for a case a rank, pass comm=MPI.COMM_SELF to solve"
PATIENCE_SECONDS = 60.0
_ROUNDING = 1e-12  # nodes of different makes may round a sine differently


def agreed(ranks: Ranks, call: str, check: Callable[[], T], advice: str = A_CASE_A_RANK) -> T:
    """What `check` returns on the first rank, once it has returned the same on all. Else all raise one InputError.

    `check` vets the arguments of `call` with no collective, and returns them in mappings, sequences, dataclasses and
    arrays. If it raises a PgbError on any rank, all raise that.
    """
    if ranks.size == 1:
        return check()
    _await_all(ranks, call, advice)
    mine = ranks.on_each(check)
    first_call, first = ranks.on_root(lambda: (call, mine))

    def compare() -> None:
        for name, theirs, ours in _differences({"the call": first_call, "": first}, {"the call": call, "": mine}):
            values = f"{_shown(theirs)} on rank 0, and {_shown(ours)} on rank {ranks.rank}"
            raise InputError(f"the ranks disagree in {call}: {name or 'the argument'} is {values}. {advice}")

    ranks.on_each(compare)
    return first


def _await_all(ranks: Ranks, call: str, advice: str) -> None:
    """A call that some ranks never make cannot be told from one that they are late for, but it can be named."""
    arrival, began = ranks.comm.Ibarrier(), time.monotonic()
    while not arrival.Test():
        waited = time.monotonic() - began
        if waited > PATIENCE_SECONDS:
            warnings.warn(f"still waiting for the other ranks to call {call}. {advice}", stacklevel=4)
            arrival.Wait()
            return
        time.sleep(min(waited / 100, 0.05))


def _differences(first: Any, second: Any, name: str = "") -> Iterator[tuple[str, Any, Any]]:
    if is_dataclass(first) and type(first) is type(second):
        first, second = ({key.name: getattr(one, key.name) for key in fields(first)} for one in (first, second))
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for key in {**first, **second}:
            yield from _differences(first.get(key), second.get(key), f"{name}.{key}".strip("."))
    elif isinstance(first, list | tuple) and isinstance(second, list | tuple) and len(first) == len(second):
        if any(any(_differences(one, other)) for one, other in zip(first, second)):
            yield name, first, second
    elif not _same(first, second):
        yield name, first, second


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.shape(first) == np.shape(second) and np.allclose(first, second, _ROUNDING, _ROUNDING, equal_nan=True)
    if isinstance(first, float) and isinstance(second, float):
        return math.isclose(first, second, rel_tol=_ROUNDING, abs_tol=1e-15) or repr(first) == repr(second)
    return bool(first == second)


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(np.array2string(value, threshold=6, edgeitems=2).split())
    return repr(value) if isinstance(value, str) else reprlib.repr(value)
