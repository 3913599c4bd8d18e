"""The nodes of a curve: values of the parameter at which the probability is sampled.

They are spread evenly along a rough curve. With a target, more are then put about each crossing.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ... import _factors
from ..._runtime.types import Floats
from ..._spaces.parameters import Parameter
from ..statistics.classical import Bounds
from .assessment import Assessment
from .crossings import index_of
from .margins import mean_margin
from .posterior import FULL, Effort, Posterior
from .regions import Search
from .scan import Scan

# Lengths along the curve. One unit is so much of the logarithm of the probability, or of the range.
_LOGS, _RANGE = 2.5, 0.6
_SPACING = 0.25, 0.5  # Of the nodes: without a target, and with one.
NEAR = 0.3  # Over this length the probability doubles.
_MOST_NODES, _MOST_WHOLE = 24, 32  # So few whole numbers are all nodes.
_SHOULDER = 4  # Of the index: one more unit of length, for nodes where most cases fail.
_DEEPER = 3, 30  # The nodes go so many times below the least probability, and below a target.
_NODE = Effort(2**12, 8, 0.05, 400)
_ROUGH = Effort(2**11, 8, 0.05, 200)
_KEPT = 2**12  # The points of a node's sample that are kept, to aim from.
# A factor of the probability that outlasts so many halvings is a step.
_JUMP, _HALVINGS = 1.2, 20
_ASIDE = 2e-6, 2e-4  # Of the range: where that is verified, and where its nodes then lie.
_COARSE = 0.25  # Whole numbers that change the logarithm by more are each a node of their own.


@dataclass
class Node:
    """The surrogates' own `bounds` at a value. One beside a crossing shares its `posterior`."""

    value: float
    bounds: Bounds
    posterior: Posterior
    is_crossing: bool = False


Placed = tuple[Node, float, float]  # A node, and the first and the last value that it speaks for.


class Nodes:
    """The `nodes` in order. `sought` is the target or, if it `is_whole_curve`, the least wanted."""

    def __init__(
        self, whole: Assessment, parameter: Parameter, sought: float, *, is_whole_curve: bool
    ) -> None:
        self.whole, self.parameter, self.sought = whole, parameter, sought
        self.is_whole_curve, self._scan = is_whole_curve, Scan(whole, parameter, sought)
        self._floor = sought / _DEEPER[not is_whole_curve]
        self.steps: list[float] = []  # The nodes just after which the curve jumps.
        self.nodes = [*map(self.node_at, self._first_values())]

    @property
    def values(self) -> Floats:
        """Those of the nodes."""
        return np.array([node.value for node in self.nodes])

    @property
    def _probabilities(self) -> Floats:
        return np.array([node.bounds[0] for node in self.nodes])

    def _lengths(self, values: Floats, probabilities: Floats) -> Floats:
        """Return the length of the curve up to each value. Little counts where all cases fail."""
        logs = np.log(np.clip(probabilities, self._floor, 1))
        doubt = 1.2 - np.minimum(probabilities[1:], probabilities[:-1])
        across = np.diff(self.parameter.position(values)) * np.minimum(doubt, 1) / _RANGE
        return np.r_[0, np.cumsum(np.hypot(np.diff(logs) / _LOGS, across))]

    def _first_values(self) -> list[float]:
        """Return values evenly spread along the curve, with its ends, its peaks and its troughs.

        They shift with the number of runs, so that runs which are aimed at them fill the range.
        """
        scan, parameter = self._scan, self.parameter
        if parameter.is_whole and parameter.high - parameter.low < _MOST_WHOLE:
            return np.arange(parameter.low, parameter.high + 1).tolist()
        lengths = self._lengths(scan.values, scan.probabilities)
        lengths[1:] += (
            np.cumsum(np.abs(np.diff(scan.index(scan.probabilities).clip(-2, 0)))) / _SHOULDER
        )
        count = min(math.ceil(lengths[-1] / _SPACING[not self.is_whole_curve]), _MOST_NODES)
        shift = 0.25 + self.whole.system.runs.size * 0.0618 % 0.5
        even = (np.arange(count) + shift) * (step := lengths[-1] / count)
        slopes = np.sign(np.diff(scan.index(scan.probabilities)))
        moving = np.flatnonzero(slopes)
        turns = lengths[moving[1:][np.diff(slopes[moving]) != 0]]
        turns = turns[np.diff(turns, prepend=-np.inf) > step / 2]
        even = even[np.abs(even[:, None] - turns).min(axis=1, initial=np.inf) > step / 3]
        along = np.unique(np.r_[0, even, turns, lengths[-1]])
        places = np.interp(along, lengths, parameter.position(scan.values))
        gaps = np.minimum(np.diff(places, prepend=-1), np.diff(places, append=2))
        return sorted({*map(parameter.value, places, gaps / 10)})

    def node_at(self, value: float) -> Node:
        """Return a node, which is as precise as the question needs."""
        rough = np.interp(value, self._scan.values, self._scan.probabilities)
        is_needed = self.is_whole_curve and rough > self._floor
        effort = _NODE if is_needed else _ROUGH._replace(sought=self.sought)
        given = self._scan.formula, self._scan.holding(value), self._scan.mixture(value), effort
        posterior = self.whole.sample(*given)
        return Node(value, posterior.bounds, posterior.thinned(_KEPT))

    def _put(self, nodes: list[Node]) -> None:
        """Put nodes in the place of any that are among them."""
        first, last = nodes[0].value, nodes[-1].value
        others = (node for node in self.nodes if not first <= node.value <= last)
        self.nodes = sorted([*others, *nodes], key=lambda node: node.value)

    def _place_exactly(self, value: float) -> Placed:
        posterior = self.whole.sample(self._scan.formula, self._scan.holding(value))
        self._put([node := Node(value, posterior.bounds, posterior)])
        return node, value, value

    def place_nearest(self) -> Placed:
        """Put a node where the curve comes the nearest to what is sought, and does not cross it.

        Where the probability tells no node from another, the typical margin does.
        """
        scan, typical = self._scan, self.whole.system.normal.typical
        value, lower, upper = scan.index(np.transpose([node.bounds for node in self.nodes]))
        side = 1 if self._probabilities[0] <= self.sought else -1
        best = np.argmin(side * value)
        is_alike = (upper <= lower[best]) & (lower >= upper[best])
        margins = {
            each: side * np.mean(mean_margin(scan.formula, scan.holding(each).moved(typical)))
            for each in self.values[is_alike].tolist()
        }
        return self._place_exactly(min(margins, key=margins.__getitem__))

    def _between(self, one: Node, other: Node) -> tuple[float, float]:
        """Return the position of the crossing between two nodes, and the logarithm's slope."""
        places = self.parameter.position([one.value, other.value])
        both = np.clip([one.bounds[0], other.bounds[0]], self.sought / 1e3, 1 - 1e-4 * self.sought)
        a, b = index_of(both) - index_of(self.sought)
        width = places[1] - places[0]
        return places[0] + width * a / (a - b), float(np.diff(np.log(both))[0] / width)

    def place_crossings(self) -> list[Placed]:
        """Put nodes about each crossing."""
        is_met, found = self._probabilities <= self.sought, list[Placed]()
        rows = np.flatnonzero(is_met[1:] != is_met[:-1])
        for one, other in [self.nodes[row : row + 2] for row in rows]:
            place, slope = self._between(one, other)
            size = self.parameter.high - self.parameter.low
            if self.parameter.is_whole and abs(slope) > _COARSE * size:
                found += map(self._place_exactly, self._whole_numbers(one, other))
            elif not self.parameter.is_whole and (sides := self._sides_of_step(one, other)):
                self._put(sides)
                self.steps.append(sides[0].value)
                meets = min(sides, key=lambda node: node.bounds[0]).value
                found.append((self._place_exactly(meets)[0], sides[0].value, sides[1].value))
            elif not found or self.parameter.value(place) > found[-1][2]:
                found.append(self._place_crossing(place, slope))
        return found

    def _sides_of_step(self, one: Node, other: Node) -> list[Node]:
        """Return a node just on each side of where the curve jumps past the target, if it does.

        A limit on the parameter alone, such as one on a mass, has no value with that probability.
        """
        parameter, scan = self.parameter, self._scan
        ends = [[float(parameter.position(x.value)), x.bounds[0]] for x in (one, other)]
        for _ in range(_HALVINGS):
            found = scan.probability_at(parameter.value(place := (ends[0][0] + ends[1][0]) / 2))
            ends[(found <= self.sought) != (one.bounds[0] <= self.sought)] = [place, found]
            if (probabilities := sorted(end[1] for end in ends))[1] <= _JUMP * probabilities[0]:
                return []
        for aside in _ASIDE:  # The scan may be too rough to tell a step from a steep slope.
            places = np.clip([place - aside, place + aside], 0, 1)
            sides = [self.node_at(parameter.value(each, aside / 10)) for each in places]
            least, most = sorted(node.bounds[0] for node in sides)
            if not (least <= self.sought < most and most > _JUMP * least):
                return []
        return sides

    def _whole_numbers(self, one: Node, other: Node) -> set[float]:
        """Return the one beside a crossing that meets the target, and the other if it is nearer."""
        while other.value - one.value > 1:
            value = self.parameter.value(self._between(one, other)[0])
            self._put([node := self.node_at(min(max(value, one.value + 1), other.value - 1))])
            is_like_one = (node.bounds[0] <= self.sought) == (one.bounds[0] <= self.sought)
            one, other = (node, other) if is_like_one else (one, node)
        meets, fails = sorted([one, other], key=lambda node: node.bounds[0])
        is_nearer = meets.bounds[0] * fails.bounds[0] < self.sought**2
        return {meets.value, fails.value if is_nearer else meets.value}

    def _place_crossing(self, place: float, slope: float) -> Placed:
        """Find a crossing, and the shape of the curve about it, by moving one sample."""
        scan, parameter, rng = self._scan, self.parameter, np.random.default_rng(self.whole.seed)
        normal, mixture = scan.holding(parameter.value(place)), None
        if self.whole.system.normal.pool is None:
            mixture = Search(scan.formula, normal, self.whole.predict).mixture(rng)
        first = self.whole.sample(
            scan.formula, normal, mixture, _NODE._replace(batch=2**13, batches=1)
        )

        def shape(at: float) -> float:
            points = scan.holding(parameter.value(at)).moved(first.points)
            return math.log(first.weights @ first.by_means(scan.formula, points) + 1e-300)

        reach, start = NEAR * min(_LOGS / abs(slope), _RANGE), shape(place)
        goal, now = start + math.log(self.sought / (first.bounds[0] + 1e-300)), start
        for _ in range(3):  # The secant method, in short steps.
            moved = min(max(place + np.clip((goal - now) / slope, -reach, reach), 0), 1)
            if abs(moved - place) < 0.01 * reach:
                break
            change = ((then := shape(moved)) - now) / (moved - place)
            place, now, slope = moved, then, slope * min(max(change / slope, 0.3), 3)
        value = parameter.value(place, reach / 300)
        posterior = self.whole.sample(scan.formula, scan.holding(value), mixture, FULL)
        now, nodes = shape(float(parameter.position(value))), {}
        for at in np.clip(place + reach * np.array([-1, -0.3, 0.3, 1]), 0, 1):
            other = parameter.value(at, reach / 30)
            change = min(shape(float(parameter.position(other))) - now, 50)
            factors = np.exp(change + _factors.MOVED * abs(change) * np.array([0, -1, 1]))
            a, b, c = np.minimum(1, factors * posterior.bounds).tolist()
            nodes[other] = Node(other, (a, b, c), posterior)
        nodes[value] = Node(value, posterior.bounds, posterior, is_crossing=True)
        self._put([nodes[each] for each in sorted(nodes)])
        return nodes[value], min(nodes), max(nodes)

    def probability_at(self, value: float) -> float:
        """Return the curve between its nodes."""
        position = self.parameter.position
        index = np.interp(position(value), position(self.values), index_of(self._probabilities))
        return float(ndtr(-index))
