"""Read a program's outputs: JSON, ``name = value`` lines among other text, or a table."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.spelling import fold
from ..._runtime.types import Floats
from ..._spaces.fields import Form
from ..._tables.numerals import plain_numeral

Answer = tuple[dict[str, float], Form | None]
_PAIR = re.compile(r"([^=:,;>\n]*?[\w)\]])[ \t]*=(?!=)[ \t]*([^\s=]+)")
_NO_NUMBER = re.compile(r"[-+]?(nan|inf(inity)?)|\*+", re.IGNORECASE)
_TIMES = {"t", "time", "times"}
_LONGEST_LINE = 2000  # A longer one is no statement of a result, and is slow to search.


def _number(text: str) -> float | None:
    text = text.rstrip(",;")
    if (numeral := plain_numeral(text)) is not None:
        return float(numeral)
    if (flag := text.lower()) in ("true", "false"):
        return float(flag == "true")
    # What starts as a number and is none must not leave an earlier value of its name standing.
    return math.nan if _NO_NUMBER.fullmatch(text) or re.match(r"[-+.]*\d", text) else None


def _flattened(name: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, own in value.items():
            yield from _flattened(f"{name}.{key}" if name else key, own)
    elif isinstance(value, list):
        for place, own in enumerate(value):
            yield from _flattened(f"{name}_{place}" if name else f"y{place}", own)
    elif value is None or isinstance(value, int | float):
        yield name or "y0", math.nan if value is None else float(value)


def _from_json(text: str) -> Iterator[Answer]:
    """Read the last object that starts a line, or else the whole text."""
    starts = [found.end() - 1 for found in re.finditer(r"^\{", text, re.MULTILINE)][::-1]
    with suppress(ValueError, RecursionError):
        yield dict(_flattened("", json.loads(text))), None
    for start in starts[:3]:
        with suppress(ValueError, RecursionError):
            yield dict(_flattened("", json.JSONDecoder().raw_decode(text, start)[0])), None


def _from_pairs(text: str, wanted: Sequence[str]) -> Iterator[Answer]:
    """Take the last value of each name. Words before a wanted name are not part of it."""
    found, asked = {}, set(map(fold, wanted))
    for line in text.splitlines():
        for name, cell in _PAIR.findall(line) if "=" in line and len(line) < _LONGEST_LINE else ():
            if (value := _number(cell)) is not None:
                words = name.split()
                endings = (" ".join(words[k:]) for k in range(len(words)))
                found[next((own for own in endings if fold(own) in asked), name.strip())] = value
    yield found, None


def _from_columns(names: Sequence[str] | None, columns: Floats) -> Answer:
    """Name the cells of one row by their columns, and those of several by their rows too."""
    names = [name or f"y{j}" for j, name in enumerate(names or [""] * len(columns))]
    if columns.shape[1] == 1:
        return dict(zip(names, columns[:, 0].tolist(), strict=True)), None
    vertices = None
    if len(names) > 1 and fold(names[0]) in _TIMES:
        vertices, names, columns = columns[:1].T.tolist(), names[1:], columns[1:]
    cells = {
        f"{name}_{k}": own
        for k, row in enumerate(columns.T.tolist())
        for name, own in zip(names, row, strict=True)
    }
    return cells, Form([columns.shape[1], len(names)], vertices, None, list(names))


def _from_last_table(text: str) -> Iterator[Answer]:
    """Read the last rows of numbers in a text, and the line above if it can be their header."""
    rows, header = list[list[Any]](), None
    for line in reversed(text.splitlines()):
        cells = re.split(r"\s*[,;]\s*|\s+", line.strip().lstrip("# "))
        values = [
            _number(cell) if plain_numeral(cell) or _NO_NUMBER.fullmatch(cell) else None
            for cell in cells
        ]
        if None not in values and len(values) == len(rows[0] if rows else values):
            rows.append(values)
        elif rows:
            header = cells if len(cells) == len(rows[0]) else None
            break
    if rows:
        yield _from_columns(header, np.array(rows[::-1], float).T)


def _from_table_file(path: Path, wanted: Sequence[str]) -> Iterator[Answer]:
    from ..._tables.columns import parse_column
    from ..._tables.reading import read_table

    with suppress(ValueError):
        table = read_table(path, [], None, None)
        kept = [
            j
            for j in range(len(table.columns))
            if j in table.numeric or (table.names and table.names[j] in wanted)
        ]
        columns = np.array([parse_column(table.columns[j], table.decimal)[0] for j in kept])
        if columns.size:
            yield _from_columns(table.names and [table.names[j] for j in kept], columns)


def _matches(name: str, pattern: str) -> bool:
    own, asked = fold(name), fold(pattern)
    return (
        own == asked
        or fnmatchcase(own, asked)
        or bool(re.fullmatch(rf"{re.escape(asked)}_\d+", own))
    )


def find_wanted(names: Sequence[str], pattern: str) -> list[str]:
    """Return the outputs that a name stands for: itself, or else a series or what it matches."""
    if pattern in names:
        return [pattern]
    return [name for name in names if _matches(name, pattern)]


def _narrowed(form: Form | None, kept: dict[str, float]) -> Form | None:
    """Return the shape of some cells of a table, if they are whole columns."""
    if form is None or not form.names:
        return form
    columns = [name for name in form.names if f"{name}_0" in kept]
    if len(kept) != form.shape[0] * len(columns):
        return None
    return Form([form.shape[0], len(columns)], form.vertices, None, columns)


def read_answer(
    path: Path, wanted: Sequence[str], inputs: Sequence[str], *, is_log: bool
) -> Answer:
    """Return the `wanted` outputs; with none named, every number that is no echo of an input."""
    text = path.read_bytes().decode("utf-8-sig", "replace")
    ways = [_from_json(text), _from_pairs(text, wanted)]
    ways.append(_from_last_table(text) if is_log else _from_table_file(path, wanted))
    lacking, echoes = list(wanted), set(map(fold, inputs))
    for values, form in (answer for way in ways for answer in way):
        if list(values) == ["y0"] and len(wanted) == 1 and not re.search("[*?]", wanted[0]):
            return {wanted[0]: values["y0"]}, None  # A number alone needs no name.
        found = {pattern: find_wanted([*values], pattern) for pattern in wanted}
        chosen = (
            {n for own in found.values() for n in own}
            if wanted
            else {n for n in values if fold(n) not in echoes}
        )
        if chosen and all(found.values()):
            is_reordered = form is None and wanted
            names = [name for own in found.values() for name in own] if is_reordered else values
            kept = {name: values[name] for name in names if name in chosen}
            return kept, form if len(kept) == len(values) else _narrowed(form, kept)
        lacking = min(lacking, [pattern for pattern, own in found.items() if not own], key=len)
    raise LookupError(
        f"no output{' named ' * bool(wanted)}{', '.join(lacking)} was found in {path.name}"
    )
