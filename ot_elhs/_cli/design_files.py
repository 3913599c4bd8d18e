"""The CSV that the command writes."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from .._declarations.inputs import Input
from .._declarations.levels import parse_levels
from .._designs.design import Design
from .._runs.files.run_files import RunFile, RunFiles
from .._runtime.spelling import fold
from .._runtime.types import Floats
from .._tables.arrays import positions
from .._tables.numerals import exact_digits, plain_numeral
from .._tables.writing import as_spreadsheet_text, from_spreadsheet_text, write_rows

_CHUNK = 10_000


def header_of(inputs: list[Input]) -> list[str]:
    """Return the names of the inputs, as they are written."""
    return [as_spreadsheet_text(each.name) for each in inputs]


def rows_of(points: Floats, inputs: list[Input]) -> Iterator[list[str]]:
    """Yield levels as they were declared, and otherwise the shortest digits that read back."""
    labels = [{v: as_spreadsheet_text(text) for v, text in each.labels.items()} for each in inputs]
    for start in range(0, points.shape[1], _CHUNK):
        for row in points[:, start : start + _CHUNK].T.tolist():
            pairs = zip(labels, row, strict=True)
            yield [words[value] if words else exact_digits(value) for words, value in pairs]


def _column_keys(file: RunFile) -> list[int | tuple[str, int]]:
    """Identify columns across files: an input by its number, another by name and occurrence."""
    names = [fold(name) for name in file.table.names or [""] * len(file.table.columns)]
    others = [None if j in file.columns else name for j, name in enumerate(names)]
    return [
        file.columns.index(j) if name is None else (name, others[:j].count(name))
        for j, name in enumerate(others)
    ]


def _whole_design(design: Design, files: RunFiles) -> Iterator[list[str]]:
    """Yield the header and all rows, with every column of every file."""
    header: dict[int | tuple[str, int], str] = {}
    for file in files.each:
        for column, key in enumerate(_column_keys(file)):
            title = file.table.names[column] if file.table.names else f"column {column + 1}"
            header.setdefault(key, design.names[key] if isinstance(key, int) else title)
    yield [as_spreadsheet_text(name) for name in header.values()]
    for file, kept in files.split(design.kept):
        table, keys = file.table, _column_keys(file)
        for start in range(0, len(kept), _CHUNK):
            rows = positions(kept[start : start + _CHUNK])
            texts = {
                key: [old_cell(cell, table.decimal, key) for cell in column.take(rows).to_pylist()]
                for key, column in zip(keys, table.columns, strict=True)
            }
            for key, declared in enumerate(files.inputs):
                if declared.labels:
                    cells = table.columns[file.columns[key]].take(rows)
                    values = parse_levels(cells, declared, table.decimal).tolist()
                    texts[key] = [as_spreadsheet_text(declared.labels[value]) for value in values]
            yield from map(
                list, zip(*(texts.get(k, [""] * len(rows)) for k in header), strict=True)
            )
    for values in rows_of(design.points[:, len(design.kept) :], files.inputs):
        yield [values[key] if isinstance(key, int) else "" for key in header]


def old_cell(cell: str, decimal: str, key: object) -> str:
    """Return a number with its own digits in the CSV's notation, and text as it was."""
    may_change = isinstance(key, int) or "." in cell or "," in cell  # A label such as 1d5 stays.
    return (may_change and plain_numeral(cell, decimal)) or as_spreadsheet_text(
        from_spreadsheet_text(cell.strip())
    )


def write_design(design: Design, files: RunFiles, is_whole: bool, target: Path | None) -> None:
    """Write the new rows, or the whole design, to a file or to standard output."""
    if is_whole:
        rows = _whole_design(design, files)
    else:
        new = rows_of(design.points[:, len(design.kept) :], files.inputs)
        rows = chain([header_of(files.inputs)], new)
    write_rows(rows, target)
