"""The forms of the inputs in which an engineering model is likely to be simple."""

from typing import Any, NamedTuple

import numpy as np

from ..._runtime.deferred import special
from ..._runtime.types import Floats, Integers
from ..._spaces.maps import Continuous
from ..chaos.polynomials import Basis, Family, logarithm

_SCORES = np.linspace(-7, 7, 4097)  # Those of a table of an input's values.
_TYPICAL = np.linspace(-3, 3, 61)  # Scores within which an input must be positive to have a log.
_LEAST_LOGGED = 0.1  # Of the least typical value: below it, the logarithm goes on as a line.
_KINKS = np.linspace(-1.5, 1.5, 8)  # Where a main effect may bend, in standard deviations,
_KINK_WIDTH = 0.1  # and over what distance.
_KINK_SHARE = (
    0.004  # The variance of each, beside that of a value: few runs should not suggest one.
)
_MOST_KINKED = 16  # With more inputs, the runs cannot tell so much of each.
_Form = dict[str, Any]


def _values(family: Family, form: _Form, feature: Floats) -> Floats:
    if (table := form.get("table")) is None:
        return family.value(feature)
    places = (np.clip(np.nan_to_num(feature), -7, 7) + 7) * ((len(table) - 1) / 14)
    below = np.minimum(places.astype(int), len(table) - 2)
    return table[below] + (places - below) * (table[below + 1] - table[below])


def _standard(values: Floats) -> tuple[float, float]:
    """Return a centre and a scale of values at the typical scores, which no heavy tail rules."""
    centre = float(np.average(values, weights=(weights := np.exp(-(_TYPICAL**2) / 2))))
    scale = np.average(np.abs(values - centre), weights=weights) * (np.pi / 2) ** 0.5
    return centre, float(scale) if np.ptp(values) else 1.0


def _form_of(basis: Basis, variable: int, *, is_kinked: bool) -> _Form:
    """Return plain data from which an input's rows are made."""
    family, space = basis.families[variable], basis.space
    form: _Form = {"input": variable, "levels": np.empty(0), "width": _KINK_WIDTH}
    form |= {"kinks": _KINKS[: len(_KINKS) * is_kinked], "share": _KINK_SHARE}
    if variable in space.categories and len(levels := space.categories[variable].levels) > 2:
        form["levels"] = basis.of_values(variable, levels)
    if family.kind == "score":
        if not isinstance(mapping := space.maps[variable], Continuous):
            return form  # Its value depends on other inputs.
        form["table"] = mapping.values(special.ndtr(_SCORES)[None])[0]
    values = _values(family, form, basis.at(variable, special.ndtr(_TYPICAL)))
    if family.kind in ("score", "log"):
        form["value"] = _standard(values)
    if (least := _LEAST_LOGGED * float(values.min())) > 0:
        form["log"] = *_standard(logarithm(values, least)), least
    return form


class Layout(NamedTuple):
    """The rows of each kind, and the place of each row's input among those that vary."""

    blocks: list[slice]
    owners: Integers


class Coordinates:
    """Maps the features of a `Basis` to rows, of which the `layout` lists the kinds.

    The first block holds the features of the inputs that vary. Then come the values themselves,
    with a flag for each level of a category; the features' squares; the logarithms, if any input is
    positive; and the distances from some places, whose sum is a main effect of any shape. Each row
    has about the variance 1. A stored metamodel gives its own `forms`.
    """

    def __init__(self, basis: Basis, forms: list[_Form] | None = None) -> None:
        varying, self._families = basis.space.varying.tolist(), basis.families
        is_kinked = len(varying) <= _MOST_KINKED
        self.forms = forms or [_form_of(basis, j, is_kinked=is_kinked) for j in varying]
        self.varying = [form["input"] for form in self.forms]
        has_logs = any("log" in form for form in self.forms)
        counts = [[1, 1 + len(f["levels"]), 1, has_logs, len(f["kinks"])] for f in self.forms]
        by_kind = np.reshape(counts, (-1, 5)).T.astype(int)
        starts = (np.cumsum(by_kind) - by_kind.ravel()).reshape(by_kind.shape)
        self._starts, self._has_logs = starts.T.tolist(), has_logs
        ends = np.unique(np.cumsum([0, *by_kind.sum(axis=1)])).tolist()
        owners = np.repeat(np.tile(np.arange(len(counts)), 5), by_kind.ravel())
        self.layout = Layout([*map(slice, ends[:-1], ends[1:])], owners)

    def held_at(self, basis: Basis, runs: Floats) -> "Coordinates | None":
        """Let the logarithm of an input that crowds against 0 go on as a line below some runs.

        Its slope would otherwise be huge at that bound, however little of it a fit has taken.
        With no such input, there is nothing to return.
        """
        forms = [dict(form) for form in self.forms]
        for form in (form for form in forms if "log" in form and "table" not in form):
            family = basis.families[j := form["input"]]
            if family.value(family.nodes[:1])[0] < (least := form["log"][2]):
                lowest = float(family.value(runs[j]).min())
                form["log"] = *form["log"][:2], max(least, lowest)
        is_same = all(
            new.get("log") == old.get("log") for new, old in zip(forms, self.forms, strict=True)
        )
        return None if is_same else Coordinates(basis, forms)

    def __call__(self, features: Floats) -> Floats:
        """Return the rows at some points."""
        rows = np.empty((len(self.layout.owners), features.shape[1]))
        for form, (own, value, square, log, kink) in zip(self.forms, self._starts, strict=True):
            feature = features[form["input"]]
            rows[[own, value, *[log] * self._has_logs]] = feature
            rows[square] = (feature**2 - 1) / 2**0.5
            if "value" in form or "log" in form:
                values = _values(self._families[form["input"]], form, feature)
                if "value" in form:
                    rows[value] = (values - form["value"][0]) / form["value"][1]
                if "log" in form:
                    centre, scale, least = form["log"]
                    rows[log] = (logarithm(values, least) - centre) / scale
            if count := len(levels := form["levels"]):
                rows[value + 1 : value + 1 + count] = np.abs(feature - levels[:, None]) < 1e-6
            if count := len(kinks := form["kinks"]):
                squares = np.square(feature - kinks[:, None]) + form["width"] ** 2
                rows[kink : kink + count] = np.sqrt(squares * form["share"])
        return rows
