"""The cells of outputs, as numbers. NaN stands for a run that gave none."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._declarations.expressions import find_needed, is_product_too
from ..._declarations.inputs import parse_input
from ..._declarations.levels import parse_levels
from ..._runtime.single_precision import is_single_of
from ..._runtime.spelling import fold, listed
from ..._runtime.types import Flags, Floats, Integers
from ..._runtime.warning import warn
from ..._spaces.validation.names import find_wanted
from ..._tables.arrays import positions
from ..._tables.cells import infer_resolution, parse_column
from ..._tables.numerals import is_missing, is_numeral, plain_numeral
from ..._tables.reading import Table
from ..journal.table import LEADING, TRAILING
from .rows import find_all, find_column, is_journal

_INFINITE = re.compile(r"\s*'?[-+]?(inf(inity)?|∞|1\.#inf\d*)\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Results:
    """The table that holds a file's outputs, and its row for each of that file's; -1 for none."""

    table: Table
    places: Integers

    def _columns(self, rows: Integers, names: Sequence[str]) -> Iterator[tuple[int, Flags, int]]:
        for place, column in enumerate(find_all(self.table, names)):
            if column is not None:
                yield place, self.places[rows] >= 0, column

    def read(self, rows: Integers, names: Sequence[str], markers: Sequence[str]) -> Floats:
        """Return some outputs of some of the file's rows, in the shape (outputs, rows)."""
        found = np.full((len(names), len(rows)), np.nan)
        for place, has, column in self._columns(rows, names):
            found[place, has] = _read_output(self.table, self.places[rows[has]], column, markers)
        return found

    def steps(self, rows: Integers, names: Sequence[str]) -> Floats:
        """Return the step to which each of those outputs was rounded."""
        steps = np.zeros((len(names), len(rows)))
        for place, has, column in self._columns(rows, names):
            cells = self.table.columns[column].take(positions(self.places[rows[has]]))
            values, numerals = parse_column(cells, self.table.decimal)
            if len(known := np.flatnonzero(~np.isnan(values))):
                found = infer_resolution(values[known], numerals.take(positions(known)))
                steps[place, np.flatnonzero(has)[known]] = found
        return steps


def _read_output(table: Table, rows: Integers, column: int, markers: Sequence[str]) -> Floats:
    cells = table.columns[column].take(positions(rows))
    values = parse_column(cells, table.decimal)[0]
    if np.isnan(values).any():
        flags = parse_levels(cells, parse_input("flag=choice False, True"), table.decimal)
        values = np.where(np.isnan(values), flags, values)
    has_numbers = not np.isnan(values).all()
    for row in rows[np.isnan(values)].tolist():
        cell = table.cell(row, column).strip()
        is_infinite = _INFINITE.fullmatch(cell) or plain_numeral(cell, table.decimal)
        # Among numbers, a word such as "diverged" tells of a crash.
        is_word = has_numbers and not re.match(r"[-+.,(\s$€£]*\d", cell)
        if fold(cell) not in map(fold, markers) and (
            is_infinite or not (is_missing(cell) or is_word)
        ):
            if is_numeral(cell) and not is_infinite:
                raise ValueError(
                    f"{table.place(row, column)}: the mark in {cell!r} may be for decimals or for "
                    "thousands, and no number of the column tells which. Save it with no grouping."
                )
            raise ValueError(
                f"{table.place(row, column)}: {cell[:40]!r} is not a "
                f"{'finite ' if is_infinite else ''}number. If it marks a crashed run, give "
                f"--failed-value={cell[:40]!r}."
            )
    for marker in map(float, filter(None, map(plain_numeral, markers))):
        values[(values == marker) | is_single_of(values, marker)] = np.nan
    return values


def expand_patterns(
    asked: Sequence[str], tables: Sequence[Table], inputs: Sequence[str]
) -> dict[str, list[str]]:
    """Return the columns that each name stands for: itself, a series, or an expression's."""
    known = list(dict.fromkeys(name for table in tables for name in table.names or ()))
    idle = {*LEADING, *TRAILING} if all(map(is_journal, tables)) else set()
    idle -= {name for table in tables if is_journal(table) for name in table.study.table.names}
    free = [
        name for name in known if name and name not in idle and fold(name) not in map(fold, inputs)
    ]
    found = {}
    for name in asked:
        # An input t does not hide the series T.
        is_input = name not in known and fold(name) in map(fold, inputs) and find_wanted(free, name)
        if not is_input and any(find_column(table, name) is not None for table in tables):
            found[name] = [name]
        elif matches := find_needed(free, name, inputs):
            found[name] = matches
            if is_product_too(free, name, inputs):
                warn(
                    f"{name} is taken as a pattern, for {listed(matches)}. For the product, "
                    f"write '{name.replace('*', ' * ')}'."
                )
        else:
            raise ValueError(
                f"{tables[0].path}: no column is named {name}. The columns are "
                f"{listed(known or ['unnamed'], 30)}."
            )
    return found
