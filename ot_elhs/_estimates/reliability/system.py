"""A condition of failure with its runs: one model for each output, and the logic afterwards.

The least of several margins has kinks, and hides the margin with the larger unit. Modelled apart,
each is as smooth as the solver made it.
"""

import ast
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from ..._declarations.conditions import Comparison, Condition, Crash
from ..._declarations.logic import Formula, Gate, leaves, negate, substitute
from ..._runs.run_set import RunSet
from ..._runtime.types import Flags, Floats, Integers
from ..events import TESTS, quantity_at
from .limit_formulas import Threshold, classify, known, threshold_at
from .limit_surrogates import Response
from .margins import Latent
from .points import NormalSpace, Points

_SIGNIFICANT = 3  # Standard errors of a correlation.
_MOST_FITTED = 1000  # Of more runs, the latest and those in the event are fitted first.


class System:
    """Runs that may lie anywhere, with the outputs that the condition speaks of.

    Unless it `has_one_threshold`, the surrogates must serve others too, as for a quantile.
    """

    def __init__(
        self,
        condition: Condition,
        given: RunSet,
        normal: NormalSpace,
        has_one_threshold: bool = True,
    ) -> None:
        self.has_one_threshold = has_one_threshold
        self.condition, self._given, self.is_crashed = condition, given, given.is_crashed
        self.runs = replace(given.tried, space=given.space)
        self.normal, self.points = normal, normal.of(self.runs)
        self._formulas: dict[Comparison, Formula] = {}
        self.is_met = self.truths(condition.formula)

    def take(self, rows: Integers) -> "System":
        """Return the system as some of the runs have it."""
        return System(self.condition, self._given.take(rows), self.normal, self.has_one_threshold)

    def asked(self, other: "System") -> "System":
        """Return the system of another's condition, with these runs and what is fitted to them."""
        if other.condition is self.condition:
            return self
        return System(other.condition, self._given, self.normal, other.has_one_threshold)

    @cached_property
    def made(self) -> Floats:
        """The points that have been run, as they were proposed."""
        return self.normal.unrounded(self.runs.points)

    def quantity(self, comparison: Comparison) -> Floats:
        """Return the left side of a comparison at each run; NaN where it needs a crashed one."""
        return quantity_at(self.condition, comparison, self._given)

    def _of_inputs(self, tree: ast.expr) -> Callable[[Points], Floats]:
        return lambda points: self.condition.evaluate(tree, points.by_name) + np.zeros(points.size)

    def _threshold(self, comparison: Comparison) -> Threshold:
        if comparison.is_constant:
            return float(self.condition.evaluate(comparison.threshold, {}))
        return self._of_inputs(comparison.threshold)

    def constant_limit(self, formula: Formula) -> tuple[str, str, float] | None:
        """Return the output, the symbol and the threshold of a limit that is just those."""
        if isinstance(formula, Comparison) and formula.is_constant:
            name = getattr(formula.quantity, "id", "")
            if name in self._given.names:
                return name, formula.symbol, float(self.condition.evaluate(formula.threshold, {}))
        return None

    def describe(self, comparison: Comparison) -> str:
        """Return a comparison as text, with a constant threshold worked out."""
        limit = self._threshold(comparison)
        right = ast.unparse(comparison.threshold) if callable(limit) else f"{limit + 0:.12g}"
        return f"{ast.unparse(comparison.quantity)} {comparison.symbol} {right}"

    def truths(self, formula: Formula) -> Flags:
        """Tell which runs have met a part of the condition. A crashed run passes no threshold."""
        if isinstance(formula, Gate):
            join = np.logical_or if formula.is_any else np.logical_and
            return reduce(join, map(self.truths, formula.parts))
        if isinstance(formula, Crash):
            return self.is_crashed != formula.is_negated
        threshold = threshold_at(self._threshold(formula), self.points)
        return TESTS[formula.symbol](self.quantity(formula), threshold)

    @cached_property
    def _fitted(self) -> Flags:
        size = self.runs.size
        is_urgent = self.is_met | self.is_crashed
        is_urgent &= np.cumsum(is_urgent[::-1])[::-1] <= _MOST_FITTED // 2
        order = np.argsort(-(np.arange(size) + size * is_urgent))
        return np.isin(np.arange(size), order[:_MOST_FITTED])

    @cached_property
    def comparisons(self) -> dict[str, list[Comparison]]:
        """The comparisons of each output, or of each expression of the outputs."""
        found: dict[str, list[Comparison]] = {}
        for leaf in (leaf for limit in self.condition.limits.values() for leaf in leaves(limit)):
            if isinstance(leaf, Comparison) and leaf.key:
                found.setdefault(leaf.key, []).append(leaf)
        return found

    @cached_property
    def responses(self) -> dict[str, Response]:
        """The model of each of those."""
        rows = self._fitted & ~self.is_crashed
        return {
            key: Response(
                self.points.take(rows),
                self.quantity(group[0])[rows],
                [*map(self._threshold, group)],
                self._given.memory,
                may_use_signs=self.has_one_threshold,
            )
            for key, group in self.comparisons.items()
        }

    @cached_property
    def shared_noise(self) -> dict[Latent, float]:
        """Each output's correlation with a noise that they share, as from one mesh; if any does."""
        fitted = [(r.latent, r.errors) for r in self.responses.values() if r.latent is not None]
        if len(fitted) < 2:
            return {}
        errors = np.array([errors / (np.linalg.norm(errors) + 1e-300) for _, errors in fitted])
        correlations = errors @ errors.T
        np.fill_diagonal(correlations, 0)
        correlations *= np.abs(correlations) > _SIGNIFICANT / errors.shape[1] ** 0.5
        if (count := np.count_nonzero(correlations.any(axis=0))) < 2:
            return {}
        sizes, axes = np.linalg.eigh(correlations)
        loadings = np.clip(axes[:, -1] * (sizes[-1] * count / (count - 1)) ** 0.5, -1, 1)
        return {latent: float(x) for (latent, _), x in zip(fitted, loadings, strict=True)}

    @cached_property
    def crash(self) -> Formula:
        """The formula of the region in which runs crash."""
        return classify(
            self.points.take(self._fitted), self.is_crashed[self._fitted], self._given.memory
        )

    def _model(self, leaf: Comparison | Crash) -> Formula:
        if isinstance(leaf, Crash):
            return negate(self.crash) if leaf.is_negated else self.crash
        if leaf not in self._formulas:
            threshold, quantity = self._threshold(leaf), self._of_inputs(leaf.quantity)
            self._formulas[leaf] = (
                self.responses[leaf.key].compare(leaf.symbol, threshold)
                if leaf.key
                else known(quantity, leaf.symbol, threshold, self.normal.typical)
            )
        return self._formulas[leaf]

    def model(self, formula: Formula) -> Formula:
        """Return a part of the condition as a formula of functions of the inputs."""
        return substitute(formula, self._model)
