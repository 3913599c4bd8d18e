"""Bands of the mean and of quantiles, with the work shared between the outputs."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from ... import _factors
from ..._runs.run_set import safe_scale
from ..._runtime.types import Floats
from ..._surrogates.components import MOST_COMPONENTS, Components
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from ..estimate import Estimate, bounds_of
from ..notes import Kind, Note, among, common_notes, gap_notes, notes_of
from . import classical
from .band import Band
from .control_variate import NOISE, Assisted, assist_each, interpolation_quantile, standard_error
from .one_output import LEAST_Q2, LEAST_TAIL_Q2, Statistics, can_assist, is_narrower
from .thresholds import error_near

_SORTED_POINTS = 2**13  # For each output's quantile. They are sorted, which is most of the work.
_OUTPUTS_AT_ONCE = 128


class Series:
    """The bands of all the outputs of some data."""

    def __init__(self, data: FittedRuns) -> None:
        self.data, self.scale = data, safe_scale(data.outputs)
        self.y = data.outputs / self.scale

    @cached_property
    def _components(self) -> tuple[Components, list[Assisted]] | None:
        data = self.data
        if not can_assist(data) or not data.pattern.is_random or data.hole:
            return None
        found = Components(data.fitter, self.y)
        return (found, assist_each(data, found)) if found.surrogates else None

    def _one_by_one(self, label: str, ask: Callable[[Statistics], Estimate]) -> Band:
        found = [ask(Statistics(self.data, column)) for column in range(len(self.y))]
        notes = dict.fromkeys(
            n for estimate in found if not estimate.isConstant() for n in notes_of(estimate)
        )
        bounds = np.array([*map(bounds_of, found)]).T
        for column, estimate in enumerate(found):
            if estimate.isConstant() and not self.data.gap:  # A series at rest is no flag.
                bounds[1:, column] = bounds[0, column]
        is_assisted = np.array([estimate.getMethod() == "surrogate" for estimate in found])
        return Band(label, bounds, is_assisted, [*notes, *self._still_note()], self.data)

    def _still_note(self) -> list[Note]:
        count = np.count_nonzero(np.ptp(self.y, axis=1) == 0)
        return [Kind.CONSTANT_OUTPUTS.of(count)] if count else []

    def _band(
        self,
        label: str,
        plain: Floats,
        assist: Callable[[Components, list[Assisted]], Floats],
        least_q2: float,
    ) -> Band:
        data, bounds, is_assisted = self.data, plain, np.zeros(len(self.y), bool)
        if (fitted := self._components) is not None:
            q2 = 1 - np.mean(fitted[0].errors ** 2, axis=1) / (self.y.var(axis=1) + 1e-300)
            is_assisted = is_narrower(plain, found := assist(*fitted)) & (q2 >= least_q2)
            bounds = np.where(is_assisted, found, plain)
        is_still = np.ptp(self.y, axis=1) == 0
        bounds[:, is_still], is_assisted[is_still] = self.y[is_still, 0], False
        notes = [*common_notes(data), *self._still_note(), *gap_notes(data)]
        if data.gap:
            bounds[1:] = [[-math.inf], [math.inf]]
        return Band(label, bounds * self.scale, is_assisted, notes, data)

    def _means(self, components: Components, parts: list[Assisted]) -> Floats:
        data = self.data
        means, allowances = np.array([part.average(1, 0.0) for part in parts]).T
        values = (
            components.offset + components.loadings @ means + data.weighting.mean(components.rest)
        )
        half = interpolation_quantile(data) * standard_error(data, components.errors)
        half += np.linalg.norm(components.loadings * allowances, axis=1)
        half += 8 * np.spacing(abs(values))
        return np.array([values, values - half, values + half])

    def mean(self) -> Band:
        """Return the band of the mean."""
        data, label = self.data, "mean of {}" + among(self.data)
        if len(self.y) <= MOST_COMPONENTS:
            return self._one_by_one(label, Statistics.mean)
        plain = [classical.mean(y, data.level, data.weighting) for y in self.y]
        return self._band(label, np.array(plain).T, self._means, LEAST_Q2)

    def deviation(self) -> Band:
        """Return the band of the standard deviation."""
        return self._one_by_one("standard deviation of {}" + among(self.data), Statistics.deviation)

    def _quantiles(self, components: Components, parts: list[Assisted], share: float) -> Floats:
        quadrature = self.data.quadrature
        rows, places = quadrature.thinned(_SORTED_POINTS), quadrature.points
        scores = np.array([part.sampled[rows] for part in parts])
        variances = np.array(
            [np.mean(part.surrogate.uncertainty(places[:, rows[::32]]) ** 2) for part in parts]
        )
        t = _factors.SKEWED * classical.student(self.data.level, BLOCKS)
        found = np.empty((3, len(self.y)))
        for start in range(0, len(self.y), _OUTPUTS_AT_ONCE):
            part = slice(start, start + _OUTPUTS_AT_ONCE)
            sampled = components.offset[part, None] + components.loadings[part] @ scores
            ordered = np.sort(sampled, axis=1)
            value = ordered[:, min(int(share * len(rows)), len(rows) - 1)]
            blocks = np.array_split(sampled <= value[:, None], BLOCKS, axis=1)
            error = t * np.std([b.mean(axis=1) for b in blocks], axis=0, ddof=1) / BLOCKS**0.5
            ranks = (share + np.outer(error + 2 / len(rows), [0, -1, 1])) * len(rows)
            taken = ranks.astype(int).clip(0, len(rows) - 1)
            found[:, part] = np.take_along_axis(ordered, taken, 1).T
        margins = error_near(
            self.data, self.y, components.errors, found[0], components.loadings**2 @ variances
        )
        found += np.outer([0, -1, 1], margins + NOISE * self.y.std(axis=1))
        for side, extreme in ((1, self.y.min(axis=1)), (-1, self.y.max(axis=1))):
            is_cap = (self.y == extreme[:, None]).sum(axis=1) > 1
            is_past = side * (found - extreme) < 0
            # Beyond every run the interval is open, unless several runs show a cap there.
            found = np.where(is_past & is_cap, extreme, found)
            found[side, is_past.all(axis=0) & ~is_cap] = -side * math.inf
        return found

    def quantile(self, share: float) -> Band:
        """Return the band of a quantile."""
        data = self.data
        label = f"{100 * share:g}% quantile of {{}}{among(data)}"
        if len(self.y) <= MOST_COMPONENTS:
            return self._one_by_one(label, lambda statistics: statistics.quantile(share))
        plain = [classical.quantile(y, share, data.level, data.weighting) for y in self.y]
        return self._band(
            label, np.array(plain).T, partial(self._quantiles, share=share), LEAST_TAIL_Q2
        )
