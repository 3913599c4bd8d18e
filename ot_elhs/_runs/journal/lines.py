"""Runs as the lines of a journal, and back.

Columns: ``run, batch, status``, the inputs, the outputs, ``check, message``. ``check`` is a
weighted mean of the run's probabilities, by which a journal from other inputs is recognised.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._runtime.spelling import fold
from ..._runtime.types import Floats
from ..._spaces.maps import Levels
from ..._spaces.space import Space
from ..._tables.numerals import is_missing, read_cell
from ..._tables.writing import as_spreadsheet_text, from_spreadsheet_text
from .checking import MISREAD, SPREADSHEET
from .files import COPY, beside
from .run import Run, points_of
from .table import AIMED_STATUS, Entry, JournalTable, match_names

_ANOTHER = "Use another file for a new study."
_EXACT = 1e-7  # Of a check, which is written with nine decimals.


def checks_of(space: Space, points: Floats) -> Floats:
    """Return the column ``check`` of some runs."""
    # A region's pool grows with the budget, so its inputs' own probabilities are taken.
    cells = (space.whole or space).intervals(points)
    weights = np.sqrt(np.arange(1, space.dimension + 1))  # Unequal, so order matters.
    return weights @ np.nan_to_num(cells.lower + cells.upper) / (2 * weights.sum())


def _snapped(space: Space, points: Floats) -> Floats:
    """Return points with the very levels and candidates that a spreadsheet has rounded."""
    points, space = points.copy(), space.whole or space
    for variable, values in enumerate(points):
        mapping = space.maps[variable]
        exact = mapping.levels if isinstance(mapping, Levels) else ()
        if len(exact := np.unique(exact if space.pool is None else space.pool[variable])):
            nearest = exact[np.searchsorted((exact[1:] + exact[:-1]) / 2, values)]
            is_near = np.abs(nearest - values) <= SPREADSHEET * np.abs(values)
            values[is_near] = nearest[is_near]
    return points


class Lines:
    """Writes and reads the runs of one space."""

    def __init__(self, space: Space) -> None:
        self.space = space

    def _spelt(self, point: Sequence[float]) -> Iterator[str]:
        for variable, value in enumerate(point):
            words = self.space.labels.get(variable)
            yield as_spreadsheet_text(words[value]) if words else repr(value)

    def rows(self, runs: Sequence[Run], outputs: int) -> list[list[str]]:
        """Return the cells of some runs, with so many for outputs."""
        checks = checks_of(self.space, points_of(runs, self.space.dimension))
        return [
            [
                str(run.number),
                str(run.batch),
                AIMED_STATUS + run.status if run.is_aimed else run.status,
                *self._spelt(run.point),
                *(repr(y).replace("nan", "") for y in run.outputs or [math.nan] * outputs),
                f"{check:.9f}",
                as_spreadsheet_text(" ".join(run.message.replace("\0", "").split())),
            ]
            for run, check in zip(runs, checks, strict=True)
        ]

    def refusal(self, path: Path) -> ValueError:
        """Return the error for a file that has other columns."""
        names = ", ".join(self.space.names)
        remedy = (
            f" If it was one, {copy} has its runs." if (copy := beside(path, COPY)).exists() else ""
        )
        return ValueError(f"{path} is not a journal of the inputs {names}. {_ANOTHER}{remedy}")

    def _input(self, variable: int, cell: str) -> float:
        if not (words := self.space.labels.get(variable)):
            return float(cell)
        texts = [from_spreadsheet_text(cell), cell]
        for spell in (str, fold, read_cell):
            for value, word in words.items():
                if any(spell(word) == spell(text) for text in texts):
                    return value
        raise ValueError(f"{cell!r} is no level of {self.space.names[variable]}")

    def _run(self, entry: Entry, inputs: list[int], outputs: list[int]) -> Run:
        point = tuple(self._input(j, entry.cells[column]) for j, column in enumerate(inputs))
        status, values = entry.status.removeprefix(AIMED_STATUS), list[float]()
        if status == "ok":
            cells = (entry.cells[column] for column in outputs)
            values = [math.nan if is_missing(cell) else float(cell) for cell in cells]
        if not all(map(math.isfinite, point)) or any(map(math.isinf, values)):
            raise ValueError("a value is not finite")
        if status == "ok" and not values:
            status = "failed"
        run = Run(entry.number, entry.batch, point, status, tuple(values), entry.message)
        return replace(run, is_aimed=True) if entry.status.startswith(AIMED_STATUS) else run

    def _checked(self, table: JournalTable, points: Floats) -> Floats:
        """Return the points, or refuse those whose checks are not the journal's."""
        written = np.array([read_cell(entry.check) for entry in table.entries])
        is_rounded = all(x == float(f"{x:.12g}") for x in points[:, :100].ravel().tolist())
        is_rounded |= all(len(entry.check) < 10 for entry in table.entries[:100])
        gaps = np.abs(checks_of(self.space, points) - written)
        if (is_off := gaps > _EXACT).any():
            points[:, is_off] = _snapped(self.space, points[:, is_off])
            gaps = np.abs(checks_of(self.space, points) - written)
        if len(off := np.flatnonzero(gaps > (MISREAD if is_rounded else _EXACT))):
            raise ValueError(
                f"{table.path}, line {table.entries[off[0]].line} comes from inputs with another "
                f"distribution, or was edited. {_ANOTHER}"
            )
        return points

    def runs_of(self, table: JournalTable, marks: Mapping[int, str]) -> tuple[list[str], list[Run]]:
        """Return the names of the outputs, and the runs, with the `marks` of the witnesses."""
        inputs = [j for j in match_names(self.space.names, table.names) if j is not None]
        if len(inputs) < self.space.dimension:
            raise self.refusal(table.path)
        outputs, runs = sorted({*range(len(table.names))} - {*inputs}), []
        for entry in table.entries:
            try:
                runs.append(self._run(entry, inputs, outputs))
            except ValueError as error:
                raise ValueError(
                    f"{table.path}, line {entry.line} is damaged: {error}. Mend it."
                ) from None
        if len({run.number for run in runs}) < len(runs):
            raise ValueError(
                f"{table.path} holds a run twice: two studies have written to it. Give it as a "
                "FILE, and another as --journal."
            )
        points = self._checked(table, points_of(runs, self.space.dimension))
        return [table.names[j] for j in outputs], [
            replace(run, point=tuple(x), witness=marks.get(run.number, "") * run.is_aimed)
            for run, x in zip(runs, points.T.tolist(), strict=True)
        ]
