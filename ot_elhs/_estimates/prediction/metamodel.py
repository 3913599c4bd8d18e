"""The predictor as a function of OpenTURNS, which holds plain data and so pickles without a fit."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from ..._runtime.types import Floats
from ..._spaces.hosts.domains import any_space
from ..._spaces.maps import interval
from ..._spaces.space import Space
from ..._surrogates.chaos.polynomials import Basis
from ..._surrogates.storing import family_from_plain, family_to_plain, from_plain, to_plain
from .edges import held_at
from .predictor import Predictor

_FORMAT = 3
_CHUNK = 2**13
# Steps of central differences, in spreads of an input. A process has rounding noise of about 1e-8.
_FEATURE_STEP, _INPUT_STEP, _HESSIAN_STEP = 1e-3, 1e-6, 1e-2


class MetaModel(ot.OpenTURNSPythonFunction):
    """Evaluates the `data` of `as_function`; docs/formats.rst has its keys."""

    def __init__(self, data: dict[str, Any]) -> None:
        if data["format"] > _FORMAT:
            raise ValueError("This metamodel is from a later release of ot_elhs. Upgrade to it.")
        super().__init__(len(data["inputs"]), len(data["outputs"]))
        self.setInputDescription(data["inputs"])
        self.setOutputDescription(data["outputs"])
        self._data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._data,)

    def __deepcopy__(self, memo: Any) -> "MetaModel":
        return self  # OpenTURNS copies a function at every turn, and this one never changes.

    @cached_property
    def _basis(self) -> Basis:
        data = self._data
        space = Space.independent([interval(0, 1)] * len(data["inputs"]))
        space = space if data["domain"] is None else any_space(data["domain"])
        return Basis(space, [*map(family_from_plain, data["families"])])

    @cached_property
    def _predictors(self) -> list[list[Callable[[Floats], Floats]]]:
        parts = self._data["parts"]
        return [[from_plain(data, self._basis) for data in part["surrogates"]] for part in parts]

    def _features(self, points: Floats) -> Floats:
        return held_at(self._data["edges"], self._basis.features(points))

    def _at_features(self, features: Floats) -> Floats:
        data, size = self._data, features.shape[1]
        parts = zip(data["parts"], self._predictors, strict=True)
        found = [(part, np.reshape([f(features) for f in own], (-1, size))) for part, own in parts]
        if data["format"] == 1:
            return np.vstack([part["offset"][:, None] + part["loadings"] @ y for part, y in found])
        rows = np.repeat(data["constants"][:, None], size, axis=1)
        for part, y in found:
            rows[part["columns"]] = part["scales"][:, None] * y
        return rows

    def _exec_sample(self, sample: Any) -> Floats:
        points = np.array(sample, float).reshape(-1, self.getInputDimension()).T
        found = np.empty((points.shape[1], self.getOutputDimension()))
        for start in range(0, len(found), _CHUNK):
            part = slice(start, start + _CHUNK)
            found[part] = self._at_features(self._features(points[:, part])).T
        return found

    def _exec(self, point: Any) -> Floats:
        return self._exec_sample([list(point)])[0]

    def _gradient(self, point: Any) -> Floats:
        """Go by way of the features, in which one step suits an input of any scale or skew."""
        x, spreads = np.array(point, float), self._data["spreads"]
        steps = spreads.copy()
        for j, family in enumerate(self._basis.families):
            if family.kind == "score":
                steps[j] = np.clip(abs(x[j]), _INPUT_STEP * spreads[j], spreads[j])
            elif family.kind == "log":
                steps[j] = max(x[j] - family.pole, family.least)
        steps, features = _INPUT_STEP * steps, self._features(x[:, None])[:, 0]
        ups, downs = (self._features(x[:, None] + np.diag(h)).T - features for h in (steps, -steps))
        # At a bound of an input, a step outwards changes nothing.
        sides = np.maximum(
            1, 1 * (np.abs(ups) > np.abs(downs) / 9) + (np.abs(downs) > np.abs(ups) / 9)
        )
        inner = (ups - downs) / (sides * steps[:, None])
        moves = _FEATURE_STEP * np.eye(len(x))
        ends = self._at_features(features[:, None] + np.hstack([moves, -moves]))
        outer = np.subtract(*np.split(ends.T, 2)) / (2 * _FEATURE_STEP)
        return inner @ outer


MetaModel.__module__, MetaModel.__qualname__ = "ot_elhs", "Prediction._MetaModel"


def as_function(predictor: Predictor) -> ot.Function:
    """Return the predictor of every output."""
    data = predictor.data
    families, points = data.basis.families, data.runs.points
    quartiles = np.ptp(np.quantile(points, [0.25, 0.75], axis=1), axis=0)
    spreads = np.where(quartiles > 0, quartiles, 1 + np.abs(points).max(axis=1))
    domain = data.domain if data.drawn_from is None else data.drawn_from
    parts = [
        {"columns": columns, "scales": predictor.scales[columns], "surrogates": [to_plain(fit)]}
        for columns, fit, *_ in data.groups
    ]
    stored = {
        "format": _FORMAT,
        "inputs": list(data.space.names),
        "outputs": list(data.names),
        "domain": domain if any(family.kind == "score" for family in families) else None,
        "families": [*map(family_to_plain, families)],
        "spreads": spreads,
        "edges": predictor.edges,
        "constants": data.outputs[:, 0],
        "parts": parts,
    }
    function = ot.Function(MetaModel(stored))
    steps = _HESSIAN_STEP * spreads
    function.setHessian(ot.CenteredFiniteDifferenceHessian(steps, function.getEvaluation()))
    return function
