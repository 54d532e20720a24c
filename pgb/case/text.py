"""Reading TOML as editors save it and as people type it."""

import codecs
import json
import re
import sys
from pathlib import Path
from typing import Any

from pgb.case.named import named_keys
from pgb.errors import InputError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAX_BYTES = 2**18
_MAX_REPAIRS = 100
_MAX_DOTS = 20  # in a key; the TOML parser needs their square in memory
_TYPOGRAPHY = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\u00a0": " ", "\ufeff": "", "\x1a": ""})
_ASSIGNMENT = re.compile(r"""([\w.\-"' \t]+)=([^#]*)""")
_ENTRY = re.compile(r"(?:tan2\([^\[\],]{0,99},|[^\[\],])+")
_KEY_PART = r"""[\w-]{1,999}|"(?:[^"\\\n]|\\.){0,999}"|'[^'\n]{0,999}'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*(?:{_KEY_PART})[ \t]*){{{_MAX_DOTS}}}")
_INLINE_TABLE = re.compile(r"\{[^=]*=.*\}")
_TOKEN = re.compile(r""""[^"]*"|'[^']*'|,[\w.\-"' \t]{1,99}=|.""")  # a comma counts only before the next key
_HEADER = re.compile(r"\s*\[([^\[\],]+)\]\s*(#.*)?$")


def read(path: Path, what: str = "case file", most_bytes: int = MAX_BYTES) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read the {what} {path}: {error.strerror}") from None
    if raw.startswith(b"\x89HDF"):
        raise InputError(f"{path} is a result file, not a {what}; see --resume and --start-from")
    if len(raw) > most_bytes:
        raise InputError(f"{path} is too large for a {what}; the limit is {most_bytes // 1024} kB")
    return decode(raw)


def decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if raw.count(0) > len(raw) // 4:
        return raw.decode("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def key_path(dotted: str, path: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Appended to a table's path. All is in lower case, but for the names of a custom model."""
    for part in dotted.split("."):
        is_name = len(path) > 1 and any(key[len(path) :][:1] == ("*",) for key in named_keys(path))
        path += (part.strip(" \t\"'") if is_name else part.strip(" \t\"'").lower(),)
    return path


def parse_value(text: str) -> Any:
    """A TOML value whose quotes may have been left out."""
    text = text.strip()
    if _DEEP_KEY.search(text):
        return text
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        try:
            mended = _mended(text) if _INLINE_TABLE.fullmatch(text) else _ENTRY.sub(_quoted, text)
            (value,) = tomllib.loads(f"value = {mended}").values()
        except (ValueError, RecursionError):
            return text
    return value


def _mended(text: str, depth: int = 0) -> str:
    """A value as valid TOML. In an inline table, each value is mended by itself."""
    if not _INLINE_TABLE.fullmatch(text := text.strip()) or depth > _MAX_DOTS:
        return json.dumps(text if text.startswith("{") else parse_value(text), ensure_ascii=False, default=str)
    entries, nesting = [""], 0
    for token in _TOKEN.findall(text[1:-1].rstrip(", \t")):
        nesting += (token in ("[", "{", "(")) - (token in ("]", "}", ")"))
        if token.startswith(",") and token.endswith("=") and not nesting:
            entries.append(token[1:])
        else:
            entries[-1] += token
    pairs = (entry.partition("=") for entry in entries)
    return f"{{{', '.join(f'{key} = {_mended(value, depth + 1)}' for key, _, value in pairs)}}}"


def _quoted(entry: re.Match[str]) -> str:
    return json.dumps(entry[0].strip().strip("\"'"), ensure_ascii=False) if entry[0].strip() else ""


def parse(text: str, source: str) -> tuple[dict[str, Any], dict[tuple[str, ...], int]]:
    """The tables, and the line of each table and key by its path."""
    lines = re.split(r"\r\n|\r|\n", text.translate(_TYPOGRAPHY))
    places = _places(lines, source)
    repaired: set[int] = set()
    while True:
        try:
            return tomllib.loads("\n".join([*lines, ""])), places
        except RecursionError:
            raise InputError(f"{source}: its lists or tables are nested too deeply") from None
        except ValueError as error:
            cause = re.sub(r" \(at .*", "", str(error))
            found = re.search(r"at line (\d+)", str(error))
            number = int(found[1]) if found else len(lines)
        assignment = _ASSIGNMENT.match(lines[number - 1])
        value = assignment[2].strip() if assignment else ""
        unclosed = value.startswith("{") and "}" not in value
        if not assignment or not value or unclosed or number in repaired or len(repaired) > _MAX_REPAIRS:
            shown = lines[number - 1].strip()[:60]
            raise InputError(f"{source}, line {number}: cannot read {shown!r} ({cause}); write [table] or key = value")
        repaired.add(number)
        lines[number - 1] = f"{assignment[1]}= {_mended(value)}"


def _places(lines: list[str], source: str) -> dict[tuple[str, ...], int]:
    places: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(lines, 1):
        if not line.lstrip().startswith("#") and _DEEP_KEY.search(line):
            raise InputError(f"{source}, line {number}: its tables are nested too deeply")
        if (header := _HEADER.match(line)) and re.search("[A-Za-z]", header[1]):
            path = table = key_path(header[1])
        elif assignment := _ASSIGNMENT.match(line):
            path = key_path(assignment[1], table)
        else:
            continue
        if path in places:
            raise InputError(
                f"{source}, line {number}: {'.'.join(path)} is a duplicate of line {places[path]}; keep one of them"
            )
        places[path] = number
    return places
