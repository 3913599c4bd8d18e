"""Events as real studies have them. Each model takes one row for each input.

The first group was in view while the method was made. The second was written at the same time, and
first run once the method was fixed. Its overflow of a dyke has since been in view: it is why an
output may be fitted by a root of its rise from a plateau.
"""

from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import stats


def normal(mean=0.0, deviation=1.0):
    return ot.Normal(mean, deviation), stats.norm(mean, deviation)


def lognormal(mean, variation):
    shape = np.log1p(variation**2) ** 0.5
    median = mean * np.exp(-(shape**2) / 2)
    return ot.LogNormal(np.log(median), shape), stats.lognorm(shape, scale=median)


def gumbel(mean, variation):
    scale = mean * variation * 6**0.5 / np.pi
    mode = mean - np.euler_gamma * scale
    return ot.Gumbel(scale, mode), stats.gumbel_r(mode, scale)


def uniform(low, high):
    return ot.Uniform(low, high), stats.uniform(low, high - low)


def weibull(scale, shape):
    return ot.WeibullMin(scale, shape), stats.weibull_min(shape, scale=scale)


def binomial(count, share):
    return ot.Binomial(count, share), stats.binom(count, share)


def poisson(mean):
    return ot.Poisson(mean), stats.poisson(mean)


def noisy(y, share, rng):
    return y * (1 + share * rng.normal(size=np.shape(y)))


def three_digits(y):
    step = 10 ** (np.floor(np.log10(np.abs(y))) - 2)
    return np.round(y / step) * step


@dataclass
class Event:
    """`test` says in NumPy what `condition` says in text, so that the truth needs no parser."""

    kind: str
    inputs: list
    function: object
    condition: str
    test: object
    is_smooth_system: bool = False

    @property
    def distribution(self):
        return ot.JointDistribution([marginal for marginal, _ in self.inputs])

    def outputs(self, x, rng):
        with np.errstate(all="ignore"):
            return np.atleast_2d(np.array(self.function(x, rng), float))

    def truth(self):
        """Plain Monte Carlo, until 40,000 failures have been seen: it is then known to 0.5%."""
        rng, count, size = np.random.default_rng(1), 0, 0
        while count < 40_000:
            x = np.array([law.rvs(200_000, random_state=rng) for _, law in self.inputs], float)
            count, size = count + self.test(self.outputs(x, rng), x).sum(), size + 200_000
        return count / size


def _truss_influences():
    """Return the bars' lengths, which are chords, and their forces under a unit load at each node.

    A Warren truss of 23 bars, 24 m long and 2 m high. The last load is at mid-span, below.
    """
    nodes = np.array([(2.0 * k, 2.0 * (k % 2)) for k in range(13)])
    bars = [(k, k + 2) for k in range(11)] + [(k, k + 1) for k in range(12)]
    vectors = np.array([nodes[b] - nodes[a] for a, b in bars])
    lengths, balance = np.linalg.norm(vectors, axis=1), np.zeros((13, 2, 23))
    for bar, (a, b) in enumerate(bars):
        balance[a, :, bar], balance[b, :, bar] = (s * vectors[bar] / lengths[bar] for s in (1, -1))
    free = [k for k in range(26) if k not in (0, 1, 25)]
    loads = np.eye(26)[:, [2 * node + 1 for node in (1, 3, 5, 7, 9, 11, 6)]]
    return lengths, np.arange(23) < 11, np.linalg.solve(balance.reshape(26, 23)[free], loads[free])


LENGTHS, IS_CHORD, FORCES = _truss_influences()
TRUSS = [lognormal(2.1e11, 0.1)] * 2 + [lognormal(2e-3, 0.1), lognormal(1e-3, 0.1)]
TRUSS += [gumbel(5e4, 0.15)] * 6


def truss(x, rng=None):
    """Return the deflection in m, and the stresses in MPa of a chord and a diagonal."""
    work = [
        (FORCES[:, 6] * LENGTHS * bars) @ FORCES[:, :6] @ x[4:] for bars in (IS_CHORD, ~IS_CHORD)
    ]
    chord, diagonal = np.abs(FORCES[[5, 11], :6] @ x[4:])
    return work[0] / x[0] / x[2] + work[1] / x[1] / x[3], chord / x[2] / 1e6, diagonal / x[3] / 1e6


FILTER = (
    [normal(1e4, 100)] * 2
    + [normal(1.5e-9, 3e-11)] * 2
    + [uniform(9900, 10100), uniform(5700, 5900)]
)


def low_pass(x, rng=None):
    """Return the gain, the cut-off in Hz and the quality of a Sallen-Key filter."""
    r1, r2, c1, c2, ra, rb = x
    gain, time = 1 + rb / ra, np.sqrt(r1 * r2 * c1 * c2)
    return gain, 1 / (2 * np.pi * time), time / (c2 * (r1 + r2) + r1 * c1 * (1 - gain))


SHAFT = [
    lognormal(800, 0.2),
    gumbel(600, 0.15),
    uniform(0.039, 0.041),
    normal(8e10, 4e9),
    weibull(390, 11),
]


def shaft(x, rng=None):
    """Return von Mises' stress in MPa, and the twist in radians."""
    bending, torque, diameter, modulus, _ = x
    stress = 32 / (np.pi * diameter**3) * np.sqrt(bending**2 + 0.75 * torque**2) / 1e6
    return stress, 32 * torque * 1.2 / (np.pi * diameter**4 * modulus)


OSCILLATOR = [
    normal(1, 0.05),
    normal(1, 0.1),
    normal(0.1, 0.01),
    normal(0.5, 0.05),
    normal(0.7, 0.14),
    normal(1, 0.2),
]


def oscillator(x, rng=None):
    """Return the largest displacement under a pulse, over that at which the springs yield."""
    mass, c1, c2, limit, force, duration = x
    pulsation = np.sqrt((c1 + c2) / mass)
    return 2 * force / (c1 + c2) * np.sin(pulsation * duration / 2) / (3 * limit)


FLOOD = [gumbel(1300, 0.45), lognormal(30, 0.2), uniform(49, 51), uniform(54, 56)]


def river(x, rng=None):
    """Return the level of the water, in m."""
    flow, friction, below, above = x
    return below + (np.abs(flow) / (300 * friction * np.sqrt((above - below) / 5000))) ** 0.6


FRAME = [lognormal(135, 0.1)] * 5 + [lognormal(50, 0.25), lognormal(40, 0.25)]


def frame(x, rng=None):
    """Return the load factors of a portal frame's three mechanisms of collapse."""
    m1, m2, m3, m4, m5, side, down = x
    return (
        (m1 + m2 + m4 + m5) / (5 * side),
        (m1 + 2 * m3 + 2 * m4 + m5) / (5 * (side + down)),
        (m2 + 2 * m3 + m4) / (5 * down),
    )


def column(x, rng=None):
    """Return the load over the buckling load of a column of 28 segments."""
    shape = np.sin(np.pi * (np.arange(28) + 0.5) / 28) ** 2
    return x[0] / x[1] * (shape / shape.sum() @ x[2:] ** -3.0)


def plane(x):
    return 0.6 * x[0] + 0.8 * x[1]


def bowl(x):
    return x.sum(axis=0) / len(x) ** 0.5 + 0.1 * (x[0] - x[1]) ** 2 / 2


def six_limits(x, rng):
    return (
        1e5 * (3.6 - x[0] - 0.1 * x[1] ** 2),
        1e-3 * np.exp(0.2 * (x[1] + x[2])),
        5 + 0.6 * x[3] - 0.8 * x[4] + 0.05 * x[3] * x[5],
        np.sqrt(30 + 2 * x[5] + 2 * x[6] + x[7]),
        100 / (8 + x[7] - 0.5 * x[0]),
        np.sin(0.25 * x[2]) + 0.2 * x[4],
    )


def heat_sink(x, rng=None):
    """Return a chip's temperature in K and the drop of pressure in Pa, with some fins blocked."""
    power, speed, contact, air, blocked = x
    fins = 24 - blocked
    return air + power * (contact + 9 / (fins * speed**0.8)), 11 * speed**1.8 * (24 / fins) ** 2


SINK = [lognormal(60, 0.12), weibull(2.6, 9), uniform(0.1, 0.25), normal(300, 4), binomial(6, 0.15)]


def _above(threshold):
    return f"y0 > {threshold}", lambda y, x: y[0] > threshold


def _above_or_crashed(threshold):
    return f"y0 > {threshold} or crashed", lambda y, x: ~(y[0] <= threshold)


N = [normal()]
TUNED = {
    "two planes, unlike units": Event(
        "series",
        N * 6,
        lambda x, rng: (30 * (3.5 - x[0]), 0.005 * (3.8 - x[1])),
        "y0 < 0 or y1 < 0",
        lambda y, x: (y < 0).any(axis=0),
        True,
    ),
    "six curved limits": Event(
        "series",
        N * 8,
        six_limits,
        "y0 < 0 or y1 > 0.0027 or y2 < 1.3 or y3 < 4.4 or y4 > 25 or y5 > 1.1",
        lambda y, x: (
            (y[0] < 0) | (y[1] > 0.0027) | (y[2] < 1.3) | (y[3] < 4.4) | (y[4] > 25) | (y[5] > 1.1)
        ),
        True,
    ),
    "shaft against its strength": Event(
        "series",
        SHAFT,
        shaft,
        "y0 > X4 or y1 > 0.072",
        lambda y, x: (y[0] > x[4]) | (y[1] > 0.072),
        True,
    ),
    "two redundant members": Event(
        "parallel",
        N * 4,
        lambda x, rng: (
            200 * np.exp(0.15 * x[0] + 0.1 * x[1]),
            0.01 * (x[0] + x[2] + 0.2 * x[3] ** 2),
        ),
        "y0 > 320 and y1 > 0.038",
        lambda y, x: (y[0] > 320) & (y[1] > 0.038),
        True,
    ),
    "truss, deflection": Event("truss", TRUSS, lambda x, rng: truss(x)[0], *_above(0.125)),
    "filter, three limits": Event(
        "two-sided",
        FILTER,
        low_pass,
        "not 1.5655 < y0 < 1.595 or y1 < 10050",
        lambda y, x: (y[0] <= 1.5655) | (y[0] >= 1.595) | (y[1] < 10050),
        True,
    ),
    "bowl, 1% of noise": Event(
        "noise", N * 5, lambda x, rng: noisy(10 + bowl(x), 0.01, rng), *_above(13.5)
    ),
    "oscillator, 1% of noise": Event(
        "noise", OSCILLATOR, lambda x, rng: noisy(oscillator(x), 0.01, rng), *_above(0.95)
    ),
    "river, three digits": Event(
        "three digits", FLOOD, lambda x, rng: three_digits(river(x)), *_above(56.5)
    ),
    "plateau, two inputs": Event(
        "plateau", N * 2, lambda x, rng: np.maximum(0, plane(x) - 2), *_above(0)
    ),
    "plateau, six inputs": Event(
        "plateau", N * 6, lambda x, rng: np.maximum(0, bowl(x) - 3.6), *_above(0)
    ),
    "penalty before the limit": Event(
        "penalty",
        N * 3,
        lambda x, rng: np.where((s := x.sum(axis=0) / 3**0.5) > 3.5, 200, 20 * np.exp(0.3 * s)),
        *_above(60),
    ),
    "penalty at the limit": Event(
        "penalty",
        N * 2,
        lambda x, rng: np.where(plane(x) > 3.5, -1000, 3.5 - plane(x)),
        "y0 < 0",
        lambda y, x: y[0] < 0,
    ),
    "crashes beside the limit": Event(
        "crashes",
        N * 2,
        lambda x, rng: np.where(x[0] < -3, np.nan, plane(x)),
        *_above_or_crashed(3.3),
    ),
    "river that crashes past its dyke": Event(
        "crashes",
        FLOOD,
        lambda x, rng: np.where(river(x) > 56.6, np.nan, river(x)),
        *_above_or_crashed(56.5),
    ),
    "pass or fail, plane": Event("pass or fail", N * 2, lambda x, rng: plane(x) > 3, *_above(0.5)),
    "pass or fail, curved": Event(
        "pass or fail", N * 3, lambda x, rng: bowl(x) > 3.2, *_above(0.5)
    ),
    "column of 28 segments": Event(
        "30 inputs",
        [gumbel(0.5, 0.12), lognormal(1, 0.06)] + [lognormal(1, 0.08)] * 28,
        column,
        *_above(0.95),
    ),
}
SET_ASIDE = {
    "frame, three mechanisms": Event(
        "frame", FRAME, frame, "y0 < 1 or y1 < 1 or y2 < 1", lambda y, x: (y < 1).any(axis=0), True
    ),
    "heat sink, blocked fins": Event(
        "series",
        SINK,
        heat_sink,
        "y0 > 343 or y1 > 115",
        lambda y, x: (y[0] > 343) | (y[1] > 115),
        True,
    ),
    "truss, two of three limits": Event(
        "parallel",
        TRUSS,
        truss,
        "(y0 > 0.115 and y1 > 320) or (y0 > 0.115 and y2 > 310) or (y1 > 320 and y2 > 310)",
        lambda y, x: (y > np.array([[0.115], [320], [310]])).sum(axis=0) >= 2,
        True,
    ),
    "filter's quality, noise of 1%": Event(
        "two-sided",
        FILTER,
        lambda x, rng: noisy(low_pass(x)[2], 0.01, rng),
        "abs(y0 - 0.705) > 0.07",
        lambda y, x: np.abs(y[0] - 0.705) > 0.07,
    ),
    "shaft, three digits": Event(
        "three digits",
        SHAFT,
        lambda x, rng: three_digits(np.array(shaft(x))),
        "y0 > 270 or y1 >= 0.075",
        lambda y, x: (y[0] > 270) | (y[1] >= 0.075 - 1e-12),
    ),
    "overflow of a dyke": Event(
        "plateau", FLOOD, lambda x, rng: 40 * np.maximum(0, river(x) - 57) ** 1.5, *_above(0)
    ),
    "heat sink that runs away": Event(
        "penalty",
        SINK,
        lambda x, rng: np.where(heat_sink(x)[0] > 343, 9999, heat_sink(x)[0]),
        *_above(345),
    ),
    "oscillator that diverges": Event(
        "crashes",
        OSCILLATOR,
        lambda x, rng: np.where(x[4] / x[1] > 1.35, np.nan, oscillator(x)),
        *_above_or_crashed(0.9),
    ),
    "queue, pass or fail": Event(
        "pass or fail",
        [poisson(12), lognormal(1, 0.25), uniform(34, 40)],
        lambda x, rng: x[0] * x[1] < x[2],
        "not y0",
        lambda y, x: y[0] == 0,
    ),
    "stack of 30 tolerances": Event(
        "30 inputs",
        [uniform(-1, 1)] * 15 + [normal(0, 0.5)] * 15,
        lambda x, rng: np.hypot(10 + np.linspace(1, 0.1, 30) @ x, 0.4 * x[10:20].sum(axis=0)),
        *_above(16),
    ),
}
