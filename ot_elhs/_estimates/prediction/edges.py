"""Keep a prediction sound between the outermost run and the bound of an input that has a score.

A log-normal input, say, enters by its normal score, which is infinite at a bound though the model
is not. So beyond the runs the score goes on as a straight line of the probability, and stays near
them.
"""

import numpy as np

from ..._runtime.deferred import special
from ..._runtime.types import Floats
from ..._spaces.maps import Continuous
from ..._surrogates.chaos.polynomials import Basis

_SETTLED = 1e-3  # Of its distance to a bound: what is left when a tail is 10,000 times less likely.
_FAR = 4.0  # With more left, the score is free this far.


def find_edges(basis: Basis, features: Floats) -> Floats:
    """Return the runs' least and greatest score of each such input; otherwise, infinity."""
    edges = np.tile([[-np.inf], [np.inf]], len(features))
    for j, family in enumerate(basis.families):
        if family.kind == "score" and isinstance(mapping := basis.space.maps[j], Continuous):
            quantiles = mapping.values(np.array([[1e-4, 1e-8, 1 - 1e-4, 1 - 1e-8]])).reshape(2, 2)
            gaps = np.abs(quantiles - [[mapping.low], [mapping.high]])
            ends = features[j].min(), features[j].max()
            far = np.where(
                np.isfinite(gaps[:, 0]), (min(ends[0], -_FAR), max(ends[1], _FAR)), edges[:, j]
            )
            edges[:, j] = np.where(gaps[:, 1] < _SETTLED * gaps[:, 0], ends, far)
    return edges


def held_at(edges: Floats, features: Floats) -> Floats:
    """Return features whose scores go on as such lines beyond the edges."""
    for side, j in np.argwhere(np.isfinite(edges)).tolist():
        sign, edge = 2 * side - 1, edges[side, j]
        passed = special.ndtr(-sign * edge) - special.ndtr(-sign * features[j])
        line = edge + sign * passed * (2 * np.pi) ** 0.5 * np.exp(edge**2 / 2)
        features[j] = np.where(passed > 0, line, features[j])
    return features
