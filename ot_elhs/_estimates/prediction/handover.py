"""The chaos that is handed to the user: as good as the surrogate's score, or with its own."""

from dataclasses import replace

import numpy as np
import openturns as ot

from ..._runs.diagnosis import describe_crashes
from ..._runtime.types import Floats
from ..._runtime.warning import warn
from ..._spaces.hosts.domains import space_of
from ..._spaces.hosts.from_openturns import to_sample
from ..._surrogates.blend import FEWEST_RUNS
from ..._surrogates.chaos.distilling import distil, spread_points
from ..._surrogates.chaos.polynomials import Basis
from ..._surrogates.chaos.selection import FACTORS
from ..._surrogates.chaos.terms import ChaosExpansion
from ..._surrogates.fitted import FittedRuns
from .openturns_chaos import as_openturns

NOTICEABLE = 0.01  # Of the variance: a chaos that loses more of its surrogate gets a warning.


def _expansion(data: FittedRuns, column: int, basis: Basis) -> ChaosExpansion:
    (y, scale), surrogate = data.scaled(column), data.surrogate(column)
    if surrogate is None:
        found = ChaosExpansion(basis, np.zeros((1, FACTORS), int), y[:1])
    elif surrogate.is_polynomial and surrogate.polynomial and surrogate.polynomial.basis is basis:
        found = surrogate.polynomial
    else:
        predict, features = surrogate.predict, data.basis.features
        found = distil(lambda points: predict(features(points)), basis, data.seed)
    return replace(found, coefficients=found.coefficients * scale)


def lost_share(
    data: FittedRuns, column: int, points: Floats, weights: Floats, values: Floats
) -> float:
    """Return the share of the variance by which some values miss an output's surrogate."""
    if (surrogate := data.surrogate(column)) is None:
        return 0.0
    (y, scale), predicted = (data.scaled(column), surrogate.predict(data.basis.features(points)))
    variance = max(y.var(), np.cov(predicted, aweights=weights))
    return float(np.average((predicted - values / scale) ** 2, weights=weights) / variance)


def _warn_of_losses(
    data: FittedRuns, columns: list[int], basis: Basis, result: ot.FunctionalChaosResult
) -> None:
    """Compare the result's own metamodel with the surrogates, on points that it has not seen."""
    points, weights = spread_points(basis, data.seed + 1)
    answers = np.array(result.getMetaModel()(to_sample(points))).T
    for column, values in zip(columns, answers, strict=True):
        q2, lost = data.q2(column), lost_share(data, column, points, weights, values)
        if not lost <= NOTICEABLE:
            warn(
                f"The chaos of {data.names[column]} has a Q2 of about "
                f"{q2 - lost:.2f}, and not the {q2:.3g} of getQ2(), as "
                "polynomials follow the surrogate poorly. For indices, use computeSobolIndices."
            )


def refuse_for_chaos(data: FittedRuns) -> None:
    """Refuse runs that allow no chaos, and warn if it would cover a region where they crash."""
    if not data.can_fit:
        raise ValueError(
            f"A chaos needs at least {FEWEST_RUNS} independent runs, not "
            f"{data.weighting.count:.0f}."
        )
    if data.space.pool is not None or data.space.has_tied_levels:
        raise ValueError("A chaos needs independent inputs, or dependent ones that are continuous.")
    if data.pattern.variables:
        warn(f"{describe_crashes(data)} The chaos covers that region too, by extrapolation.")


def chaos_result(data: FittedRuns, columns: list[int]) -> ot.FunctionalChaosResult:
    """Return the chaoses of some outputs in one result."""
    refuse_for_chaos(data)
    basis, space = data.basis, data.space
    if not data.quadrature.is_orthonormal:
        basis = Basis(space_of(data.domain, "independent"))
    expansions = [_expansion(data, column, basis) for column in columns]
    inputs = to_sample(data.runs.points, space.names)
    outputs = to_sample(data.outputs[columns], [data.names[column] for column in columns])
    result = as_openturns(expansions, inputs, outputs, data.domain)
    _warn_of_losses(data, columns, basis, result)
    return result
