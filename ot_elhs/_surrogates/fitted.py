"""A set of runs with the surrogates of its outputs, each fitted once for every question."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._runs.changes import probe_points
from .._runs.diagnosis import describe_unseen
from .._runs.memory import Memory
from .._runs.run_set import RunSet, is_flag, safe_scale
from .._runs.weighting import Weighting
from .._runtime.types import Floats
from .._spaces.validation.fields import Form
from .chaos.families import values_at_scores
from .chaos.polynomials import Basis
from .coverage import Coverage
from .crashes import CrashModel
from .fitter import FEWEST_RUNS, Fitter
from .folds import Folds
from .output_model import OutputModel, Surrogate, score
from .quadrature import Beyond, Quadrature
from .sharing import ALWAYS_ALONE, Borrowed, Group, Predictions, form_groups

_PROBES = 2**12
_USUAL = 4  # Any sample leaves about so many runs' worth of its probability beyond it.
_MOSTLY = 0.2  # With more of a new distribution far from every run, they bound no mean of it.
_FITTED = "basis", "quadrature", "fitter", "tails", "unreached"


class Gap(NamedTuple):
    """Where nothing was run, in a sentence that is left open, and its probability."""

    text: str
    share: float


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedRuns(RunSet):
    """With a `degree`, each surrogate is a plain chaos up to that degree."""

    level: float
    seed: int
    degree: float | None = None
    surrogates: dict[int, Surrogate] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, runs: RunSet, level: float, seed: int) -> "FittedRuns":
        """Return some runs, with nothing fitted yet."""
        given = {each.name: getattr(runs, each.name) for each in fields(RunSet)}
        return cls(**given, level=level, seed=seed).sharing_with(runs)

    def first(self, size: int) -> Self:
        """Return the runs as they were when `size` had succeeded."""
        part = replace(super().first(size), memory=Memory())  # Its fits go when it does.
        vars(part).update(basis=self.basis, quadrature=self.quadrature)
        return part

    def part(self, names: Sequence[str], form: Form | None = None) -> Self:
        """Return some outputs of the same runs, which share all that the inputs alone decide."""
        part = self.of_outputs(names, form)
        part.results[:, self.is_crashed] = np.nan
        return self._sharing(part)

    def alone(self, column: int) -> Self:
        """Return one output, with its own surrogate."""
        results = np.where(self.is_crashed, np.nan, self.results[[column]])
        part = self._sharing(replace(self, results=results, names=[self.names[column]], form=None))
        if (surrogate := self.surrogate(column)) is not None:
            part.surrogates[0] = surrogate
        return part

    def _sharing(self, part: Self) -> Self:
        if self.can_fit:
            vars(part).update({key: getattr(self, key) for key in _FITTED})
        return part.sharing_with(self)

    @cached_property
    def basis(self) -> Basis:
        """The polynomials of the inputs."""
        space = self.tried.space  # The basis keeps it alive, and so its id is no other's.
        return self.memory.recall(lambda: Basis(space), "basis", id(space))

    @cached_property
    def tails(self) -> dict[int, tuple[Floats, Floats, Floats]]:
        """For each input with a tail: its features, their probabilities, and its values there."""
        found = {}
        for j, family in enumerate(self.basis.families):
            if family.has_tail and not (family.is_normal and family.kind == "value"):
                values = values_at_scores(self.basis, j)
                found[j] = family.nodes, family.weights, family.nodes if values is None else values
        return found

    @cached_property
    def quadrature(self) -> Quadrature:
        """The integration points."""
        if self.can_fit and self.space is self.basis.space:
            return self.fitter.quadrature
        return Quadrature(self.basis, self.space, self.seed)

    @cached_property
    def fitter(self) -> Fitter:
        """What fits the models of the outputs, for these and any equal runs."""
        runs, basis = self.runs, self.basis

        def make() -> Fitter:
            folds = Folds.draw(runs.size, self.weighting.groups, self.seed)
            features = basis.features(runs.points, runs.resolution)
            folds = folds.with_levels(runs.space, runs.points)
            return Fitter(features, folds, Quadrature(basis, basis.space, self.seed), self.memory)

        return self.memory.recall(
            make, basis, self.seed, runs.points, runs.resolution, self.weighting.groups
        )

    @cached_property
    def test_weighting(self) -> Weighting:
        """The sampling of the runs that judge the surrogates."""
        return self.weighting.take(self.fitter.folds.tested)

    @cached_property
    def tried_features(self) -> Floats:
        """Those of all the runs, crashed or not."""
        return self.basis.features(self.tried.points, self.tried.resolution)

    @cached_property
    def crashes(self) -> CrashModel:
        """The model of where runs crash."""
        return CrashModel(
            self.fitter.coordinates, self.tried_features, self.is_crashed, self.memory
        )

    @cached_property
    def unreached(self) -> Gap | None:
        """The part of a new distribution that the runs cover less well than they did the old."""
        if self.target is None:
            return None
        share = self.beyond.share if self.beyond else 0.0
        place = self.beyond.place if self.beyond else ""
        if self.can_fit:
            coverage = Coverage(self.runs, self.fitter)
            probes = (probe_points(space, _PROBES) for space in (self.target, self.tried.space))
            new, old = (coverage.is_outside(x, self.basis.features(x), None).mean() for x in probes)
            if new - old > max(share, _USUAL / self.count):
                share, place = float(new - old), "the inputs were less likely when they were drawn"
        text = f"Nothing was run where {place} ({min(100 * share, 99):.2g}% of the probability)"
        return Gap(text, share) if share else None

    @cached_property
    def gap(self) -> Gap | None:
        """Levels with no run, or so much that is `unreached` that the output may be anything."""
        found = self.unreached
        if self.unseen:
            share = sum(level.share for level in self.unseen) + (found.share if found else 0)
            return Gap(describe_unseen(self), min(1.0, share))
        is_beyond = self.beyond is not None and self.beyond.share * self.count > 1
        return found if found and (is_beyond or found.share > _MOSTLY) else None

    @property
    def can_fit(self) -> bool:
        """Whether there are enough independent runs for a surrogate."""
        size = self.runs.size
        return size >= FEWEST_RUNS and size / self.weighting.per_group >= FEWEST_RUNS / 2

    def scaled(self, column: int) -> tuple[Floats, float]:
        """Return an output over its `safe_scale`, and that scale."""
        y = self.outputs[column]
        scale = safe_scale(y)
        if scale != 1 and is_flag(y / scale):  # 0 and 0.5 must not pass for a flag.
            scale /= 2
        return y / scale, scale

    def model(self, column: int) -> OutputModel:
        """Return the model of a scaled output that varies, as it is fitted alone."""
        y, scale = self.scaled(column)
        return (
            self.fitter.polynomial(y, self.degree) if self.degree else self.fitter.model(y, scale)
        )

    def surrogate(self, column: int) -> Surrogate | None:
        """Return the surrogate of a scaled output, unless it is constant or the runs too few."""
        if column not in self.surrogates and self.can_fit and np.ptp(self.outputs[column]):
            self.surrogates[column] = self.model(column)
        return self.surrogates.get(column)

    def group_of(self, column: int) -> Group:
        """Return the group of an output that is fitted alone."""
        return Group([column], model := self.model(column), column, model)

    @cached_property
    def groups(self) -> list[Group]:
        """The fits of every output that varies. Among many, most borrow the form of a few."""
        columns = np.flatnonzero(np.ptp(self.outputs, axis=1) * self.can_fit)
        if len(columns) <= ALWAYS_ALONE or self.degree:
            return [self.group_of(column) for column in columns.tolist()]
        y, scales = map(np.array, zip(*map(self.scaled, columns.tolist()), strict=True))
        with np.errstate(all="ignore"):  # A form that suits an output ill may overflow.
            return [*form_groups(self.fitter, columns, y, scales)]

    @cached_property
    def together(self) -> Self:
        """The same runs with those fits, for what is asked of every output at once."""
        if len(self.names) <= ALWAYS_ALONE or not self.can_fit:
            return self
        shared, memory = self._sharing(replace(self)), Predictions()
        quadrature = Quadrature(self.basis, self.space, self.seed, len(self.names))
        vars(shared).update(quadrature=quadrature, groups=self.groups, together=shared)
        for columns, fit, donor, lender in self.groups:
            for row, column in enumerate(columns):
                shared.surrogates[column] = (
                    fit if column == donor else Borrowed(fit, row, lender, memory)
                )
        return shared

    def predict_all(self, features: Floats) -> Floats:
        """Return what the `groups` predict of every scaled output, with a row for each."""
        firsts = [self.scaled(column)[0][:1] for column in range(len(self.names))]
        found = np.repeat(firsts, features.shape[1], axis=1)
        for columns, fit, *_ in self.groups:
            found[columns] = fit.predict(features)
        return found

    @cached_property
    def outside(self) -> Beyond:
        """The part of the distribution that is past the ends of the runs."""
        return self.quadrature.beyond(self.fitter.features[:, self.fitter.folds.fitted])

    def q2(self, column: int) -> float:
        """Return the score of an output's surrogate; 1 for a constant, NaN with too few runs."""
        if (surrogate := self.surrogate(column)) is None:
            return 1.0 if self.can_fit else math.nan
        return score(surrogate, self.scaled(column)[0])
