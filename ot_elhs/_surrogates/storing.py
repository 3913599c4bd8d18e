"""A surrogate as plain data, from which it predicts again with no fit. See docs/formats.rst."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._runtime.types import Floats
from .blend import Blend
from .chaos.families import LevelFamily, LogFamily, ValueFamily
from .chaos.polynomials import Basis, Family
from .chaos.terms import ChaosExpansion
from .kriging.coordinates import Coordinates
from .kriging.posterior_mean import PosteriorMean
from .kriging.process import at_features
from .output_model import OutputModel, held_blend
from .plateaus import Plateaus
from .warping import Warp

_Predict = Callable[[Floats], Floats]
_FAMILIES = {"polynomials": Family, "value": ValueFamily, "log": LogFamily, "levels": LevelFamily}


def family_to_plain(family: Family) -> dict[str, Any]:
    """Return the fields of a family, and which sort it is."""
    sort = next(name for name, kind in _FAMILIES.items() if type(family) is kind)
    return {"sort": sort, **{name: getattr(family, name) for name in family.__dataclass_fields__}}


def family_from_plain(data: dict[str, Any]) -> Family:
    """Undo `family_to_plain`."""
    return _FAMILIES[data["sort"]](**{key: data[key] for key in data if key != "sort"})


def to_plain(model: OutputModel) -> dict[str, Any]:
    """Return all that its predictions need."""
    found = {"blend": vars(model.blend), "plateaus": vars(model.plateaus)}
    if (chaos := model.chaos) and chaos in model.members:
        found["chaos"] = {
            "warp": vars(chaos.warp),
            "families": [*map(family_to_plain, chaos.expansion.basis.families)],
            "terms": chaos.expansion.terms,
            "coefficients": chaos.expansion.coefficients,
        }
    if (process := model.process) and process in model.members:
        found["process"] = {
            "warp": vars(process.warp),
            "forms": process.coordinates.forms,
            "mean": vars(process.mean),
        }
    return found


def _member(data: dict[str, Any], basis: Basis) -> _Predict:
    if "warp" in data:
        back: Any = Warp(**data["warp"]).back
    else:
        back = partial(_exponential, data["sign"], data["ceiling"]) if data["sign"] else np.asarray
    if "terms" in data:
        basis = Basis(basis.space, [*map(family_from_plain, data["families"])])
        fitted: _Predict = ChaosExpansion(basis, data["terms"], data["coefficients"]).predict
    elif "mean" in data:
        coordinates = Coordinates(basis, data["forms"])
        fitted = partial(at_features, PosteriorMean(**data["mean"]), coordinates)
    else:
        fitted = _ordinary_kriging(data)
    return lambda features: back(fitted(features))


def _exponential(sign: float, ceiling: Floats, logs: Floats) -> Floats:
    """Undo the logarithm of format 1."""
    return sign * np.exp(np.minimum(logs, ceiling))


def _ordinary_kriging(data: dict[str, Any]) -> _Predict:
    """Return the process of format 1: a constant, and Matérn's kernel of order 5/2."""
    points, count = data["points"], len(data["points"])
    scales = np.broadcast_to(5**0.5 / data["lengths"][:, 0], count)
    return PosteriorMean(
        constant=data["constant"],
        slopes=np.zeros(count),
        curvatures=np.zeros((count + 1, count + 1)),
        scales=scales,
        direction=np.zeros(count),
        centres=np.pad(scales[:, None] * points, ((0, 1), (0, 0))),
        powers=np.array([1, 1, 1 / 3]),
        weights=data["weights"],
    )


def from_plain(data: dict[str, Any], basis: Basis) -> _Predict:
    """Return the `OutputModel.predict` of such data, for the features of a basis."""
    if "members" in data:
        blend, plateaus = (
            Blend(data["weight"], float(data["weight"] > 0.5), data["reach"]),
            Plateaus(),
        )
        members = data["members"]
    elif "blend" in data:
        blend, plateaus = Blend(**data["blend"]), Plateaus(**data["plateaus"])
        members = data.get("chaos"), data.get("process")
    else:
        return _member(data, basis)
    chaos, process = (member and _member(member, basis) for member in members)
    return lambda x: held_blend(blend, plateaus, chaos, process, lambda member: member(x))
