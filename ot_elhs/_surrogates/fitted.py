"""A set of runs with the surrogates of its outputs, each fitted once for every question."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._designs.runs import Runs
from .._runs.changes import probe_points
from .._runs.diagnosis import describe_unseen
from .._runs.run_set import RunSet, is_flag, safe_scale
from .._runs.weighting import Weighting
from .._runtime.types import Floats
from .._spaces.validation.fields import Form
from .blend import FEWEST_RUNS, Fitter, score
from .chaos.families import values_at_scores
from .chaos.polynomials import Basis
from .coverage import Coverage
from .folds import Folds
from .quadrature import Quadrature
from .surrogate import Surrogate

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
        part = super().first(size)
        vars(part).update(basis=self.basis, quadrature=self.quadrature)
        return part

    def part(self, names: Sequence[str], form: Form | None = None) -> Self:
        """Return some outputs of the same runs, which share all that the inputs alone decide."""
        part = self.of_outputs(names, form)
        part.results[:, self.is_crashed] = np.nan
        if self.can_fit:
            vars(part).update({key: getattr(self, key) for key in _FITTED})
        return part.sharing_with(self)

    @cached_property
    def basis(self) -> Basis:
        """The polynomials of the inputs."""
        return Basis(self.tried.space)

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
        return Quadrature(self.basis, self.space, self.seed)

    def _fitter_of(self, runs: Runs, weighting: Weighting) -> Fitter:
        features = self.basis.features(runs.points, runs.resolution)
        folds = Folds.draw(runs.size, weighting.groups, self.seed)
        return Fitter(self.basis, features, folds.with_levels(runs.space, runs.points))

    @cached_property
    def fitter(self) -> Fitter:
        """What fits the surrogates of the outputs."""
        return self._fitter_of(self.runs, self.weighting)

    @cached_property
    def test_weighting(self) -> Weighting:
        """The sampling of the runs that judge the surrogates."""
        return self.weighting.take(self.fitter.folds.tested)

    @cached_property
    def success(self) -> tuple[Fitter, Surrogate]:
        """The surrogate of the chance that a run succeeds, with what has fitted it."""
        fitter = self._fitter_of(self.tried, self.tried_weighting)
        return fitter, fitter.process((~self.is_crashed).astype(float))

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
        text = f"Nothing was run where {place} ({100 * share:.2g}% of the probability)"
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

    def surrogate(self, column: int) -> Surrogate | None:
        """Return the surrogate of a scaled output, unless it is constant or the runs too few."""
        if column not in self.surrogates and self.can_fit and np.ptp(y := self.scaled(column)[0]):
            self.surrogates[column] = self.fitter.best(y, self.degree)
        return self.surrogates.get(column)

    def q2(self, column: int) -> float:
        """Return the score of an output's surrogate; 1 for a constant, NaN with too few runs."""
        if (surrogate := self.surrogate(column)) is None:
            return 1.0 if self.can_fit else math.nan
        return score(surrogate, self.scaled(column)[0])
