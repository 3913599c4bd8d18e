"""Finished runs with their outputs: all that a question is put to, whatever they came from."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._declarations.expressions import work_out
from .._designs.runs import Runs
from .._runtime.spelling import listed
from .._runtime.types import Flags, Floats, Integers, Marks
from .._spaces.categories import Level, rare_level_weights, unseen_levels
from .._spaces.diagnostics.groups import find_groups
from .._spaces.diagnostics.holes import Hole, find_hole
from .._spaces.space import Space
from .._spaces.validation.fields import Form
from .._spaces.validation.names import common_stem, find_wanted
from .changes import density_weights, find_beyond, nearest_weights
from .crash_pattern import CrashPattern, find_pattern
from .memory import Memory
from .weighting import Weighting

_FEWEST_STEPS = 9  # Fewer outputs that have no shape are not taken for a series.
_SHARED = "drawn_weighting", "tried_weighting", "pattern", "hole", "is_misfit", "unseen", "beyond"


def safe_scale(values: Floats) -> float:
    """Return a power of two over which values can be squared without overflow or underflow."""
    return math.ldexp(0.5, math.frexp(np.abs(values).max())[1]) if values.any() else 1.0


@dataclass(frozen=True, eq=False)
class RunSet:
    """`results` has a row for each of the `names`, and NaN for the `tried` runs that crashed.

    `marks` tells how each run was chosen. If `is_presumed`, nothing vouches that those with no mark
    are a sample. `domain` is the user's distribution. If the sample was drawn from another,
    `drawn_from`, the runs' space is that one's and `target` is the domain's. Every set that is made
    from this one shares its `memory` of fits.
    """

    tried: Runs
    results: Floats
    names: list[str]
    domain: Any
    marks: Marks
    form: Form | None = None
    drawn_from: Any = None
    target: Space | None = None
    is_presumed: bool = False
    memory: Memory = field(default_factory=Memory)

    def take(self, rows: Integers) -> Self:
        """Return some of the runs."""
        results, marks = self.results[:, rows], self.marks[rows]
        return replace(self, tried=self.tried.take(rows), results=results, marks=marks)

    def first(self, size: int) -> Self:
        """Return the runs as they were when `size` had succeeded."""
        return self.take(np.arange(np.flatnonzero(~self.is_crashed)[size - 1] + 1))

    def of_outputs(self, names: Sequence[str], form: Form | None = None) -> Self:
        """Return the runs with some outputs. One that lacks only others has then not crashed."""
        places = {name: place for place, name in reversed([*enumerate(self.names)])}
        if lacking := [name for name in names if name not in places]:
            raise ValueError(f"No output is named {lacking[0]!r}. They are {listed(self.names)}.")
        results = self.results[[places[name] for name in names]]
        return replace(self, results=results, names=[*names], form=form)

    def with_expressions(self, texts: Iterable[str]) -> Self:
        """Return the runs with one more output for each text that is the name of none."""
        texts = [text for text in dict.fromkeys(texts) if not find_wanted(self.names, text)]
        if not texts:
            return self
        outputs = dict(zip(self.names, self.results, strict=True))
        if self.form and self.form.names:  # The components of a field are series by their names.
            count = len(parts := self.form.names)
            outputs |= {f"{parts[j % count]}_{j // count}": y for j, y in enumerate(self.results)}
        inputs = dict(zip(self.space.names, self.tried.points, strict=True))
        results = np.vstack([self.results, *(work_out(text, outputs, inputs) for text in texts)])
        return replace(self, results=results, names=[*self.names, *texts], form=None)

    def sharing_with(self, other: "RunSet") -> Self:
        """Take what is known of another set of the same runs, of which the same have crashed."""
        vars(self).update({key: value for key, value in vars(other).items() if key in _SHARED})
        return self

    @property
    def is_aimed(self) -> Flags:
        """Which runs were aimed at an event, and are no part of the sample."""
        return self.marks.astype(bool)

    @cached_property
    def sample(self) -> Self:
        """The runs that were not aimed."""
        return self.take(np.flatnonzero(~self.is_aimed)) if self.is_aimed.any() else self

    @cached_property
    def is_crashed(self) -> Flags:
        """Which of the tried runs crashed."""
        return crashed_runs(self.results)

    @cached_property
    def runs(self) -> Runs:
        """The runs that succeeded."""
        good = np.flatnonzero(~self.is_crashed)
        return self.tried.take(good) if self.is_crashed.any() else self.tried

    @cached_property
    def outputs(self) -> Floats:
        """The results of the runs that succeeded."""
        return self.results[:, ~self.is_crashed] if self.is_crashed.any() else self.results

    @property
    def space(self) -> Space:
        """The space that questions are about."""
        return self.target or self.tried.space

    @property
    def is_series(self) -> bool:
        """Whether the outputs are one quantity: they have a shape, or are counted and alike."""
        if self.form is not None:
            return True
        if len(self.names) < _FEWEST_STEPS or not common_stem(self.names):
            return False
        y = self.outputs / safe_scale(self.outputs)
        steps, spreads = np.diff(y, axis=0).std(axis=1), y.std(axis=1)
        return bool(np.mean(steps <= np.minimum(spreads[1:], spreads[:-1])) > 0.5)

    @cached_property
    def drawn_weighting(self) -> Weighting:
        """The groups and the weights of all the runs, in the space that they were drawn in."""
        space, points = self.tried.space, self.tried.points
        groups = find_groups(space, points, self.tried.resolution)
        return Weighting(self.tried.size, groups, rare_level_weights(space, points))

    @cached_property
    def tried_weighting(self) -> Weighting:
        """The same in the space that questions are about."""
        drawn = self.drawn_weighting
        if self.target is None:
            return drawn
        given = self.tried.space, self.target, self.tried.points
        ratios = density_weights(*given)
        weights = nearest_weights(*given) if ratios is None else ratios
        weights = weights if drawn.weights is None else weights * drawn.weights
        return replace(drawn, weights=weights / weights.mean(), is_by_nearness=ratios is None)

    @cached_property
    def weighting(self) -> Weighting:
        """That of the runs that succeeded."""
        return self.tried_weighting.take(~self.is_crashed)

    @cached_property
    def count(self) -> float:
        """The number of independent runs that a surrogate learns from, whatever is asked of it."""
        return self.drawn_weighting.take(~self.is_crashed).count

    @cached_property
    def pattern(self) -> CrashPattern:
        """How the crashes depend on the inputs."""
        return find_pattern(self.tried, self.is_crashed, self.drawn_weighting.groups)

    @cached_property
    def unseen(self) -> list[Level]:
        """The levels of categories at which nothing was run."""
        return unseen_levels(self.space, self.tried.points, self.tried.space)

    @cached_property
    def beyond(self) -> Hole | None:
        """The part of a new distribution in which the old one allowed no run."""
        found = self.target and find_beyond(self.tried.space, self.target)
        return found if found and found.share else None

    @cached_property
    def is_misfit(self) -> bool:
        """Whether the runs do not fit their distribution, which a warning has said."""
        return bool(self.tried.misfits(self.tried.locate()))

    @cached_property
    def hole(self) -> Hole | None:
        """A region in which nothing was run, other than a level."""
        if self.unseen:
            return None
        observations = self.tried.size / self.drawn_weighting.per_group
        return find_hole(self.tried.space, self.tried.locate(), round(observations))


def crashed_runs(outputs: Floats) -> Flags:
    """Tell which runs lack any of some outputs."""
    return np.asarray(np.isnan(outputs).any(axis=0))


def is_flag(y: Floats) -> bool:
    """Tell whether an output is 0 or 1 in every run."""
    return bool(((y == 0) | (y == 1)).all())
