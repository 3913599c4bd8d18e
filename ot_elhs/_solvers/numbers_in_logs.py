"""The number that a piece of a log starts with, if it can be read in one way only."""

import math
import re
from typing import NamedTuple

from .._tables.numerals import MISSING, read_cell

_UNSIGNED = r"(?:\d++\.?\d*+|\.\d++)(?:[eEdD][-+]?\d++|[-+]\d{3})?"
_NUMERAL = re.compile(rf"[-+]?{_UNSIGNED}", re.ASCII)
_FLAG = re.compile(r"\.?(true|false)\b\.?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[-+]?(?:nan[qs]?(?:\(\w*\))?|inf(?:inity)?|\*+)(?![^\s,;)\]}])", re.I)
_CRASH_WORDS = MISSING | {"fail", "failed", "error", "undefined", "unknown", "diverged"}
_TYPE = r"(?:\w+\.)?(?:[fF]loat\d*|u?int\d*|double|[aA]rray|tensor|Decimal)\("
_OPENING = re.compile(rf"(?:{_TYPE}|[\[(\"'`]\s*)*+")
_CLOSING = re.compile(r"(?:\s*[\])]|[\"'`])*+")
_LIST = re.compile(rf"(?:{_TYPE})?\[([^][]*)]")
SYMBOL = (
    r"(?:[TGMkhcdmuµμnpf]?(?:m|g|s|N|Pa|J|W|K|V|A|F|H|Hz|L|mol|bar|eV|Nm|Wh|[Oo]hms?|Ω|rad)|"
    r"sec|min|h|in|ft|lbf?|psi|ksi|atm|rpm|dB|deg[CF]?|°[CF]?|C|ppm|%)(?:\^?-?\d|[²³])?"
)
# A bare m is no unit here, as SPICE writes 2.5m for 0.0025; nor are its k, u and meg.
_UNIT = re.compile(rf"(?!m(?![\w/^]))(?:{SYMBOL})(?:[/*·.]{SYMBOL})*(?![\w^])")
_END = re.compile(r"$|[\s,;|}]|[.!:]+(?:\s|$)|±|\+/?-")
_GOES_ON = re.compile(
    rf"[\s,;]*+(?:[-+]?{_UNSIGNED}(?![^\W\d]|/[^\W\d])|(?i:[-+]?(?:nan|inf)\b))"  # 1 234.5
    r"|\s*+(?:(?:\*\*|[-+*/x\u00d7^])\s*+\(?\.?\d)"  # 2 x 10^3
    r"|\s++[eEdD][-+]\d|,\d"
    r"|\s++(?i:thousand|[mb]illion)\b"
)
# After a unit too, a number may be a mere term: 1000 N / 4 mm2, 100 -> 250, or 1 min 30 s.
_IS_TERM = re.compile(
    r"\s*+(?:[*/\u00d7\u2192]|[-=]+>|to\s)\s*+\(?[-+]?\.?\d"
    r"|(?:(?<=h)|(?<=min)|(?<=ft))\s++[\d.]++\s*+(?:min|s|sec|in)\b"
)


class Value(NamedTuple):
    """NaN if it is unreadable. `is_word` tells text, such as a name, from a spoilt number."""

    number: float
    unit: str = ""
    is_word: bool = False


def looks_numeric(word: str) -> bool:
    """Tell whether a word is a number, or stands where a program failed to write one."""
    return bool(
        re.match(r"[-+\u2212.]*\d", word) or _NOT_FINITE.match(word) or word.lower() in _CRASH_WORDS
    )


def is_scaled(rest: str) -> bool:
    """Tell whether the text after a number starts with its power of ten."""
    return bool(re.match(r"\s++(?:[x*\u00d7]\s*+10\s*+(?:\^|\*\*)|[eEdD][-+]\d)", rest))


def is_unit(word: str) -> bool:
    """Tell whether a word is made of the symbols of units."""
    return bool(re.fullmatch(r"m|[kKMGT]i?B", word) or _UNIT.fullmatch(word))


def text_after_value(text: str) -> str:
    """Return what follows the number or the list with which a text starts, and its error bar."""
    text = text.strip().replace("\N{MINUS SIGN}", "-")
    if not (found := _LIST.match(text)):
        text = text[_OPENING.match(text).end() :]  # type: ignore[union-attr]
        found = _FLAG.match(text) or _NUMERAL.match(text)
    rest = text[found.end() if found else 0 :]
    return re.sub(rf"^(?:\s*+[\])]|[\"'`])*+(?:\s*+(?:±|\+/?-)\s*+{_UNSIGNED})?", "", rest)


def read_list(text: str) -> list[float] | None:
    """Return the several numbers in the square brackets with which a text starts, if it does."""
    if not (found := _LIST.match(text.lstrip())):
        return None
    cells = re.sub(rf"{_TYPE}|[)\"',;]", " ", found[1]).split()
    is_series = len(cells) > 1 and all(cell == "..." or looks_numeric(cell) for cell in cells)
    return [*map(read_cell, cells)] if is_series else None


def read_value(text: str) -> Value:
    """Read the number at the start of a text, which may go on with a unit or with other words."""
    text = text[:500].strip().replace("\N{MINUS SIGN}", "-")
    opening = _OPENING.match(text)[0]  # type: ignore[index]
    text = text[len(opening) :]
    if flag := _FLAG.match(text):
        return Value(float(flag[1].lower() == "true"))
    if not (found := _NUMERAL.match(text)):
        return Value(math.nan, is_word=not (_NOT_FINITE.match(text) or re.match(r"[-+.]+\d", text)))
    rest = text[found.end() :]
    attached = _UNIT.match(rest)
    rest = rest[attached.end() if attached else 0 :]
    closing = _CLOSING.match(rest)[0]  # type: ignore[index]
    rest = rest[len(closing) :]
    is_open = sum(map(opening.count, "[(")) > sum(map(closing.count, "])"))
    if is_open and not re.match(r",\s*[a-z_]+\s*$", rest):  # As in array(2., dtype=float32).
        return Value(math.nan)
    if not _END.match(rest) or _GOES_ON.match(rest):
        return Value(math.nan)
    unit = attached or _UNIT.match(rest := rest.lstrip())
    if _IS_TERM.match(rest, unit.end() if unit and not attached else 0):
        return Value(math.nan)
    return Value(read_cell(found[0]), unit[0] if unit else "")
