"""How names are compared, and how lists are put into messages."""

import math
import re
import unicodedata
from collections.abc import Sequence


def fold(name: str) -> str:
    """Return a name without the differences that people do not mean: case, blanks, composition."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def listed(items: Sequence[object], most: int = 8) -> str:
    """Join the first items, and count the rest."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def joined(names: Sequence[str], most: int = 8) -> str:
    """Return names as "a, b and c", or the first of many and the number of the others."""
    is_short = 1 < len(names) <= most
    return f"{', '.join(names[:-1])} and {names[-1]}" if is_short else listed(names, most)


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, as "1 run" or "1,200 runs"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float) -> str:
    """Return a share as a percentage, with the digits that tell it from 0 and from 100."""
    digits = 6 + max(0, math.floor(-math.log10(1 - share)) - 1) if 0 < share < 1 else 6
    return f"{100 * share:.{min(digits, 15)}g}%"
