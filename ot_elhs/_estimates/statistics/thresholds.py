"""Probabilities and quantiles that are read from a surrogate, at as many points as they need."""

from collections.abc import Callable, Iterator

import numpy as np

from ... import _factors
from ..._runtime.types import Flags, Floats
from ..._surrogates.blend import EXACT
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from .atoms import Atoms
from .classical import Bounds
from .control_variate import Assisted, interpolation_quantile

_FEWEST_NEAR = 8  # Runs from which the error at a threshold is read; the root of all, if more.
_FEWEST_SCATTERED = 20  # Runs from which the scatter there is read; a fifth of all, if more.
_PROBED = 64  # Integration points at a threshold, at which the surrogate is asked its own variance.
_NEGLIGIBLE = 0.3  # Of the surrogate's error: integration points that leave no more are enough,
_PRECISE = 0.015  # as are those that know a probability to within this share of it.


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
    return cancelling * interpolation_quantile(data) * np.sqrt(np.maximum(squares, variances))


class Tails:
    """The probabilities and the quantiles of one output."""

    def __init__(self, assisted: Assisted) -> None:
        self.assisted, self.quadrature = assisted, assisted.quadrature
        self.atoms = Atoms.find(assisted.y, is_exact=assisted.q2 > 1 - EXACT)
        self._chunks = [assisted.sampled]

    def _margin(self, threshold: float) -> float:
        assisted = self.assisted
        places = self.quadrature.points[:, np.argsort(abs(assisted.sampled - threshold))[:_PROBED]]
        variance = np.mean(assisted.surrogate.uncertainty(places) ** 2, keepdims=True)
        y, errors = assisted.y[None], assisted.surrogate.errors[None]
        (error,) = error_near(assisted.data, y, errors, np.array([threshold]), variance)
        return float(error) + assisted.rounding(threshold)

    def _outputs(self, threshold: float) -> Iterator[Floats]:
        """Yield ever more predictions, with the runs' scatter, by which noise makes events."""
        assisted, count = self.assisted, 1
        most = max(_FEWEST_SCATTERED, len(assisted.predicted) // 5)
        errors = assisted.surrogate.errors[np.argsort(abs(assisted.predicted - threshold))[:most]]
        errors -= np.median(errors)
        rng = np.random.default_rng(self.quadrature.seed)
        while count <= self.quadrature.count_chunks(
            is_quick=assisted.surrogate.polynomial is not None
        ):
            for number in range(len(self._chunks), count):
                self._chunks.append(assisted.surrogate.predict(self.quadrature.chunk(number)))
            blocks = [
                chunk.reshape(BLOCKS if count > 1 else 1, -1) for chunk in self._chunks[:count]
            ]
            predictions = np.hstack(blocks).ravel()
            yield predictions + rng.choice(errors, len(predictions))
            count *= 2

    def _integration_error(self, events: Flags) -> float:
        return self.assisted.integration_error(events) + 2 * (not self.quadrature.is_census) / len(
            events
        )

    def probability(
        self, test: Callable[[Floats, float], Flags], threshold: float, *, is_seen: bool
    ) -> Bounds:
        """Return the probability of an output that passes a test against a threshold."""
        margin, mean, settle = self._margin(threshold), self.quadrature.mean, self.atoms.settle
        for outputs in self._outputs(threshold):
            is_equal = np.abs(settle(outputs) - threshold) <= self.assisted.rounding(threshold)
            events = test(np.where(is_equal, threshold, settle(outputs)), threshold)
            value, error = mean(events), self._integration_error(events)
            lower, upper = sorted(
                mean(test(settle(outputs + s), threshold)) for s in (margin, -margin)
            )
            enough = max(_NEGLIGIBLE * (upper - lower) / 2, _PRECISE * min(value, 1 - value))
            if error <= enough or not is_seen:
                break
        if self.assisted.data.target is not None:  # In a narrow part, the scatter may be one bias.
            ends = [mean(test(settle(self._chunks[0] + s), threshold)) for s in (margin, -margin)]
            lower, upper = min(lower, *ends), max(upper, *ends)
        return value, max(0.0, lower - error), min(1.0, upper + error)

    def quantile(self, share: float) -> Bounds:
        """Return a quantile."""
        quantiles = self.quadrature.quantiles
        guess = quantiles(self.assisted.sampled, np.array([share]))[0]
        margin = self._margin(guess)
        for outputs in self._outputs(guess):
            value = quantiles(outputs, np.array([share]))[0]
            # Eight blocks may agree by chance, more closely than points in a plane can.
            least = 6 * (share * (1 - share)) ** 0.5 * len(outputs) ** -0.75
            error = self._integration_error(outputs <= value)
            error = error if self.quadrature.is_census else max(error, least)
            lower, upper = quantiles(outputs, np.clip([share - error, share + error], 0, 1))
            is_precise = error <= 3 * _PRECISE * min(share, 1 - share)
            if is_precise or upper - lower <= 2 * _NEGLIGIBLE * margin:
                break
        value, lower, upper = self.atoms.settle(np.array([value, lower - margin, upper + margin]))
        return value, lower, upper
