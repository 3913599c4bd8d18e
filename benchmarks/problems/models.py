"""Test models, with their inputs and their true statistics. Samples have rows as points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import openturns as ot
from scipy import special, stats
from scipy.stats import qmc

from ot_elhs.chaospy import expand_samples


def uniform(low, high):
    return ot.Uniform(low, high), lambda u: low + u * (high - low)


def log_normal(sigma):
    return ot.LogNormal(0, sigma), lambda u: np.exp(sigma * special.ndtri(u))


def normal(mean, sigma):
    return ot.Normal(mean, sigma), lambda u: mean + sigma * special.ndtri(u)


def above(marginal, law, low):
    start, cut = law.cdf(low), ot.TruncatedDistribution.LOWER
    return ot.TruncatedDistribution(marginal, low, cut), lambda u: law.ppf(start + u * (1 - start))


def box(low, high):
    return [uniform(*pair) for pair in zip(low, high, strict=True)]


@dataclass
class Model:
    """`kind` is "smooth", "rough", or "periodic" for equal values on opposite faces."""

    name: str
    kind: str
    inputs: list
    function: Callable

    @property
    def dimension(self):
        return len(self.inputs)

    @property
    def distribution(self):
        return ot.JointDistribution([marginal for marginal, _ in self.inputs])

    def points(self, unit):
        return np.array(
            [quantile(u) for (_, quantile), u in zip(self.inputs, unit.T, strict=True)]
        ).T

    def __call__(self, unit):
        return self.function(*self.points(unit).T)

    @cached_property
    def outputs(self):
        """Four million outputs, from which the true statistics are taken."""
        sequence = qmc.Sobol(self.dimension, bits=50, rng=0)
        return np.concatenate([self(sequence.random(2**16)) for _ in range(64)])

    @cached_property
    def mean(self):
        return self.outputs.mean()


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def flood(flow, friction, low, high):
    return (flow / (friction * 300 * np.sqrt((high - low) / 5000))) ** 0.6


def piston(mass, area, volume, spring, pressure, ambient, gas):
    force = pressure * area + 19.62 * mass - spring * volume / area
    work = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * work) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * work / swept**2))


def circuit(rb1, rb2, rf, rc1, rc2, gain):
    load = gain * (rc2 + 9)
    return ((12 * rb2 / (rb1 + rb2) + 0.74) * load + 11.35 * rf + 0.74 * rf * load / rc1) / (
        load + rf
    )


def wing(area, fuel, aspect, sweep, pressure, taper, chord, factor, gross, paint):
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * chord / cosine) ** -0.3
    load = area**0.758 * fuel**0.0035 * pressure**0.006 * (factor * gross) ** 0.49
    return 0.036 * shape * load + area * paint


def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def g_function(*x):
    return np.prod(
        [(abs(4 * u - 2) + a) / (1 + a) for u, a in zip(x, (0, 1, 4.5, 9, *[99] * 4), strict=True)],
        axis=0,
    )


def falling(x, total):
    """Return a weighted sum whose weights fall as 1/sqrt(j), and add up to `total`."""
    weights = np.arange(1, len(x) + 1) ** -0.5
    return total * weights / weights.sum() @ np.array(x)


UNIT = [uniform(0, 1)]
RIVER = [
    above(ot.Gumbel(558, 1013), stats.gumbel_r(1013, 558), 0),
    above(ot.Normal(30, 7.5), stats.norm(30, 7.5), 15),
    *box((49, 54), (51, 56)),
]
MODELS = {
    model.name: model
    for model in (
        Model(
            "beam",
            "smooth",
            [normal(5, 0.5), *box((1.5, 2), (2.5, 8))],
            lambda f, x, i: f * x**3 / i,
        ),
        Model("flood", "smooth", RIVER, flood),
        Model(
            "OTL circuit",
            "smooth",
            box((50, 25, 0.5, 1.2, 0.25, 50), (150, 70, 3, 2.5, 1.2, 300)),
            circuit,
        ),
        Model("log-normal product", "smooth", [log_normal(0.2)] * 6, lambda *x: np.prod(x, axis=0)),
        Model(
            "piston",
            "smooth",
            box((30, 0.005, 0.002, 1000, 9e4, 290, 340), (60, 0.02, 0.01, 5000, 11e4, 296, 360)),
            piston,
        ),
        Model(
            "borehole",
            "smooth",
            box(
                (0.05, 100, 63070, 990, 63.1, 700, 1120, 9855),
                (0.15, 50000, 115600, 1110, 116, 820, 1680, 12045),
            ),
            borehole,
        ),
        Model(
            "wing weight",
            "smooth",
            box(
                (150, 220, 6, -10, 16, 0.5, 0.08, 2.5, 1700, 0.025),
                (200, 300, 10, 10, 45, 1, 0.18, 6, 2500, 0.08),
            ),
            wing,
        ),
        Model("exponential", "smooth", UNIT * 30, lambda *x: np.exp(falling(x, 5))),
        Model("kink", "rough", UNIT * 4, lambda *x: np.exp(-falling(np.abs(np.array(x) - 0.3), 6))),
        Model("hinge", "rough", UNIT * 10, lambda *x: np.maximum(falling(x, 1) - 0.5, 0)),
        Model("Ishigami", "periodic", [uniform(-np.pi, np.pi)] * 3, ishigami),
        Model("Sobol' g", "periodic", UNIT * 8, g_function),
    )
}


def hiss(x):
    """Return noise of variance 1 that the inputs fix, but that no surrogate can learn."""
    return special.ndtri((1e6 * sum(x)) % 1 * (1 - 2e-9) + 1e-9)


HARD_MODELS = {
    model.name: model
    for model in (
        Model("step", "discontinuous", UNIT * 5, lambda *x: falling(x, 2) + (x[0] + x[1] > 1.2)),
        Model("noisy", "noisy", UNIT * 5, lambda *x: np.exp(falling(x, 2)) + 0.3 * hiss(x)),
        Model("heavy tail", "heavy-tailed", [log_normal(1)] * 3, lambda a, b, c: a * b**0.5 + c),
    )
}


def tail_events(dimension):
    """Return events of probability 5%, as functions of unit points and their normal scores."""
    chi, root = stats.chi2.ppf, special.ndtri(0.95) * dimension**0.5
    gamma, second = stats.gamma.ppf(0.95, dimension), stats.beta.ppf(0.95, dimension - 1, 2)
    high, low, three = chi(0.95, dimension), chi(0.05, dimension), chi(0.95, 3)
    pair = stats.gamma.ppf(0.05, 2)
    return {
        "norm, high": lambda u, z: (z**2).sum(axis=1) > high,
        "norm, low": lambda u, z: (z**2).sum(axis=1) < low,
        "norm of three": lambda u, z: (z[:, :3] ** 2).sum(axis=1) > three,
        "sum": lambda u, z: z.sum(axis=1) > root,
        "product": lambda u, z: -np.log(u[:, 0] * u[:, 1]) < pair,
        "corner": lambda u, z: u[:, :3].max(axis=1) < 0.05 ** (1 / 3),
        "second largest": lambda u, z: np.sort(u, axis=1)[:, -2] > second,
        "exponentials": lambda u, z: -np.log(u).sum(axis=1) > gamma,
    }


def views(unit, count, rng):
    """Yield a design with its variables permuted and mirrored; each view is as likely as it was."""
    for _ in range(count):
        turned = unit[:, rng.permutation(unit.shape[1])]
        yield np.where(rng.random(unit.shape[1]) < 0.5, turned, 1 - turned)


def grown(old, size, seed, **options):
    """Return unit points expanded to `size`, by default as a user would."""
    return expand_samples(old.T, old.shape[1], size - len(old), seed=seed, **options).T
