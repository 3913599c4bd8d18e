"""The rows of an .xlsx workbook, as text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from . import decoding
from .numerals import plain_numeral

_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")  # A workbook cannot hold them.
UNSTORED = "#FORMULA!"
UNSTORED_FAULT = (
    "a formula has no stored value, as when a script wrote the workbook. Open it in a spreadsheet "
    "program and save it, or paste the values"
)


def is_workbook(data: bytes) -> bool:
    """Tell whether the content is a zip archive, as .xlsx files are."""
    return data.startswith(b"PK\x03\x04")


def has_word(data: bytes, word: str) -> bool:
    """Tell quickly whether a word in lower case may be among a workbook's first cells."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as book:  # Reading it tells why.
        return any(word.encode() in book.open(part).read(2**20).lower() for part in book.infolist())
    return False


def _sheets(data: bytes, path: Path) -> Iterator[tuple[str, list[tuple[object, ...]]]]:
    import openpyxl

    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > decoding.MAXIMUM_BYTES
    ):
        raise decoding.too_large(path)
    books = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)
    )
    for stored, typed in zip(*(book.worksheets for book in books), strict=True):
        stored.reset_dimensions()  # Some writers record a wrong extent.
        typed.reset_dimensions()
        rows = zip(stored.iter_rows(), typed.iter_rows(), strict=True)
        yield stored.title, [tuple(map(_value, *pair)) for pair in rows]


def _value(stored: Any, typed: Any) -> object:
    """A formula whose result is empty text is stored too, with a type of its own."""
    is_unstored = typed.data_type == "f" and stored.value is None and stored.data_type == "n"
    return UNSTORED if is_unstored else stored.value


def workbook_rows(data: bytes, path: Path, name: str | None) -> list[list[str]]:
    """Return the named sheet, or the only one that holds a table of numbers, as rows of text."""
    try:
        with warnings.catch_warnings(action="ignore"):  # They are about styles.
            sheets = dict(_sheets(data, path))
    except Exception as error:  # openpyxl lets many kinds through from a damaged file.
        reason = str(error).removeprefix(f"{path}: ")
        raise ValueError(f"{path}: cannot be read as an .xlsx workbook: {reason}") from None
    filled = [title for title, rows in sheets.items() if any(any(row) for row in rows)]
    numeric = [
        title
        for title in filled
        if any(
            isinstance(cell, int | float) or cell == UNSTORED
            for row in sheets[title][:200]
            for cell in row
        )
    ]
    choices = [title for title in sheets if title == name] if name else numeric or filled
    if len(choices) != 1:
        raise ValueError(f"{path}: choose the sheet of runs with --sheet, from {list(sheets)}.")
    rows = sheets[choices[0]]
    for line, row in enumerate(rows, 1):  # Such a row would pass for a title or a comment.
        numbers = sum(isinstance(cell, int | float) for cell in row)
        if row.count(UNSTORED) > numbers or UNSTORED in row[:1]:
            raise ValueError(f"{path}, line {line}: {UNSTORED_FAULT}.")
    width = max(map(len, rows), default=0)
    return [
        ["" if cell is None else str(cell) for cell in row] + [""] * (width - len(row))
        for row in rows
    ]


def write_sheet(rows: Iterable[Sequence[str]], sink: IO[bytes], name: str | None) -> None:
    """Write rows as a workbook's only sheet, with numerals as numbers and no text as a formula."""
    import openpyxl

    sheet = (book := openpyxl.Workbook()).active
    sheet.title = name or sheet.title
    for line, row in enumerate(rows, 1):
        for column, text in enumerate(row, 1):
            numeral = None if re.match(r"0\d", text) else plain_numeral(text)
            cell = sheet.cell(
                line, column, float(numeral) if numeral else _CONTROLS.sub("", text) or None
            )
            cell.data_type = "s" if cell.data_type == "f" else cell.data_type
    book.save(sink)
