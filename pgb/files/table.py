"""CSV tables."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pgb.files.target import Target, writing

_FORMULA = re.compile(
    r"""(^|[;\t\r\n])(?='*(?:"?\s*=|"?[-+@]))|^(?='*\s*[-+@])"""
)  # ; and tabs end a cell in some locales
_MARK = re.compile(r"""(^|[;\t\r\n])'(?='*(?:"?\s*=|"?[-+@]))|^'(?='*\s*[-+@])""")
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_VALUE = re.compile(
    rf"(?i)\s*(?:true|false|[$€£]?[\d.(][-+\d.,:/e%) ]*(?:[ap]m)?|[-\d/. ]*{_MONTH}[-\d/., ]+|[-\d/. ]+{_MONTH})\s*"
)
_COUNT = re.compile(r"0|[1-9]\d{0,10}")  # which a spreadsheet shows, and saves, as it was


class Name(str):
    """A user's text, which stays text in a spreadsheet even if it reads like a number or a date."""


def marked(text: str) -> str:
    """With an apostrophe wherever a spreadsheet would begin a formula, and before a name that it would change."""
    if isinstance(text, Name) and _VALUE.fullmatch(text.lstrip("'")) and not _COUNT.fullmatch(text):
        return f"'{text}"
    return _FORMULA.sub(r"\g<0>'", text)


def unmarked(text: str) -> str:
    if text.startswith("'") and _VALUE.fullmatch(text.lstrip("'")):
        return text[1:]
    return _MARK.sub(lambda mark: mark[1] or "", text)


def cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return marked(value) if isinstance(value, str) else value


def write_table(target: Target, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    def write() -> None:
        with writing(target.path), path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            csv.writer(file).writerows(
                [[cell(name) for name in columns], *([cell(row.get(name)) for name in columns] for row in rows)]
            )

    with target.replacing() as path:
        target.ranks.on_root(write)
