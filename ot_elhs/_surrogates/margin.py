"""A surrogate of the margin to a threshold, which is negative in the event.

It must be right near the threshold and honest far from every run, where a polynomial is neither.
So it is a Gaussian process, on the scale and with the trend that predict that part the best.
"""

from collections.abc import Callable, Iterator

import numpy as np

from .._runtime.types import Floats
from .._spaces.maps import Continuous
from .chaos import Terms
from .kriging import Kriging, Trend, constant_trend, fit_kernel
from .polynomials import Basis

MOST_RUNS = 1000
_NEAR = 10  # The runs closest to the threshold that set the scale of errors; a quarter, if more.
_TERMS_PER_RUN = 0.5  # A trend with more leaves too few runs to judge it.
_CHARGE = 2.0  # A trend's terms were chosen on the very runs that judge it, and each costs this.
_FLOOR = 1e-7  # Of the margins' spread: what the arithmetic of kriging can be trusted to.
_Scale = tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]


def _scales(y: Floats, threshold: float, sign: float, near: float) -> Iterator[_Scale]:
    """Yield rising maps of the margin that keep its zero, each with its inverse."""
    yield (lambda g: g), (lambda fitted: fitted)
    if (y * threshold > 0).all():
        size = sign * threshold
        yield (
            (lambda g: size * np.log1p(g / size)),
            (lambda f: size * np.expm1(np.minimum(f / size, 50))),
        )
    yield (
        (lambda g: near * np.arcsinh(g / near)),
        (lambda f: near * np.sinh(np.clip(f / near, -50, 50))),
    )


def _plane(basis: Basis) -> Trend:
    """Return the trend that is linear in the inputs, some of whose features are their scores."""
    from scipy.special import ndtr

    scores, tables = np.linspace(-7, 7, 2049), {}
    for j in basis.space.varying.tolist():
        if basis.families[j].kind == "score" and isinstance(basis.space.maps[j], Continuous):
            values = basis.space.maps[j].values(ndtr(scores)[None])[0]
            low, middle, high = np.interp([-1, 0, 1], scores, values)
            tables[j] = (values - middle) / (high - low)

    def trend(features: Floats) -> Floats:
        rows = (
            np.interp(features[j], scores, tables[j]) if j in tables else features[j]
            for j in basis.space.varying
        )
        return np.array([np.ones(features.shape[1]), *rows])

    return trend


def _trends(terms: Terms, target: Floats, *, is_plain: bool) -> Iterator[tuple[Trend, int]]:
    """Yield the trends, each with the number of terms that were chosen for it."""
    yield constant_trend, 0
    basis = terms.basis
    has_room = len(basis.space.varying) <= _TERMS_PER_RUN * len(target)
    if is_plain and has_room and any(family.kind == "score" for family in basis.families):
        yield _plane(basis), 0
    chaos = terms.fit(target)
    if 1 < len(chaos.terms) <= _TERMS_PER_RUN * len(target):
        yield chaos.functions, len(chaos.terms) - 1


class Margin:
    """The fit to some runs. `sign` is 1 if the event is below the threshold, and -1 if above."""

    def __init__(
        self, basis: Basis, features: Floats, y: Floats, threshold: float, sign: float
    ) -> None:
        order = np.argsort(np.abs(y - threshold), kind="stable")
        if len(order) > MOST_RUNS // 4:  # The lengths are fitted to the first, so these are mixed.
            head = MOST_RUNS // 5
            order[head:] = np.random.default_rng(0).permutation(order[head:])
        features, y = features[:, order[:MOST_RUNS]], y[order[:MOST_RUNS]]
        margins, count = sign * (y - threshold), min(len(y), max(_NEAR, len(y) // 4))
        near = max(abs(margins[count - 1]), 0.3 * float(np.median(np.abs(margins))), 1e-100)
        terms, best = Terms(basis, features), np.inf
        for place, (forward, back) in enumerate(_scales(y, threshold, sign, near)):
            target = forward(margins)
            for trend, size in _trends(terms, target, is_plain=place == 0):
                kriging = Kriging(fit_kernel(features, target, trend), features, target, trend)
                errors, deviations = kriging.left_out()
                charge = 1 + _CHARGE * size / (len(y) - size)
                gaps = np.arcsinh(back(target - errors) / near) - np.arcsinh(margins / near)
                if (score := charge**2 * np.mean(gaps**2 / (1 + (margins / near) ** 2))) < best:
                    best, self.kriging, self._target = score, kriging, target
                    surprise = np.sqrt(np.mean((errors / deviations)[:count] ** 2))
                    self._inflation = charge * max(1.0, float(surprise))
        self.spread = float(self._target.std())
        self.noise = (self.kriging.variance * self.kriging.kernel.nugget) ** 0.5

    def predict(self, features: Floats) -> Floats:
        """Return the margin at points, on the scale that was chosen."""
        return self.kriging.predict(features)

    def predict_with_deviation(self, features: Floats) -> tuple[Floats, Floats]:
        """Also return its standard deviation, enlarged if the runs' own errors exceed it."""
        mean, deviation = self.kriging.predict_with_deviation(features)
        return mean, self._inflation * deviation + _FLOOR * self.spread + 1e-100
