"""The cells of a category, as the values that stand for its levels."""

import numpy as np
import pyarrow as pa

from .._runtime.spelling import fold
from .._runtime.types import Floats
from .._tables.arrays import to_numpy
from .._tables.numerals import plain_numeral, read_cell
from .._tables.writing import from_spreadsheet_text
from .inputs import Input


def parse_levels(cells: pa.Array, declared: Input, decimal: str) -> Floats:
    """Match words whatever their case, and numbers by value; NaN for what is no level."""
    words = {fold(label): value for value, label in declared.labels.items()}
    numbers = {float(n): v for v, label in declared.labels.items() if (n := plain_numeral(label))}
    if set(words) == {"true", "false"}:
        numbers = {1.0: words["true"], 0.0: words["false"]}

    def value(cell: str) -> float:
        for word in map(fold, (from_spreadsheet_text(cell.strip()), cell)):
            if word in words:
                return words[word]
        number = read_cell(cell, decimal)
        nearest = min(numbers, key=lambda level: abs(level - number), default=np.nan)
        return numbers[nearest] if abs(nearest - number) <= 1e-6 * abs(nearest) else np.nan

    coded = cells.dictionary_encode()
    return np.array([value(cell) for cell in coded.dictionary.to_pylist()])[to_numpy(coded.indices)]
