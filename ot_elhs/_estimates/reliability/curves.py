"""The probability of an event against a parameter, at some nodes, and what vouches for each.

The surrogates take the parameter as one more input, so every run serves every node. What cannot be
shared is trust: a witness run, or a run that fails, speaks only for values near its own. So the
nodes that matter fall into stretches, each of which is assessed as one rare event is. With a
target, a stretch lies about each crossing.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._runtime.spelling import fold
from ..._runtime.types import Flags, Floats, Integers
from ..._spaces.parameters import Parameter
from ..statistics.classical import Bounds
from .assessment import Assessment, Focus
from .crossings import Crossings
from .marks import CONDITION
from .nodes import NEAR, Node, Nodes
from .posterior import Posterior

_LONGEST = 1.25  # Of a stretch, in the lengths of `Nodes`. Runs count from `NEAR` beyond its ends.
_EXPLORES = 0.25  # Of the range: a run that explores counts from so far.
_AT_END = 0.02  # And so near, for an end of the range.
_AS_RARE = 3  # A run that fails vouches for nodes that are up to so many times rarer than its own.


@dataclass
class Stretch:
    """The `rows` of some nodes, which are assessed together, and the `value` that names them."""

    rows: Integers
    value: float
    assessment: Assessment


class CurveAssessment(Nodes):
    """The nodes, and the `stretches` among them, the rarest first."""

    def __init__(
        self, whole: Assessment, parameter: Parameter, sought: float, *, is_whole_curve: bool
    ) -> None:
        super().__init__(whole, parameter, sought, is_whole_curve=is_whole_curve)
        self.subject = f"{CONDITION} against {fold(parameter.name)}"
        self.has_stretches = is_whole_curve and self._is_wanted.any()  # Or else single nodes.
        if self.has_stretches:
            groups = self._cut()
        else:
            found = (not is_whole_curve and self.place_crossings()) or [self.place_nearest()]
            spans = [(self.values >= a) & (self.values <= b) for _, a, b in found]
            pairs = zip(spans, found, strict=True)
            groups = [*{x[0].value: (np.flatnonzero(s), x[0]) for s, x in pairs}.values()]
        self.stretches = [self._stretch(*group) for group in groups if len(group[0])]
        self.stretches.sort(key=lambda each: each.assessment.focus.sought or 0)

    @property
    def _is_wanted(self) -> Flags:
        return self._probabilities >= self.sought / 2

    def _cut(self) -> list[tuple[Integers, Node]]:
        """Return the rows of each stretch of the whole curve, with its rarest node."""
        lengths, rows, found = self._node_lengths, np.flatnonzero(self._is_wanted), []
        for part in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1):
            along = lengths[part] - lengths[part[0]]
            count = max(1, math.ceil(along[-1] / _LONGEST))
            labels = (along * count / (along[-1] * (1 + 1e-9) + 1e-9)).astype(int)
            found += [part[labels == label] for label in np.unique(labels)]
        return [(own, self.nodes[own[self._probabilities[own].argmin()]]) for own in found]

    @cached_property
    def _node_lengths(self) -> Floats:
        return self._lengths(self.values, self._probabilities)

    def length_at(self, values: Floats) -> Floats:
        """Return the length of the curve up to any values."""
        position = self.parameter.position
        return np.interp(position(values), position(self.values), self._node_lengths)

    def _stretch(self, rows: Integers, node: Node) -> Stretch:
        posterior, sought, parameter = node.posterior, self.sought, self.parameter
        ends, made = self.length_at(np.array([node.value])), self.whole.system.runs.points
        if self.has_stretches:
            own, ends = self._probabilities[rows], self._node_lengths[rows]
            factors = np.exp(np.log(own).mean()) / own / len(rows)
            posterior = Posterior.mixed([self.nodes[row].posterior for row in rows], factors)
            sought = max(sought, node.bounds[0])
        lengths = self.length_at(made := made[parameter.variable])
        places = parameter.position(made)
        is_within = np.abs(places - 0.5) < 0.55
        is_near = is_within & (ends[0] - NEAR <= lengths) & (lengths <= ends[-1] + NEAR)
        has_explored = is_near | (np.abs(places - parameter.position(node.value)) <= _EXPLORES)
        normal = self._scan.holding(node.value)
        focus = Focus(
            normal, self.subject, sought, not self.has_stretches, posterior, is_near, has_explored
        )
        return Stretch(rows, node.value, self.whole.focused(focus))

    def owner(self, value: float) -> tuple[Stretch, bool]:
        """Return the stretch that is the nearest to a value, and whether that is within it."""
        along = self.length_at(np.array([value]))[0]
        ends = np.array([self._node_lengths[each.rows[[0, -1]]] for each in self.stretches])
        gaps = np.abs(np.clip(along, *ends.T) - along)
        is_between = self.has_stretches and np.interp(value, self.values, self._is_wanted) == 1
        return self.stretches[gaps.argmin()], bool(gaps.min() == 0 or is_between)

    def band_at(self, node: Node) -> Bounds:
        """Return a node's interval. Outside the stretches, it is as wide as a provisional one."""
        (stretch, is_within), system = self.owner(node.value), self.whole.system
        if (assessment := stretch.assessment).is_blind:
            return assessment.bounds() if is_within else (node.bounds[0], 0.0, 1.0)
        made = system.runs.points[self.parameter.variable]
        is_as_rare = np.interp(made, self.values, self._probabilities) <= _AS_RARE * node.bounds[0]
        met = int(np.sum(assessment.is_met & is_within | system.is_met & is_as_rare))
        value, lower, upper = assessment.widened(node.bounds, met, is_near=is_within)
        for end, far in () if is_within else self.unexplored_ends.items():
            own, *others = self.parameter.position([node.value, end, stretch.value])
            if abs(own - others[0]) < abs(own - others[1]):
                upper = min(1.0, upper + far.exploration.hidden)
        is_unwanted = self.is_whole_curve and upper < self.sought  # No run was aimed so low.
        return value, 0.0 if is_unwanted else lower, upper

    @cached_property
    def unexplored_ends(self) -> dict[float, Assessment]:
        """The safe ends of the range at which runs have yet to look for another way to fail.

        A wall that is high enough may be too heavy.
        """
        parameter, found = self.parameter, {}
        places = parameter.position(self.whole.system.runs.points[parameter.variable])
        for end, node in enumerate([self.nodes[0], self.nodes[-1]]):
            is_apart = all(abs(parameter.position(x.value) - end) > _AT_END for x in self.stretches)
            if is_apart and node.bounds[0] < self.sought:
                is_near = np.abs(places - end) <= _AT_END
                focus = Focus(
                    self._scan.holding(node.value), sought=self.sought, posterior=node.posterior
                )
                found[node.value] = self.whole.focused(replace(focus, has_explored=is_near))
        return {end: each for end, each in found.items() if not each.exploration.is_finished}

    @property
    def is_coarse(self) -> bool:
        """Whether the runs' values of the parameter are rounded too much to come near a stretch."""
        step, values = self._scan.sweep.step, np.array([each.value for each in self.stretches])
        if self.parameter.is_whole or not step or self.steps:
            return False
        nearest = self.length_at(np.round(values / step) * step)
        return bool(
            (np.abs(nearest - self.length_at(values)) > NEAR + _LONGEST * self.has_stretches).any()
        )

    @cached_property
    def band(self) -> Floats:
        """The probability at each node, and the lower and the upper ends."""
        return np.array([*map(self.band_at, self.nodes)]).T

    @cached_property
    def crossings(self) -> Crossings:
        """Where that meets the target."""
        return Crossings(self.parameter, self.values, self.band, self.sought, self.steps)

    @property
    def is_searched(self) -> bool:
        """Whether runs have looked for failure wherever the curve says that there is none."""
        return not (self.gaps or self.unexplored_ends)

    def _claimed_safe(self, values: list[float]) -> list[float]:
        """Where the target is not met, and is met elsewhere, a hidden peak would change nothing."""
        if self.is_whole_curve or not (ranges := self.crossings.likely):
            return values
        return [value for value in values if any(a <= value <= b for a, b in ranges)]

    @cached_property
    def gaps(self) -> list[float]:
        """The values that have yet to be run lest a peak hide there: first those `across_peaks`."""
        first = self.across_peaks[self.parameter.variable].tolist()
        return [*first, *self._claimed_safe(self._scan.sweep.gaps())]

    @cached_property
    def across_peaks(self) -> Floats:
        """The points that have yet to be run across the peaks that are known."""
        values = self._claimed_safe(self._scan.sweep.across_peaks())
        points = np.repeat(self._scan.sweep.central, len(values), axis=1)
        points[self.parameter.variable] = values
        return points
