"""Failures that every rank raises together, each with a message meant for the user."""

import difflib
from collections.abc import Iterable


class PgbError(Exception):
    exit_status = 1


class InputError(PgbError, ValueError):
    """The case, an option or a file cannot be used."""

    exit_status = 2


class DamagedFile(InputError):
    """A result file is not as it was written."""


class SolverError(PgbError, RuntimeError):
    """The computation, or saving it, failed."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The likely fix for a misspelt word, or else all the choices."""
    spelt = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spelt, n=1)
    return f"did you mean {spelt[close[0]]}?" if close else f"the choices are {', '.join(spelt.values())}"
