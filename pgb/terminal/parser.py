"""An argument parser whose mistakes are InputErrors. It imports nothing heavy."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from pgb.errors import InputError


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        defaults: dict[str, Any] = {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(**defaults | options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


def shield_negatives(words: Sequence[str]) -> list[str]:
    """A leading space keeps argparse from taking a negative expression for an option."""
    return [f" {word}" if re.match(r"-([\d.(π]|pi|[a-z]+\()", word, re.IGNORECASE) else word for word in words]
