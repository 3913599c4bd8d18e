"""The chaos that is handed to the user: as good as the surrogate's score, or with its own."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import openturns as ot

from ..._runs.diagnosis import describe_crashes
from ..._runtime.types import Flags, Floats
from ..._runtime.warning import warn
from ..._spaces.hosts.domains import space_of
from ..._spaces.hosts.from_openturns import to_sample
from ..._surrogates.chaos.distilling import share_terms, spread_points
from ..._surrogates.chaos.polynomials import Basis
from ..._surrogates.chaos.selection import FACTORS, Neighbours, select
from ..._surrogates.chaos.terms import ChaosExpansion
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.fitter import FEWEST_RUNS
from ..._surrogates.sharing import ALWAYS_ALONE, donors_for
from .openturns_chaos import as_openturns

NOTICEABLE = 0.01  # Of the variance: a chaos that loses more of its surrogate gets a warning.


_DROPPED = 0.2, 1e-14  # Of a surrogate's squared error, or of the variance: a chaos may lose this.


def distil_all(
    data: FittedRuns,
    columns: list[int],
    table: Floats,
    spread: tuple[Floats, Floats],
    fit: Callable[[Floats, float], ChaosExpansion],
    is_sound: Callable[[ChaosExpansion, Floats], Any] | None = None,
) -> Iterator[tuple[list[int], ChaosExpansion]]:
    """Yield chaoses of some scaled outputs' surrogates, from their values at `spread` points.

    `fit` takes one output's values, and the squared error that it may spare terms for.
    """
    y = data.predict_all(data.basis.features(spread[0]))[columns]
    losses = np.array([1 - data.together.q2(j) for j in columns])
    allowed = (_DROPPED[0] * losses + _DROPPED[1]) * [data.scaled(j)[0].var() for j in columns]

    def fit_row(row: int) -> ChaosExpansion:
        return fit(y[row], allowed[row])

    count = donors_for(len(columns) or 1) // 2
    bars = allowed if len(data.names) > ALWAYS_ALONE else np.full(len(y), -1.0)
    shared = share_terms(table, spread[1], y, bars, count, fit_row, is_sound)
    yield from (([columns[row] for row in rows], expansion) for rows, expansion in shared)


def _expansions(data: FittedRuns, basis: Basis) -> list[ChaosExpansion]:
    found, lacking = {}, []
    for column in range(len(data.names)):
        if (surrogate := data.together.surrogate(column)) is None:
            found[column] = np.zeros((1, FACTORS), int), data.scaled(column)[0][:1]
        elif surrogate.is_polynomial and (own := surrogate.polynomial) and own.basis is basis:
            found[column] = own.terms, own.coefficients
        else:
            lacking.append(column)
    points, weights = spread = spread_points(basis, data.seed)
    table, neighbours = basis.table(basis.features(points)), Neighbours(basis)

    def fit(y: Floats, allowed: float) -> ChaosExpansion:
        return ChaosExpansion(basis, *select(table, y, neighbours, weights))

    for columns, shared in distil_all(data, lacking, table, spread, fit) if lacking else ():
        found |= {
            j: (shared.terms, row) for j, row in zip(columns, shared.coefficients, strict=True)
        }
    return [
        ChaosExpansion(basis, terms, coefficients * data.scaled(column)[1])
        for column, (terms, coefficients) in sorted(found.items())
    ]


def score_chaos(
    data: FittedRuns, basis: Basis, evaluate: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Return each surrogate's Q2, and the share of the variance that a chaos loses of it."""
    points, weights = spread_points(basis, data.seed + 1)
    scaled = [*map(data.scaled, range(len(data.names)))]
    predicted, weights = data.predict_all(data.basis.features(points)), weights / weights.sum()
    misses = predicted - evaluate(points) / [[scale] for _, scale in scaled]
    spreads = np.square(predicted - (predicted @ weights)[:, None]) @ weights
    variances = np.array([y.var() if np.ptp(y) else np.inf for y, _ in scaled])
    lost = np.nan_to_num(np.square(misses) @ weights / np.maximum(variances, spreads), nan=np.inf)
    return np.array([*map(data.together.q2, range(len(scaled)))]), lost


def among_many(is_weak: Flags) -> str:
    """Return the words that follow the name of the weakest output, if there are others."""
    return f", the weakest of {is_weak.sum():,} such outputs," if is_weak.sum() > 1 else ""


def refuse_for_chaos(data: FittedRuns) -> None:
    """Refuse runs that allow no chaos, and warn if it would cover a region where they crash."""
    if not data.can_fit:
        raise ValueError(
            f"A chaos needs at least {FEWEST_RUNS} independent runs, not {data.count:.0f}."
        )
    if data.space.pool is not None or data.space.has_tied_levels:
        raise ValueError("A chaos needs independent inputs, or dependent ones that are continuous.")
    if data.pattern.variables:
        warn(f"{describe_crashes(data)} The chaos covers that region too, by extrapolation.")


def chaos_result(data: FittedRuns) -> ot.FunctionalChaosResult:
    """Return the chaoses of all the outputs in one result."""
    refuse_for_chaos(data)
    basis, space = data.basis, data.space
    if not data.quadrature.is_orthonormal:
        basis = Basis(space_of(data.domain, "independent"))
    if basis.space.pool is not None:
        raise ValueError("A chaos needs the new inputs as a distribution of OpenTURNS or chaospy.")
    inputs, outputs = to_sample(data.runs.points, space.names), to_sample(data.outputs, data.names)
    result = as_openturns(_expansions(data, basis), inputs, outputs, data.domain)
    model = result.getMetaModel()
    q2, lost = score_chaos(data, basis, lambda points: np.array(model(to_sample(points))).T)
    if (is_weak := lost > NOTICEABLE).any():
        j = int(np.argmin(np.where(is_weak, q2 - lost, np.inf)))
        warn(
            f"The chaos of {data.names[j]}{among_many(is_weak)} has a Q2 of about "
            f"{q2[j] - lost[j]:z.2f}, and not the {q2[j]:.3g} of getQ2(), as polynomials follow "
            "the surrogate poorly. For indices, use computeSobolIndices."
        )
    return result
