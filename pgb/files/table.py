"""CSV tables."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pgb.files.target import Target, writing


def cell(value: Any) -> Any:
    """The value for a spreadsheet, which must not take text for a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]", value) else value


def write_table(target: Target, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    def write() -> None:
        with writing(target.path), path.open("w", newline="", encoding="utf-8", errors="backslashreplace") as file:
            csv.writer(file).writerows(
                [[cell(name) for name in columns], *([cell(row.get(name)) for name in columns] for row in rows)]
            )

    with target.replacing() as path:
        target.ranks.on_root(write)
