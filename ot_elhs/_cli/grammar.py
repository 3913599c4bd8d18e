"""The syntax of declarations. It imports no library, so that a typing error is told at once."""

import ast
import math
import re
from dataclasses import dataclass
from typing import Any

from .._tables.numerals import plain_numeral

FORMS = "Write 0.1..0.5, log 0.25..4, int 1..5, a constant, or Normal(5, 0.5)."
_RANGE = re.compile(r"(?:(log|int)\s+)?(\S+?)\s*\.\.(?!\.)\s*(\S*[^\s])", re.IGNORECASE)


class UsageError(ValueError):
    """A fault in the arguments, and not in a file."""


@dataclass(frozen=True)
class Declaration:
    """``NAME=SPEC``, taken apart. `form` is "range", "log", "int" or "call"."""

    name: str
    spec: str
    form: str
    parts: Any


def number(text: str) -> float:
    """Read a finite number."""
    numeral = plain_numeral(text)
    if numeral is None or not math.isfinite(float(numeral)):
        raise ValueError(f"{text!r} is not a finite number. {FORMS}")
    return float(numeral)


def _bounds(scale: str, low: float, high: float) -> tuple[float, float]:
    if not 0 <= high - low < math.inf:
        raise ValueError("the lower bound must come first.")
    if scale == "int" and (low % 1 or high % 1 or max(-low, high) > 2**52):
        raise ValueError("the bounds of int must be whole numbers, of 15 digits at most.")
    if scale == "log" and low <= 0:
        raise ValueError("the bounds of log are the values themselves, and must be above zero.")
    return low, high


def _call(spec: str) -> ast.Call:
    try:
        tree = ast.parse(spec, mode="eval").body
    except (SyntaxError, RecursionError, MemoryError):
        tree = None
    if not isinstance(tree, ast.Call):
        raise ValueError(f"cannot read {spec!r}. {FORMS}")
    return tree


def parse_declaration(text: str) -> Declaration:
    """Read ``NAME=SPEC``."""
    name, _, spec = (part.strip() for part in text.rpartition("="))
    if "(" in name and name.count("(") > name.count(")"):  # The last "=" was inside the SPEC.
        name, _, spec = (part.strip() for part in text.partition("="))
    if not name or not spec:
        raise ValueError("write NAME=SPEC, such as x=0.1..0.5.")
    if "(" in spec:
        return Declaration(name, spec, "call", _call(spec))
    if plain_numeral(spec) is not None:
        return Declaration(name, spec, "range", (number(spec), number(spec)))
    if "..." in spec or not (found := _RANGE.fullmatch(spec)):
        raise ValueError(f"cannot read {spec!r}. {FORMS}")
    scale = (found[1] or "range").lower()
    return Declaration(name, spec, scale, _bounds(scale, number(found[2]), number(found[3])))
