"""Read a case file into nested dictionaries, forgiving letter case and a word processor's punctuation."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pgpe.errors import InputError
from pgpe.reading.suggest import brief
from pgpe.reading.text import read_text

MAX_BYTES = 4 * 2**20
Document = dict[str, Any]

_STRING_OR_COMMENT = r'''("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'|#[^\n]*)'''
_PLAIN = str.maketrans(dict.fromkeys("−–—‐‑", "-") | dict.fromkeys("\u00a0\u202f\u2009\u3000", " ") | {"\u200b": ""})


def _retyped(text: str) -> str:
    """Undo a word processor's quotes, dashes and spaces, but leave strings and comments as they are."""

    def plain(found: re.Match[str]) -> str:
        kept, curly, other = found.groups()
        return kept or (f'"{curly[1:-1]}"' if curly else other.translate(_PLAIN))

    return re.sub(_STRING_OR_COMMENT + r"|([“”„‘’][^“”„‘’\n]{0,20000}[“”‘’])|([^\x00-\x7f])", plain, text)


def _without_text(text: str) -> str:
    return re.sub(_STRING_OR_COMMENT, "", text)


def _lowered(value: Any, depth: int = 0) -> Any:
    """Put all keys in lower case, except the names of parameters."""
    if depth > 16:
        raise RecursionError
    if isinstance(value, list):
        return [_lowered(item, depth + 1) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {}
    for key, item in value.items():
        if (plain := key.strip().lower()) in lowered:
            raise InputError(f"{key}: appears twice, in different letter case. Keep one.")
        lowered[plain] = item if plain == "parameters" else _lowered(item, depth + 1)
    return lowered


def read_document(path: Path) -> Document:
    text = _retyped(read_text(path, MAX_BYTES))
    try:
        # tomllib takes time and memory as the square of a dotted key's length.
        if any(key.count(".") > 64 for key in re.findall(r"(?:^|[{,])[^=\n{,]*+", _without_text(text), re.MULTILINE)):
            raise RecursionError
        return _lowered(tomllib.loads(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply. Flatten them.") from None
    except ValueError as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip() if found else ""
        quoted = f": {brief(line)}" if line else ""
        raise InputError(f"{path}: is not valid TOML: {error}{quoted}. {_hint(line, str(error))}") from None


def _hint(line: str, error: str) -> str:
    if "twice" in error or "overwrite" in error:
        return "Give each key and table once; terms go under [[potential]], with double brackets."
    if "\\" in line:
        return "Write paths with / or in 'single quotes'."
    if re.search(r"=\s*[+-]?\d+,\d", line):
        return "Write decimals with a point, since commas separate the entries of lists."
    return 'Formulas and words need quotes ("2*pi"), numbers a digit before the point (0.5), and true is lower case.'


def read_value(text: str) -> Any:
    """A value of TOML, as a flag gives it. A formula or a word needs no quotes."""
    try:
        return _lowered(tomllib.loads(f"value = {_retyped(text)}")["value"])
    except (ValueError, RecursionError):
        return text.strip()
