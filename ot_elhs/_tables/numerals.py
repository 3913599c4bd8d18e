"""Numbers as people write them."""

import re

_NUMBER = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+)|(?<=\d)([-+]\d{3}))?", re.ASCII
)
MISSING = {"", "-", "?", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "missing"}
_MINUS = "\N{MINUS SIGN}"
SPACES = (
    " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}'\N{RIGHT SINGLE QUOTATION MARK}"
)
# Digits in groups of three, under each decimal mark. Both Python and Arrow read these patterns.
GROUPED = {
    mark: rf"^\s*[-+{_MINUS}]?[1-9]\d{{0,2}}"
    rf"((\{other}\d{{3}})+|([{SPACES}]\d{{3}})+)(\{mark}\d*)?\s*$"
    for mark, other in (".,", ",.")
}
_SWAP_MARKS = str.maketrans(",.", ".,")


def is_missing(cell: str) -> bool:
    """Tell whether a cell says that it has no value."""
    return cell.strip().lower() in MISSING


def plain_numeral(cell: str, decimal: str = ".") -> str | None:
    """Return the same digits as Python writes them, or None if the cell is no number."""
    text = cell.strip().lstrip("'").replace(_MINUS, "-")
    found = _NUMBER.fullmatch(text.translate(_SWAP_MARKS) if decimal == "," else text)
    if found is None or (found[3] and "." not in found[1]):
        return None
    if found[3] or "d" in text.lower():  # Fortran: 1.0D-3, or 1.0-100 with no room for the letter.
        return f"{found[1]}E{found[2] or found[3]}"
    return found[0]


def read_cell(cell: str, decimal: str = ".") -> float:
    """Return the number that is a whole cell of a table, or else NaN."""
    return float(plain_numeral(cell, decimal) or "nan")


def grouped_under(cell: str) -> str:
    """Return the decimal marks under which a cell is a number with its thousands apart.

    1,215 has none: it is as well a plain number with a decimal comma.
    """
    marks = "".join(mark for mark, pattern in GROUPED.items() if re.match(pattern, cell))
    return "" if marks and (plain_numeral(cell) or plain_numeral(cell, ",")) else marks


def is_numeral(cell: str) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return bool(plain_numeral(cell) or plain_numeral(cell, ",") or grouped_under(cell))


def exact_digits(value: float) -> str:
    """Return the shortest digits that read back as the same number."""
    return repr(float(value)).removesuffix(".0")
