"""Outputs that are worked out from others: capacity - demand, or max(T) of a series."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .._runtime.spelling import listed
from .._runtime.types import Floats
from .._spaces.validation.names import find_wanted
from .conditions import names_in
from .constraints import evaluate, find_name, parse_test

_EXTREME = re.compile(r"(min|max)\((.+)\)")


def spellings_of(inputs: Collection[str]) -> set[str]:
    """Return the names that stand for inputs. The case counts, as P may be an output beside p."""
    return {spelt for name in inputs for spelt in (name, "_".join(name.split()))}


def operands_of(text: str, inputs: Collection[str] = ()) -> list[str]:
    """Return the outputs and the series that a text speaks of, if it is an expression."""
    try:
        names = names_in(text, is_test=False)
    except ValueError:
        return []
    stems = [found[2] if (found := _EXTREME.fullmatch(name)) else name for name in names]
    taken = spellings_of(inputs)
    return [] if stems == [text] else [stem for stem in dict.fromkeys(stems) if stem not in taken]


def is_expression(text: str, names: Collection[str]) -> bool:
    """Tell whether a text is an expression, and not one or more of some outputs."""
    return bool(operands_of(text) and not find_wanted(names, text))


def find_steps(names: Collection[str], series: str) -> list[str]:
    """Return the outputs that a name stands for. Unnamed ones, y0, y1..., are the series y."""
    counted = re.compile(rf"{re.escape(series)}\d+")
    return find_wanted(names, series) or [name for name in names if counted.fullmatch(name)]


def _operands_among(names: Collection[str], text: str, inputs: Collection[str]) -> list[str]:
    parts = [find_steps(names, operand) for operand in operands_of(text, inputs)]
    return [*dict.fromkeys(name for part in parts for name in part)] if all(parts) else []


def is_product_too(names: Collection[str], text: str, inputs: Collection[str]) -> bool:
    """Tell whether a text matches some outputs as a pattern, and is an expression as well."""
    return bool("*" in text and find_wanted(names, text) and _operands_among(names, text, inputs))


def find_needed(names: Collection[str], text: str, inputs: Collection[str] = ()) -> list[str]:
    """Return the outputs that a text stands for or else, if it is an expression, that it needs."""
    return find_wanted(names, text) or _operands_among(names, text, inputs)


def work_out(text: str, outputs: Mapping[str, Floats], inputs: Mapping[str, Floats]) -> Any:
    """Return an expression's value at each run. It is NaN where an output that it needs is."""
    if not (needed := find_needed(outputs, text, inputs)):
        raise ValueError(f"No output is named {text!r}. They are {listed([*outputs], 30)}.")
    values = {**inputs, **outputs}
    for name in names_in(text, is_test=False):
        if name not in outputs and (found := _EXTREME.fullmatch(name)):
            steps = np.array([outputs[step] for step in find_steps(outputs, found[2])])
            if not len(steps):
                raise ValueError(f"{found[2]} is no series, so {name} has no meaning.")
            values[name] = getattr(steps, found[1])(axis=0)
        elif find_name(name, values) is None:
            raise ValueError(f"{name} is a series. In {text!r}, write max({name}) or min({name}).")
    y = evaluate(parse_test(text, has_flags=True, is_test=False), values, {})
    is_lost = np.isnan([outputs[name] for name in needed]).any(axis=0)
    for run in np.flatnonzero(~np.isfinite(y) & ~is_lost)[:1]:
        raise ValueError(f"{text} is {y[run]} in run {run}. Write it another way.")
    return np.where(is_lost, np.nan, y)
