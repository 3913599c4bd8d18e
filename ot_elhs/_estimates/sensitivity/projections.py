"""The parts of a surrogate that sets of inputs account for, for one output or several at once.

A set's closed part is the surrogate's mean given those inputs. Its total part is the surrogate
less its mean given all the others. Sets are flags over the inputs.

Saltelli and others, Computer Physics Communications 181 (2010); Jansen, ibid. 117 (1999).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._runtime.types import Flags, Floats, Integers
from ..._surrogates.chaos.approximation import Approximation
from ..._surrogates.chaos.terms import ChaosExpansion, merge_terms
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from ..statistics.control_variate import Assisted
from .mixing import Mixer, find_mixer
from .products import Product, find_product

_OPERATIONS = 2**25  # About a quarter of a second of predictions.
_FEWEST_POINTS = 2**10
_POINTS_PER_RUN = 16  # A run knows the errors as well as a point knows the surrogate.
_ENOUGH = 2**20  # Points that know an index to its third decimal, with no control variate.
_SPARED = 4  # An approximation's parts at the runs are exact, so this many times fewer will do.
_AT_RUNS = 2048  # Points with which the parts are averaged at the runs, for each set,
_MOST_PARTNERS = 16  # and for each run.
_HEAVY = 0.15  # Of the variance: an input with more beyond the runs is sampled more widely,
_MOST_HEAVY = 3  # if it is among the heaviest.
Control = Approximation | Product


@dataclass(frozen=True)
class Part:
    """Its covariance between the outputs, from each of several sets of points, and its values.

    The shapes are (sets, outputs, outputs) and (outputs, tested runs). `bias` is a share of the
    variance by which it may be off besides.
    """

    covariances: Floats
    at_runs: Floats
    bias: float = 0.0


def _heavy_inputs(data: FittedRuns, fits: Sequence[Assisted]) -> Flags:
    """Tell which inputs hold so much variance in their tails that plain sampling would miss it."""
    _, weights, past = data.outside
    tails = np.max(
        [
            past @ (weights * (fit.beyond.predicted - fit.y.mean()) ** 2) / fit.y.var()
            for fit in fits
        ],
        axis=0,
    )
    tails = np.add(*np.split(tails, 2)) * [family.has_tail for family in data.basis.families]
    return (
        (tails > _HEAVY) & (tails >= np.sort(tails)[-_MOST_HEAVY:][0]) & (tails > tails.max() / 10)
    )


class SampledParts:
    """Those of any surrogates, by pick-freeze sampling with Saltelli's and Jansen's formulas."""

    def __init__(
        self, mixer: Mixer, fits: Sequence[Assisted], sets: float, control: Control | None = None
    ) -> None:
        self.mixer, self.is_independent, data = mixer, mixer.is_independent, mixer.data
        self.surrogates = [fit.surrogate for fit in fits] + ([control] if control else [])
        cost = (2 + sets) * sum(surrogate.cost for surrogate in self.surrogates)
        unexplained = max(1e-12, *(1 - fit.q2 for fit in fits))
        wanted = min(_POINTS_PER_RUN * data.count / unexplained, _ENOUGH) * (
            control.rest if control else 1
        )
        size = 2 ** int(
            np.log2(np.clip(min(_OPERATIONS / cost, 2 * wanted), _FEWEST_POINTS, mixer.most_points))
        )
        self.a, self.b, self.weights = mixer.draw(size, _heavy_inputs(data, fits))
        self.at_a, self.at_b = self._predict(self.a), self._predict(self.b)
        self.mean = ((self.at_a + self.at_b) * self.weights).mean(axis=1, keepdims=True) / 2
        tested = data.fitter.folds.tested[:_AT_RUNS]
        at_runs = _AT_RUNS // (_SPARED if isinstance(control, Approximation) else 1)
        self.count = min(max(at_runs // len(tested), 1), _MOST_PARTNERS)
        self.runs = self.mixer.runs()[:, tested].repeat(self.count, axis=1)
        self.partners = self._resampled(self.runs.shape[1])
        self.at_runs = self._predict(self.runs[:, :: self.count])

    def _resampled(self, count: int) -> Integers:
        """Return some of the points, as likely as the distribution has them."""
        return self.mixer.rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())

    def _predict(self, points: Floats) -> Floats:
        features = self.mixer.features(points)
        return np.array([surrogate.predict(features) for surrogate in self.surrogates])

    def _products(self, one: Floats, other: Floats) -> Floats:
        one, other = (
            values.reshape(len(values), BLOCKS, -1).transpose(1, 0, 2)
            for values in (one * self.weights, other)
        )
        return one @ other.transpose(0, 2, 1) / one.shape[2]

    def _by_run(self, values: Floats) -> Floats:
        return values.reshape(len(values), -1, self.count).mean(axis=2)

    def whole(self) -> Part:
        """Return the whole surrogate, less its mean."""
        a, b = self.at_a - self.mean, self.at_b - self.mean
        return Part((self._products(a, a) + self._products(b, b)) / 2, self.at_runs - self.mean)

    def closed_alone(self, inputs: Flags) -> Floats:
        """Return the covariances of a closed part."""
        mixed = self._predict(self.mixer.redraw(self.a, self.b, ~inputs))
        return self._products(self.at_a - self.mean, mixed - self.at_b)

    def parts(self, inputs: Flags) -> tuple[Part, Part]:
        """Return the closed part and the total part."""
        redraw, partners = self.mixer.redraw, self.b[:, self.partners]
        mixed = self._predict(redraw(self.a, self.b, ~inputs))
        closed = self._products(self.at_a - self.mean, mixed - self.at_b)
        if not self.mixer.is_independent:  # Otherwise these are the same points.
            mixed = self._predict(redraw(self.b, self.a, inputs))
        given = self._predict(redraw(self.runs, partners, ~inputs)) - self.at_b[:, self.partners]
        without = self.at_runs - self._by_run(self._predict(redraw(self.runs, partners, inputs)))
        total = self._products(self.at_b - mixed, self.at_b - mixed) / 2
        return (
            Part(closed, self._by_run(given), self.mixer.bias(~inputs)),
            Part(total, without, self.mixer.bias(inputs)),
        )

    def main_effect(self, variable: int, rows: Sequence[int], size: int = 64) -> Floats:
        """Return the first surrogate's mean given one input, at that input of some of the runs."""
        points = self.mixer.runs()[:, rows].repeat(size, axis=1)
        others = np.arange(self.mixer.dimension) != variable
        partners = self._resampled(size) if np.ptp(self.weights) else np.arange(size)
        mixed = self.mixer.redraw(points, np.tile(self.b[:, partners], len(rows)), others)
        shift = self.mean[0] - self.at_b[0, partners].mean() if self.mixer.is_independent else 0
        return self._predict(mixed)[0].reshape(len(rows), size).mean(axis=1) + shift


class ControlledParts:
    """Those of one surrogate, sampled beside a control variate whose own parts are known."""

    is_independent = True

    def __init__(self, sampled: SampledParts, control: Control) -> None:
        self.sampled, self.control, self.main_effect = sampled, control, sampled.main_effect
        self.variance = control.closed(np.ones(sampled.mixer.dimension, bool))
        self.exact = None
        if isinstance(control, Approximation):
            self.exact = ExactParts(sampled.mixer.data, [control.expansion])

    @staticmethod
    def _correct(covariances: Floats, exact: float) -> Floats:
        return covariances[:, :1, :1] - covariances[:, 1:, 1:] + exact

    def _part(self, part: Part, exact: float, known: Part | None = None) -> Part:
        at_runs = part.at_runs[:1] + (known.at_runs - part.at_runs[1:] if known else 0)
        return Part(self._correct(part.covariances, exact), at_runs, known.bias if known else 0.0)

    def whole(self) -> Part:
        """See `SampledParts.whole`."""
        return self._part(self.sampled.whole(), self.variance)

    def closed_alone(self, inputs: Flags) -> Floats:
        """See `SampledParts.closed_alone`."""
        return self._correct(self.sampled.closed_alone(inputs), self.control.closed(inputs))

    def parts(self, inputs: Flags) -> tuple[Part, Part]:
        """See `SampledParts.parts`."""
        (closed, total), exact = self.sampled.parts(inputs), self.control.closed
        known = self.exact.parts(inputs) if self.exact else (None, None)
        return (
            self._part(closed, exact(inputs), known[0]),
            self._part(total, self.variance - exact(~inputs), known[1]),
        )


class ExactParts:
    """Those of plain chaoses of independent inputs: each is a choice of terms."""

    is_independent = True

    def __init__(self, data: FittedRuns, chaoses: Sequence[ChaosExpansion]) -> None:
        self.chaoses = chaoses
        self.features = data.fitter.features
        self.tested = self.features[:, data.fitter.folds.tested[:_AT_RUNS]]
        self.terms, self.coefficients = merge_terms(self.chaoses)
        self.has = self.chaoses[0].basis.spell_out(self.terms) > 0
        self.error = max(chaos.moment(2, chaos.coefficients[0])[1] for chaos in self.chaoses)
        self.error /= np.square(self.coefficients[:, 1:]).sum() + 1e-300

    def _sum(self, chosen: Flags, output: int, features: Floats) -> Floats:
        chosen = chosen | (np.arange(len(chosen)) == 0)
        coefficients = np.r_[0, self.coefficients[output, chosen][1:]]
        part = replace(self.chaoses[0], terms=self.terms[chosen], coefficients=coefficients)
        return part.predict(features)

    def _covariances(self, chosen: Flags) -> Floats:
        kept = self.coefficients[:, chosen & self.has.any(axis=1)]
        return (kept @ kept.T)[None]

    def _part(self, chosen: Flags) -> Part:
        values = [self._sum(chosen, output, self.tested) for output in range(len(self.chaoses))]
        return Part(self._covariances(chosen), np.array(values), self.error)

    def whole(self) -> Part:
        """See `SampledParts.whole`."""
        return self._part(np.ones(len(self.terms), bool))

    def _within(self, inputs: Flags) -> Flags:
        return np.asarray(~self.has[:, ~inputs].any(axis=1))

    def closed_alone(self, inputs: Flags) -> Floats:
        """See `SampledParts.closed_alone`."""
        return self._covariances(self._within(inputs))

    def parts(self, inputs: Flags) -> tuple[Part, Part]:
        """See `SampledParts.parts`."""
        return self._part(self._within(inputs)), self._part(~self._within(~inputs))

    def main_effect(self, variable: int, rows: Sequence[int]) -> Floats:
        """See `SampledParts.main_effect`."""
        chosen = self._within(np.arange(self.has.shape[1]) == variable)
        return self.coefficients[0, 0] + self._sum(chosen, 0, self.features[:, rows])


Parts = SampledParts | ControlledParts | ExactParts


def _best_control(data: FittedRuns, fit: Assisted) -> Control | None:
    chaos, product = fit.approximation, find_product(data, fit.surrogate)
    return product if product and (chaos is None or product.rest < chaos.rest) else chaos


def find_parts(data: FittedRuns, fits: Sequence[Assisted], sets: int) -> Parts:
    """Return the parts of some outputs' surrogates, of which about `sets` will be asked."""
    mixer = find_mixer(data)
    # Polynomials may be orthonormal in variables into which dependent inputs were transformed.
    if mixer.is_independent and data.quadrature.is_orthonormal:
        chaoses = [
            f.surrogate.polynomial
            for f in fits
            if f.surrogate.is_polynomial and f.surrogate.polynomial
        ]
        if len(chaoses) == len(fits) and len({chaos.basis for chaos in chaoses}) == 1:
            return ExactParts(data, chaoses)
        if len(fits) == 1 and (control := _best_control(data, fits[0])):
            return ControlledParts(SampledParts(mixer, fits, sets, control), control)
    return SampledParts(mixer, fits, sets)
