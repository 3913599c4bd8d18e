"""Fit plain chaoses to surrogates of another kind, on as many integration points as it needs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._designs.pairing import shifted_points, sobol_digits
from ..._runtime.deferred import special
from ..._runtime.types import Floats, Integers
from .polynomials import Basis, normal_scores
from .terms import ChaosExpansion

_POINTS = 2**11  # Seven for each of the most terms that are selected.
_LARGE = 1e-3  # Of the variance.
_WIDENING = 0.5  # Tails rule the high degrees, so they are sampled this much more widely,
_WIDENED = 4  # and less so with more inputs than these, whose weights would multiply.


def spread_points(basis: Basis, seed: int) -> tuple[Floats, Floats]:
    """Return points of a space in the user's units, thick in its tails, and their weights."""
    dimension = basis.space.dimension
    shifts = np.random.default_rng(seed).integers(2**32, size=(dimension, 1))
    scores = normal_scores(shifted_points(sobol_digits(dimension, _POINTS), shifts))
    tails = np.array([family.has_tail for family in basis.families])[:, None]
    wide = scores * (1 + tails * _WIDENING * min(1, _WIDENED / max(1, tails.sum())))
    return basis.space.values(special.ndtr(wide)), np.exp((scores**2 - wide**2).sum(axis=0) / 2)


def share_terms(
    table: Floats,
    weights: Floats,
    y: Floats,
    allowed: Floats,
    count: int,
    fit: Callable[[int], ChaosExpansion],
    is_sound: Callable[[ChaosExpansion, Floats], Any] | None = None,
) -> list[tuple[Integers, ChaosExpansion]]:
    """Return chaoses of the rows of `y`, each with those that it has coefficients for.

    The row that the earlier ones' terms serve worst gets a `fit` of its own, while any has a
    squared error above what is `allowed`. After `count` such fits, only a large error counts.
    """
    gaps, owners, found = np.full(len(y), np.inf), np.full(len(y), -1), list[ChaosExpansion]()
    coefficients, is_free = dict[int, Floats](), np.ones(len(y), bool)
    variances = y.var(axis=1) + 1e-300
    while True:
        bar = allowed if len(found) < count else np.maximum(allowed, _LARGE * variances)
        is_poor = is_free & (gaps > bar) & ((len(found) < 2 * count) | (owners < 0))
        if not is_poor.any():
            break
        row = int(np.argsort(np.where(is_poor, gaps / variances, -1), kind="stable")[-1])
        found.append(own := fit(row))
        owners[row], coefficients[row], is_free[row] = len(found) - 1, own.coefficients, False
        if len(rows := np.flatnonzero(is_free & (gaps > allowed))):
            lent = own.refitted(table, y[rows], weights)
            squares = np.square(lent.at(table) - y[rows]) @ weights / weights.sum()
            is_better = (squares < gaps[rows]) & (is_sound(lent, y[rows]) if is_sound else True)
            gaps[rows[is_better]], owners[rows[is_better]] = squares[is_better], len(found) - 1
            coefficients |= zip(rows[is_better].tolist(), lent.coefficients[is_better], strict=True)
    groups = ((np.flatnonzero(owners == place), own) for place, own in enumerate(found))
    return [
        (rows, replace(own, coefficients=np.array([coefficients[row] for row in rows.tolist()])))
        for rows, own in groups
    ]
