"""The parts of a surrogate that sets of inputs account for, for one output or several at once.

A set's closed part is the surrogate's mean given those inputs. Its total part is the surrogate
less its mean given all the others. Sets are flags over the inputs.

Saltelli and others, Computer Physics Communications 181 (2010); Jansen, ibid. 117 (1999).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..._runtime.types import Flags, Floats
from ..._surrogates.chaos.terms import merge_terms
from ..._surrogates.fitted import FittedRuns
from ..._surrogates.quadrature import BLOCKS
from ..._surrogates.surrogate import Surrogate
from .mixing import Mixer, find_mixer
from .products import Product, find_product

_OPERATIONS = 2**26  # About half a second of predictions.
_FEWEST_POINTS = 2**11
_AT_RUNS = 2048  # Points with which the parts are averaged at the runs, for each set,
_MOST_PARTNERS = 16  # and for each run.


@dataclass(frozen=True)
class Part:
    """Its covariance between the outputs, from each of several sets of points, and its values.

    The shapes are (sets, outputs, outputs) and (outputs, tested runs). `bias` is a share of the
    variance by which it may be off besides.
    """

    covariances: Floats
    at_runs: Floats
    bias: float = 0.0


class SampledParts:
    """Those of any surrogates, by pick-freeze sampling with Saltelli's and Jansen's formulas."""

    def __init__(self, mixer: Mixer, surrogates: Sequence[Surrogate | Product], sets: int) -> None:
        self.mixer = mixer
        self.is_independent = self.mixer.is_independent
        self.surrogates, tested = surrogates, mixer.data.fitter.folds.tested[:_AT_RUNS]
        cost = (2 + sets) * sum(surrogate.cost for surrogate in surrogates)
        affordable = 2 ** int(np.log2(_OPERATIONS / cost + 1))
        size = min(max(affordable, _FEWEST_POINTS), self.mixer.most_points)
        self.a, self.b = self.mixer.draw(size)
        self.at_a, self.at_b = self._predict(self.a), self._predict(self.b)
        self.mean = (self.at_a + self.at_b).mean(axis=1, keepdims=True) / 2
        self.count = min(max(_AT_RUNS // len(tested), 1), _MOST_PARTNERS)
        self.runs = self.mixer.runs()[:, tested].repeat(self.count, axis=1)
        self.partners = self.mixer.rng.integers(size, size=self.runs.shape[1])
        self.at_runs = self._predict(self.runs[:, :: self.count])

    def _predict(self, points: Floats) -> Floats:
        features = self.mixer.features(points)
        return np.array([surrogate.predict(features) for surrogate in self.surrogates])

    @staticmethod
    def _products(one: Floats, other: Floats) -> Floats:
        one, other = (
            values.reshape(len(values), BLOCKS, -1).transpose(1, 0, 2) for values in (one, other)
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

    def main_effect(self, variable: int, rows: Sequence[int], size: int = 256) -> Floats:
        """Return the first surrogate's mean given one input, at that input of some of the runs."""
        points = self.mixer.runs()[:, rows].repeat(size, axis=1)
        others = np.arange(self.mixer.dimension) != variable
        mixed = self.mixer.redraw(points, np.tile(self.b[:, :size], len(rows)), others)
        shift = self.mean[0] - self.at_b[0, :size].mean() if self.mixer.is_independent else 0
        return self._predict(mixed)[0].reshape(len(rows), size).mean(axis=1) + shift


class ControlledParts:
    """Those of one surrogate, sampled beside a product whose own sampling errors are known."""

    is_independent = True

    def __init__(self, sampled: SampledParts, product: Product) -> None:
        self.sampled, self.product, self.main_effect = sampled, product, sampled.main_effect
        self.variance = product.closed(np.ones(sampled.mixer.dimension, bool))

    @staticmethod
    def _correct(covariances: Floats, exact: float) -> Floats:
        return covariances[:, :1, :1] - covariances[:, 1:, 1:] + exact

    def _part(self, part: Part, exact: float) -> Part:
        return Part(self._correct(part.covariances, exact), part.at_runs[:1])

    def whole(self) -> Part:
        """See `SampledParts.whole`."""
        return self._part(self.sampled.whole(), self.variance)

    def closed_alone(self, inputs: Flags) -> Floats:
        """See `SampledParts.closed_alone`."""
        return self._correct(self.sampled.closed_alone(inputs), self.product.closed(inputs))

    def parts(self, inputs: Flags) -> tuple[Part, Part]:
        """See `SampledParts.parts`."""
        (closed, total), exact = self.sampled.parts(inputs), self.product.closed
        return self._part(closed, exact(inputs)), self._part(total, self.variance - exact(~inputs))


class ExactParts:
    """Those of plain chaoses of independent inputs: each is a choice of terms."""

    is_independent = True

    def __init__(self, data: FittedRuns, surrogates: Sequence[Surrogate]) -> None:
        self.chaoses = [
            surrogate.polynomial for surrogate in surrogates if surrogate.polynomial is not None
        ]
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


def find_parts(data: FittedRuns, surrogates: Sequence[Surrogate], sets: int) -> Parts:
    """Return the parts of some surrogates, of which about `sets` will be asked."""
    mixer = find_mixer(data)
    # Polynomials may be orthonormal in variables into which dependent inputs were transformed.
    if mixer.is_independent and data.quadrature.is_orthonormal:
        bases = {each.polynomial.basis for each in surrogates if each.polynomial}
        if len(bases) == 1 and all(surrogate.is_polynomial for surrogate in surrogates):
            return ExactParts(data, surrogates)
        if len(surrogates) == 1 and (product := find_product(data, surrogates[0])):
            return ControlledParts(SampledParts(mixer, [*surrogates, product], sets), product)
    return SampledParts(mixer, surrogates, sets)
