"""Checks on the user's arguments. Each returns the argument in the form that the package uses."""

import math
import re
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
import openturns as ot

from .._core.criteria import Criterion
from .._core.kinds import NAMES
from .._runtime.types import Floats
from .space import RowError, Space, default_names

MAXIMUM_SIZE = 50_000_000
MAXIMUM_VALUES = 250_000_000  # size x dimension: 2 GB for each copy of the design
MAXIMUM_DIMENSION = 1024  # A discrepancy overflows not far above this.
Seed = int | np.random.Generator | None


def check_count(value: Any, name: str, minimum: int = 0, maximum: float = math.inf) -> int:
    """Return a whole number within limits."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    if int(value) > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {int(value):,}.")
    return int(value)


def check_design_size(size: int, dimension: int) -> int:
    """Refuse a design that is past the documented limit."""
    check_count(dimension, "The number of variables", 1, MAXIMUM_DIMENSION)
    limit = min(MAXIMUM_SIZE, MAXIMUM_VALUES // dimension)
    if size > limit:
        raise ValueError(
            f"A design of {size:,} points is past the limit of {limit:,} for {dimension} "
            "variables. Ask for fewer points."
        )
    return size


def check_iterations(iterations: Any) -> int | None:
    """Return a number of moves, or None for the default effort."""
    return None if iterations is None else check_count(iterations, "iterations", maximum=10**15)


def check_positive(value: Any, name: str) -> float:
    """Return a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be finite and above zero, not {value}.")
    return float(value)


def check_flag(value: Any, name: str) -> bool:
    """Return True or False."""
    if not isinstance(value, Integral | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_choice(value: Any, name: str, choices: Sequence[str]) -> str:
    """Return one of a few words."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_criterion(value: Any) -> Criterion | None:
    """Return the criterion that a name or an OpenTURNS object stands for."""
    if value is None:
        return None
    if isinstance(value, ot.SpaceFilling | ot.SpaceFillingImplementation):
        # OpenTURNS has no getter for the kind of a wrapped criterion, nor for p.
        text = ot.SpaceFilling(value).__repr__().lower()
        if found := re.search(r"spacefillingphip\b.*\bp=(\d+)", text):
            return Criterion("phip", check_count(int(found[1]), "p", 1))
        value = next((name for name in NAMES if f"spacefilling{name}" in text), value)
    return Criterion(check_choice(value, "The space-filling criterion (if not None)", NAMES))


def check_seed(seed: Any) -> np.random.Generator | None:
    """Return the private stream that a seed stands for, or None for the library's global one."""
    if seed is None or isinstance(seed, np.random.Generator):
        return seed
    if isinstance(seed, bool) or not isinstance(seed, Integral):
        raise TypeError(f"seed must be None, an integer or a numpy.random.Generator, not {seed!r}.")
    return np.random.default_rng(check_count(seed, "seed"))


def _as_numbers(sample: Any, what: str) -> Floats:
    if np.ma.isMaskedArray(sample):
        sample = np.ma.filled(sample.astype(float), np.nan)
    try:
        if hasattr(sample, "isna"):  # pandas has a missing value of its own.
            sample = sample.to_numpy(dtype=float, na_value=np.nan)
        array = np.asarray(sample)
        if array.dtype.kind in "cMm" or (array.ndim == 0 and array.dtype.kind in "OUS"):
            raise TypeError(f"got {type(sample).__name__} of {array.dtype}")
        return array.astype(float, copy=False)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{what} must be a rectangular table of real numbers ({error}).") from None


def _match_columns(sample: Any, names: Sequence[str]) -> Any:
    """Put a data frame's or a sample's columns in the order of `names`, if it has them all."""
    is_sample = isinstance(sample, ot.Sample)
    labels = list(sample.getDescription() if is_sample else getattr(sample, "columns", ()))
    if labels == list(names) or len(set(names)) < len(names):
        return sample
    if all(labels.count(name) == 1 for name in names):
        if is_sample:
            return sample.getMarginal([labels.index(name) for name in names])
        return sample[list(names)]
    # OpenTURNS numbers its default names from 0, and users often from 1: that is no reordering.
    numbered = default_names(len(names) + 1)
    if (list(names), labels) == (numbered[:-1], numbered[1:]):
        return sample
    for position, label in enumerate(labels if len(labels) == len(names) else ()):
        if label in names and names[position] != label:
            raise ValueError(
                f"Column {position} of the sample is {label!r}, which is variable "
                f"{names.index(label)} of the distribution. Give the columns the distribution's "
                f"names {list(names)}, or pass an array with its columns in that order."
            )
    return sample


def check_sample(sample: Any, space: Space, *, rows_are_points: bool) -> Floats:
    """Return finite points of shape (dimension, size), which may share memory with `sample`."""
    dimension = space.dimension
    if rows_are_points:
        sample = _match_columns(sample, space.names)
    array = _as_numbers(sample, "The sample")
    if array.ndim == 1 and (dimension == 1 or array.size == 0):
        points = array.reshape(dimension, array.size)
    else:
        points = array.T if rows_are_points else array
    if points.ndim != 2 or len(points) != dimension:
        wanted = f"(size, {dimension})" if rows_are_points else f"({dimension}, size)"
        transposed = points.ndim == 2 and points.shape[1] == dimension
        remedy = "It looks transposed: pass its .T." if transposed else "Give each variable once."
        raise ValueError(f"The sample has shape {array.shape}, but {wanted} is needed. {remedy}")
    check_design_size(points.shape[1], dimension)
    if not np.isfinite(points).all():
        row, variable = map(int, np.argwhere(~np.isfinite(points.T))[0])
        fault = f"{points[variable, row]} is not a finite number".replace("nan", "NaN")
        raise RowError(row, variable, space.names[variable], fault, "Remove or correct the row.")
    return points


def check_resolution(resolution: Any, points: Floats, *, rows_are_points: bool) -> Floats | None:
    """Return the rounding step of each value, or None if all are exact."""
    if resolution is None:
        return None
    steps = _as_numbers(resolution, "resolution")
    steps = steps[:, None] if steps.ndim == 1 else steps.T if rows_are_points else steps
    if steps.shape not in ((), (len(points), 1), points.shape):
        raise ValueError(
            f"resolution must be one number, one for each of the {len(points)} variables, "
            "or one for each value of the sample."
        )
    if not (np.isfinite(steps) & (steps >= 0)).all():
        raise ValueError("resolution must be finite and not negative; 0 means exact values.")
    return np.broadcast_to(steps, points.shape) if steps.any() else None


def check_callback(callback: Any, name: str) -> Any:
    """Return a function, or None."""
    if callback is not None and not callable(callback):
        raise TypeError(f"{name} must be callable or None, not {callback!r}.")
    return callback
