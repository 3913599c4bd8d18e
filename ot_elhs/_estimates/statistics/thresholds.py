"""Probabilities and quantiles that are read from a surrogate, at as many points as they need."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np

from ... import _factors
from ..._runtime.deferred import special
from ..._runtime.types import Flags, Floats
from ..._spaces.copulas import inside
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.output_model import OutputModel
from ..._surrogates.quadrature import BLOCKS
from ..._surrogates.subsets import low_quantiles
from .classical import Bounds
from .control_variate import Assisted, quantile_of_errors, sparseness
from .grid import find_step

_FEWEST_NEAR = 8  # Runs from which the error at a threshold is read; the root of all, if more.
_FEWEST_SCATTERED = 20  # Runs from which the scatter there is read; a fifth of all, if more.
_PROBED = 24  # Points near a threshold, at which the surrogate's own doubts are read.
_NEGLIGIBLE = 0.3  # Of the surrogate's error: integration points that leave no more are enough,
_PRECISE = 0.015  # as are those that know a probability to within this share of it.
_GAP = 1.5  # An approximation is off by at most this many times what it is at 99.8% of the points.
_THIN = 0.02  # Beyond a threshold with less probability, it is not trusted at all.
_FAR = 5e-4  # A quantile of a smaller tail is found by subset simulation,
_CHAINS, _SUBSETS = 400, 1.8  # whose chains know its probability to within this factor.


def error_near(
    data: FittedRuns, y: Floats, errors: Floats, at: Floats, variances: Floats
) -> Floats:
    """Return how far each output's surrogate may be off, on average, near a threshold `at`.

    `y` and `errors` have a row for each output. `variances` are the surrogates' own mean squares.
    """
    gaps, per_group = y[:, data.fitter.folds.tested] - at[:, None], data.test_weighting.per_group
    # A run is near if the threshold is near its output or its prediction, or between the two.
    ends = np.sort([gaps, gaps - errors], axis=0)
    count = round(max(_FEWEST_NEAR, (gaps.shape[1] / per_group) ** 0.5) * per_group)
    near = np.argsort(np.maximum(ends[0], -ends[1]))[:, :count]
    squares = np.mean(np.take_along_axis(errors, near, axis=1) ** 2, axis=1)
    beyond = np.minimum((y > at[:, None]).sum(axis=1), (y < at[:, None]).sum(axis=1))
    if data.target is not None:  # Over a narrow part, errors do not cancel.
        beyond = beyond * data.weighting.count / data.count
    cancelling = np.clip(_factors.UNCANCELLED / np.maximum(beyond, 1), _factors.CANCELLING, 1)
    return (
        cancelling
        * quantile_of_errors(data)
        * sparseness(data)
        * np.sqrt(np.maximum(squares, variances))
    )


class Tails:
    """The probabilities and the quantiles of one output."""

    def __init__(self, assisted: Assisted, unit: float) -> None:
        self.assisted, self.quadrature = assisted, assisted.quadrature
        self.step = find_step(assisted.y, unit, assisted.surrogate.errors, assisted.at_few)
        self._chunks = dict[int, Floats]()

    def settle(self, predicted: Floats) -> Floats:
        """Return the nearest values that the output can take."""
        rounded = np.rint(predicted / self.step) * self.step if self.step else predicted
        return self.assisted.surrogate.plateaus.bound(rounded)

    def _margin(self, threshold: float) -> float:
        assisted = self.assisted
        predicted, rival, loose = np.hstack([assisted.between, assisted.beyond])
        near = np.argsort(np.abs(predicted - threshold))[:_PROBED]
        spreads = np.maximum(loose, np.abs(rival - predicted))
        count = len(assisted.between.predicted)
        weights = np.r_[np.full(count, 1 / count), assisted.data.outside.weights][near] + 1e-300
        variance = np.average(spreads[near] ** 2, weights=weights, keepdims=True)
        y, errors = assisted.y[None], assisted.surrogate.errors[None]
        (error,) = error_near(assisted.data, y, errors, np.array([threshold]), variance)
        return float(error) + assisted.rounding(threshold)

    @cached_property
    def _gap(self) -> float:
        """About the most by which the approximation differs from the surrogate."""
        assisted = self.assisted
        assert assisted.approximation is not None
        gaps = assisted.approximation.predict(self.quadrature.few) - assisted.at_few
        return _GAP * float(np.quantile(np.abs(gaps), 0.998))

    def _predictions(self, number: int, threshold: float, reach: float) -> Floats:
        """Return those of a chunk. Out of `reach` of a threshold, the approximation's will do."""
        assisted, points = self.assisted, cache(lambda: self.quadrature.chunk(number))
        quick = None if assisted.surrogate.is_polynomial else assisted.approximation
        if quick is None:
            if number not in self._chunks:
                is_known = points() is self.quadrature.few
                self._chunks[number] = (
                    assisted.at_few if is_known else assisted.surrogate.predict(points())
                )
            return self._chunks[number]
        if number not in self._chunks:
            self._chunks[number] = quick.predict(points())
        found = self._chunks[number].copy()
        is_near = np.abs(found - threshold) <= reach + self._gap
        for side in (found, -found):  # It is the worst in a tail, which is cheap to take whole.
            share = np.mean(side >= (threshold if side is found else -threshold))
            if share < _THIN:
                is_near |= side >= np.quantile(side, 1 - 2 * share - _THIN / 4)
        found[is_near] = assisted.surrogate.predict(points()[:, is_near])
        return found

    def _scatter(self, threshold: float) -> Floats:
        """Return the errors of the runs that are predicted near a threshold, less their median."""
        assisted = self.assisted
        most = max(_FEWEST_SCATTERED, len(assisted.predicted) // 5)
        errors = assisted.surrogate.errors[np.argsort(abs(assisted.predicted - threshold))[:most]]
        return errors - np.median(errors)

    def _outputs(self, threshold: float, reach: float) -> Iterator[tuple[Floats, Floats]]:
        """Yield ever more predictions, and the same with the runs' scatter, which makes events."""
        assisted, count, chunks = self.assisted, 1, list[Floats]()
        errors = self._scatter(threshold)
        rng = np.random.default_rng(self.quadrature.seed)
        reach += np.quantile(np.abs(errors), 0.9)
        while count <= self.quadrature.count_chunks(is_quick=assisted.surrogate.is_polynomial):
            chunks += [self._predictions(k, threshold, reach) for k in range(len(chunks), count)]
            predictions = np.hstack(
                [x.reshape(BLOCKS if count > 1 else 1, -1) for x in chunks]
            ).ravel()
            yield predictions, predictions + rng.choice(errors, len(predictions))
            count *= 2

    def _integration_error(self, events: Flags) -> float:
        return self.assisted.integration_error(events) + 2 * (not self.quadrature.is_census) / len(
            events
        )

    def probability(
        self, test: Callable[[Floats, float], Flags], threshold: float, *, is_seen: bool
    ) -> Bounds:
        """Return the probability of an output that passes a test against a threshold."""
        margin, mean = self._margin(threshold), self.quadrature.mean
        y, slack = self.assisted.y, self.assisted.rounding(threshold)
        tie = next(iter(y[np.abs(y - threshold) <= slack]), threshold)  # As the solver rounds it.

        def passes(outputs: Floats) -> Flags:
            settled = self.settle(outputs)
            return test(np.where(np.abs(settled - threshold) <= slack, tie, settled), threshold)

        for predictions, outputs in self._outputs(threshold, margin + self.step):  # noqa: B007
            events = passes(outputs)
            value, error = mean(events), self._integration_error(events)
            lower, upper = sorted(mean(passes(outputs + s)) for s in (margin, -margin))
            enough = max(_NEGLIGIBLE * (upper - lower) / 2, _PRECISE * min(value, 1 - value))
            if error <= enough or not is_seen:
                break
        if self.assisted.data.target is not None:  # In a narrow part, the scatter may be one bias.
            ends = [mean(passes(predictions + s)) for s in (margin, -margin)]
            lower, upper = min(lower, *ends), max(upper, *ends)
        return value, max(0.0, lower - error), min(1.0, upper + error)

    def _far_quantile(self, share: float) -> Bounds:
        """Return one that the integration points do not reach."""
        quadrature, sign = self.quadrature, 1 if share < 0.5 else -1
        shares = min(share, 1 - share) * np.array([1, _SUBSETS**-sign, _SUBSETS**sign])

        surrogate, rng = self.assisted.surrogate, np.random.default_rng(quadrature.seed)

        errors = np.sort(self._scatter(sign * (sign * self.assisted.y).min()))

        def scattered(points: Floats) -> Floats:
            return sign * (surrogate.predict(points) + rng.choice(errors, points.shape[1]))

        def function(scores: Floats) -> Floats:
            unit = inside(special.ndtr(scores))
            scatter = errors[(unit[-1] * len(errors)).astype(int)]
            return sign * (surrogate.predict(quadrature.features(unit[:-1])) + scatter)

        if isinstance(surrogate, OutputModel):
            found = sign * low_quantiles(
                function, quadrature.space.dimension + 1, shares, _CHAINS, rng
            )
        else:  # One of many outputs cannot have points of its own.
            points, weights = quadrature.widened
            found = sign * np.minimum(
                np.quantile(scattered(points), shares, weights=weights, method="inverted_cdf"),
                quadrature.quantiles(scattered(quadrature.points), shares),
            )
        value, lower, upper = self.settle(found + self._margin(found[0]) * np.array([0, -1, 1]))
        return value, lower, upper

    def quantile(self, share: float) -> Bounds:
        """Return a quantile."""
        quantiles = self.quadrature.quantiles
        if min(share, 1 - share) < _FAR and self.quadrature.listed is None:
            return self._far_quantile(share)
        # The few points leave the quantile itself this uncertain.
        slack = 2 * (share * (1 - share) / len(self.assisted.at_few)) ** 0.5
        low, guess, high = quantiles(
            self.assisted.at_few, np.clip([share - slack, share, share + slack], 0, 1)
        )
        margin = self._margin(guess)
        for _, outputs in self._outputs(guess, max(high - guess, guess - low)):
            value = quantiles(outputs, np.array([share]))[0]
            # Eight blocks may agree by chance, more closely than points in a plane can.
            least = 6 * (share * (1 - share)) ** 0.5 * len(outputs) ** -0.75
            error = self._integration_error(outputs <= value)
            error = error if self.quadrature.is_census else max(error, least)
            lower, upper = quantiles(outputs, np.clip([share - error, share + error], 0, 1))
            is_precise = error <= 3 * _PRECISE * min(share, 1 - share)
            if is_precise or upper - lower <= 2 * _NEGLIGIBLE * margin:
                break
        value, lower, upper = self.settle(np.array([value, lower - margin, upper + margin]))
        return value, lower, upper
