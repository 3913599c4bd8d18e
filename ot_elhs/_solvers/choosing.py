"""Which outputs a name stands for, and which cells of a table are outputs."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .._runs.journal.run import Reading
from .._runtime.spelling import fold
from .._spaces.validation.fields import Form
from .._spaces.validation.names import find_wanted
from .statements import Statement
from .tables_in_logs import Columns

_TIME = re.compile(r"(?:t|times?|freq|frequency)(?:_?[(\[].*|_(?:[mun]?s|sec|h|hz))?")
_COUNTERS = {"index", "step", "inc", "increment", "n", "i"}


def _note_axis(answer: Reading, table: Columns, cells: dict[str, tuple[int, int]]) -> None:
    """Find the column along which a series runs. T may be a temperature, so it is no time."""
    names, count = table.names, table.values.shape[1]
    axis = int(table.is_indexed)
    is_counted = len(names) > axis + 2 and fold(names[axis]) in _COUNTERS
    axis += is_counted and bool(_TIME.fullmatch(fold(names[axis + 1])))
    columns, places = sorted({column for _, column in cells.values()}), table.values[axis]
    is_output = axis in columns and (len(names[axis]) == 1 or columns == [axis])
    is_timed = bool(_TIME.fullmatch(fold(names[axis]))) and names[axis] != "T" and not is_output
    if is_timed and not np.isfinite(places).all():
        raise LookupError(f"the column {names[axis]} has a cell that is not a finite number")
    is_rising = bool((np.diff(places) > 0).all())
    is_label = len({*places}) == count and all(place.is_integer() for place in places.tolist())
    is_ordered = is_rising or is_label or bool((np.diff(places) < 0).all())
    if is_timed or (axis not in columns and is_ordered):
        answer.rows |= {name: float(places[row]) for name, (row, _) in cells.items()}
        answer.axis, answer.is_timed = names[axis], is_timed
    answer.has_every_row &= len(cells) == count * len(columns)
    if answer.has_every_row and len(answer.values) == len(cells):
        is_mesh = is_timed or (names[axis] == "T" and axis not in columns and is_rising)
        vertices = places[:, None].tolist() if is_mesh else None
        answer.form = Form([count, len(columns)], vertices, None, [names[j] for j in columns])


def note_times(answer: Reading, series: Statement, beside: Iterable[Statement]) -> None:
    """Give a list the times of another, which is as long, if there is one.

    Frequencies, and times that are outputs too, may be results, so they only are compared.
    """
    for other in beside:
        is_axis = _TIME.fullmatch(fold(other.name)) and other.name not in ("T", series.name)
        places = [*other.cells.values()]
        if is_axis and len(places) == len(series.cells) and (np.diff(places) >= 0).all():
            rows = dict(zip(series.cells, places, strict=True))
            answer.rows |= {cell: row for cell, row in rows.items() if cell in answer.values}
            answer.has_every_row &= rows.keys() <= answer.values.keys()
            is_result = fold(other.name).startswith("f") or other.cells.keys() & answer.values
            answer.axis, answer.is_timed = other.name, not is_result
            return


def take_table(
    answer: Reading, table: Columns, wanted: Sequence[str], inputs: Collection[str]
) -> None:
    """Add the wanted cells of a table to an answer; with none named, all but times and inputs."""
    if table.fault:
        raise LookupError(table.fault)
    names, (width, count) = table.names, table.values.shape
    for name in names:
        if names.count(name) > 1 and (not wanted or any(find_wanted([name], w) for w in wanted)):
            raise LookupError(f"several columns are named {name}")
    cells = {
        f"{name}_{row}" if count > 1 else name: (row, column)
        for row in range(count)
        for column, name in enumerate(names)
    }
    if wanted:
        found = {name for pattern in wanted for name in find_wanted(cells, pattern)}
    else:
        first = names[start := int(table.is_indexed)]
        has_times = width > start + 1 and first != "T" and fold(first) in ("t", "time", "times")
        idle = [*names[:start], *inputs] if count == 1 else names[: start + has_times]
        found = {name for name, (_, column) in cells.items() if names[column] not in idle}
    cells = {name: cell for name, cell in cells.items() if name in found}
    answer.values |= {name: float(table.values[j, i]) for name, (i, j) in cells.items()}
    if count > 1 and cells:
        _note_axis(answer, table, cells)
