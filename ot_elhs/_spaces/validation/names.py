"""Match columns by name, for inputs and outputs alike."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
import openturns as ot

from ..._runtime.spelling import fold
from ..._runtime.warning import warn
from .masks import unmasked

_PLACEHOLDER = re.compile(r"(?:[xyv]|var|data|marginal|col|column|f)?[_.]?\d*")


def labels_of(table: Any) -> list[str]:
    """Return the names of a table's columns; none for a plain array."""
    if isinstance(table, ot.Sample):
        return list(table.getDescription())
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    if isinstance(table, Mapping):
        return list(map(str, table))
    return list(map(str, getattr(table, "column_names", getattr(table, "columns", ()))))


def labels_of_values(values: Any) -> list[str]:
    """Return the names in one row: a dictionary, a pandas series or a named tuple."""
    if isinstance(values, ot.PointWithDescription):
        return list(values.getDescription())
    return list(
        map(str, values.keys() if hasattr(values, "keys") else getattr(values, "_fields", ()))
    )


def take_columns(table: Any, order: Sequence[int]) -> Any:
    """Return some columns of a table that has labels. The others may hold text."""
    if isinstance(table, ot.Sample):
        return table.getMarginal(list(order))
    if hasattr(table, "iloc"):
        return table.iloc[:, list(order)]
    keys = list(table) if isinstance(table, Mapping) else labels_of(table)
    return np.column_stack([unmasked(table[keys[column]]) for column in order])


def are_placeholders(labels: Sequence[str]) -> bool:
    """Tell whether names are those that a library makes up: X0, X1... or 0, 1..."""
    folded = [fold(label) for label in labels]
    numbers = [int(digits) for label in folded for digits in re.findall(r"\d+", label)]
    is_counted = numbers == sorted(numbers) and len(numbers) == sum(map(bool, folded))
    return is_counted and all(map(_PLACEHOLDER.fullmatch, folded))


def find_matches(labels: Sequence[str], names: Sequence[str]) -> list[list[int]]:
    """Return the labels that each name stands for: itself, or else itself in another case.

    This is the one rule for files, tables and models. A label that is another name is not free.
    """
    exact, loose, taken = defaultdict(list), defaultdict(list), set(names)
    for place, label in enumerate(labels):
        exact[label].append(place)
        if label not in taken:
            loose[fold(label)].append(place)
    return [exact[name] or loose[fold(name)] for name in names]


def find_names(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Return the position of each name among the labels, if each has one of its own."""
    order = [found[0] for found in find_matches(labels, names) if len(found) == 1]
    return order if len(set(order)) == len(names) else None


def check_order(labels: list[str], names: list[str], place: str, remedy: str) -> bool:
    """Refuse a label that is the name of an input elsewhere. Tell whether both sides are named."""
    # OpenTURNS numbers its default names from 0, and users often from 1: that is no reordering.
    if [[f"X{j + start}" for j in range(len(names))] for start in (0, 1)] == [names, labels]:
        return False
    is_named = not (are_placeholders(names) or are_placeholders(labels))
    spell = fold if is_named else str
    spelt = [spell(name) for name in names]
    for position, label in enumerate(labels):
        if spell(label) in spelt and spelt[position] != spell(label):
            raise ValueError(
                f"{place.format(position)} is {label!r}, which is variable "
                f"{spelt.index(spell(label))} of the distribution, whose names are {names}. "
                f"{remedy}"
            )
    return is_named


def match_inputs(labels: Sequence[str], names: Sequence[str]) -> list[int] | None:
    """Return the column of each input, or None if they are to be taken by position."""
    labels, names = list(labels), list(names)
    if not labels or labels == names or len(set(names)) < len(names):
        return None
    if order := find_names(labels, names):
        return order
    if len(labels) != len(names):
        return None
    remedy = "Give the columns those names, or pass an array with its columns in that order."
    if check_order(labels, names, "Column {} of the sample", remedy):
        warn(
            f"The columns {labels} are taken in order as the inputs {names}. Give them the same "
            "names, or pass an array if that order is right."
        )
    return None


def match_outputs(labels: Sequence[str], names: Sequence[str], source: str) -> list[int]:
    """Return the position in `labels` of each of the outputs `names`, which are as many."""
    if order := find_names(labels, names):
        return order
    if list(labels) != list(names) and not (are_placeholders(labels) or are_placeholders(names)):
        fault = f"The outputs are {list(names)}, but {source} has {list(labels)}."
        if len(names) > 1:
            raise ValueError(f"{fault} Give them the same names.")
        warn(f"{fault} They are taken to be the same; if so, give them one name.")
    return list(range(len(names)))


def common_stem(names: Sequence[str]) -> str:
    """Return the name of a series, such as T for T_0, T_1 and so on; nothing if they are none."""
    stems = {name.rstrip("0123456789.").rstrip("_-=[ ") for name in names}
    return stems.pop() if len(stems) == 1 else ""


def stem_of(names: Sequence[str]) -> str:
    """Return that, or else a word for all the outputs."""
    return common_stem(names) or "the outputs"


def _matches(name: str, pattern: str) -> bool:
    stem, _, count = name.rpartition("_")
    return name == pattern or fnmatchcase(name, pattern) or (count.isdigit() and stem == pattern)


def find_wanted(names: Collection[str], pattern: str) -> list[str]:
    """Return the outputs that a name stands for: itself, or else a series or what it matches.

    The case counts only if it decides: with outputs T_0 and t_0, T stands for the first.
    """
    if pattern in names:
        return [pattern]
    folded = fold(pattern)
    return [name for name in names if _matches(name, pattern)] or [
        name for name in names if _matches(fold(name), folded)
    ]
