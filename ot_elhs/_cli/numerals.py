"""Numbers as people write them, and the rounding that their digits imply."""

import math
import re

import numpy as np

from .._core.types import Floats

_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3}))?", re.ASCII
)
_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing"}
_SWAP_MARKS = str.maketrans(",.", ".,")
_EXACT_LENGTH = 18  # A longer numeral holds all the digits that matter.
_EXACT_DIGITS = 13
_ROUNDED_DIGITS = 9


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return cell.strip().lower() in _MISSING


def plain_numeral(cell: str, decimal: str = ".") -> str | None:
    """Return the same digits as Python writes them, or None if the cell is no number."""
    text = cell.strip().lstrip("'").replace("\N{MINUS SIGN}", "-")
    found = _NUMBER.fullmatch(text.translate(_SWAP_MARKS) if decimal == "," else text)
    if found is None or (found[3] and "." not in found[1]):
        return None
    if found[3] or "d" in text.lower():  # Fortran: 1.0D-3, or 1.0-100 with no room for the letter.
        return f"{found[1]}E{found[2] or found[3]}"
    return found[0]


def is_numeral(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return plain_numeral(cell) is not None or plain_numeral(cell, ",") is not None


def parse_column(cells: list[str], decimal: str) -> tuple[Floats, list[str]]:
    """Return the values, with NaN for what is no finite number, and the cells as plain numerals."""
    joined = "\0".join(cells)
    if joined.isascii() and "_" not in joined:  # float() would take 1_000 and foreign digits.
        if decimal == "," or any(mark in joined for mark in "dD \t"):
            if " " in joined or "\t" in joined:
                joined = "\0".join(map(str.strip, cells))
            joined = joined.translate(_SWAP_MARKS) if decimal == "," else joined
            plain = joined.replace("D", "E").replace("d", "E").split("\0")
        else:
            plain = cells
        try:
            values = np.fromiter(map(float, plain), float, len(cells))
            return np.where(np.isfinite(values), values, np.nan), plain
        except ValueError:
            pass
    plain = [plain_numeral(cell, decimal) or "nan" for cell in cells]
    values = np.fromiter(map(float, plain), float, len(cells))
    return np.where(np.isfinite(values), values, np.nan), plain


def _decimals(numerals: list[str]) -> Floats:
    """Return the power of ten, negated, of each numeral's last digit."""
    text = np.array(numerals, dtype=bytes)
    mark = np.maximum(np.strings.find(text, b"e"), np.strings.find(text, b"E"))
    point = np.strings.find(text, b".")
    end = np.where(mark < 0, np.strings.str_len(text), mark)
    decimals = np.where(point < 0, 0.0, end - point - 1.0)
    scaled = np.flatnonzero(mark >= 0)
    starts = (mark[scaled] + 1).tolist()
    decimals[scaled] -= [int(numerals[i][s:]) for i, s in zip(scaled.tolist(), starts, strict=True)]
    return np.clip(decimals, -300, 300)


def _are_chosen_levels(values: Floats, step: float) -> bool:
    """Tell a factorial's levels from rounded values: all repeat, and are few or skip digits."""
    levels, counts = np.unique(values, return_counts=True)
    return counts.min() > 1 and (len(levels) <= 3 or np.diff(levels).min() > 1.5 * step)


def infer_resolution(values: Floats, numerals: list[str]) -> Floats:
    """Return the rounding step of each value of a column; 0 where it is exact.

    Writers drop trailing zeros, so the short numerals share the precision of the longest among
    them, in decimals or in significant digits. Full-length numerals do not count for that: a file
    may hold a rounded batch and then an exact one.
    """
    steps = np.zeros(len(values))
    rows = np.flatnonzero(np.fromiter(map(len, numerals), int, len(numerals)) < _EXACT_LENGTH)
    if not len(rows):
        return steps
    decimals = _decimals(
        numerals if len(rows) == len(values) else [numerals[i] for i in rows.tolist()]
    )
    nonzero = values[rows] != 0
    leading = np.floor(np.log10(np.where(nonzero, np.abs(values[rows]), 1))) + 1
    digits = np.where(nonzero, decimals + leading, 0)
    steps[rows] = np.where(digits < _EXACT_DIGITS, 10.0**-decimals, 0)
    short = digits <= _ROUNDED_DIGITS
    rows, decimals, digits, leading = rows[short], decimals[short], digits[short], leading[short]
    if not len(rows):
        return steps
    finest = 10.0 ** -decimals.max()
    # A few short values among many long ones are round by chance or by choice.
    is_stray = len(rows) < len(values) and len(rows) < max(2, math.log2(len(values)) / 2)
    if is_stray or _are_chosen_levels(values[rows], finest):
        steps[rows] = 0
    elif np.sum(digits == digits.max()) > np.sum(decimals == decimals.max()):
        steps[rows] = np.where(digits > 0, 10.0 ** (leading - digits.max()), finest)
    else:
        steps[rows] = finest
    return steps
