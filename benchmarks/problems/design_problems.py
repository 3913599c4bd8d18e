"""Designs with one input that is chosen. Each model takes one row for each input, and that last.

The first group was in view while the method was made. The second was written at the same time, and
first run once the method was fixed.
"""

from dataclasses import dataclass

import numpy as np
import openturns as ot
from scipy import special

from .event_models import (
    TRUSS,
    gumbel,
    lognormal,
    noisy,
    normal,
    three_digits,
    truss,
    uniform,
    weibull,
)
from .solver_models import SOLVER_EVENTS, regulator, sewer

_LISTED = getattr(ot, "FiniteDiscreteDistribution", ot.UserDefined)


@dataclass
class Problem:
    """`margin` says in NumPy what `condition` says in text: it is negative where a case fails.

    The quantiles are of the first output, in the tail on one `side`, at a `usual` parameter.
    """

    kind: str
    inputs: list
    scale: str
    ends: tuple
    function: object
    condition: str
    margin: object
    target: float
    usual: float
    side: int = 1
    solver: str = ""
    crashes: object = None

    def distribution(self, *, has_parameter):
        low, high = self.ends
        parameter = {
            "linear": lambda: ot.Uniform(low, high),
            "log": lambda: ot.LogUniform(np.log(low), np.log(high)),
            "whole": lambda: _LISTED([[k] for k in range(low, high + 1)]),
        }[self.scale]()
        found = ot.JointDistribution([law for law, _ in self.inputs] + [parameter] * has_parameter)
        found.setDescription([f"x{j}" for j in range(len(self.inputs))] + ["d"] * has_parameter)
        return found

    def values(self, scores):
        units = special.ndtr(scores.clip(-8, 8))
        return np.array([law.ppf(u) for (_, law), u in zip(self.inputs, units, strict=True)])

    def outputs(self, x, d, rng):
        """Return them as if no run crashed."""
        if self.solver:
            return np.array([[self.function(point, d) for point in x.T.tolist()]])
        with np.errstate(all="ignore"):
            return np.atleast_2d(np.array(self.function(x, d, rng), float))

    def margins(self, x, d, rng):
        found = self.margin(self.outputs(x, d, rng), x, d)
        return np.where(self.crashes(x, d), -1.0, found) if self.crashes else found

    def model(self, seed):
        """Return the solver of one point, whose parameter is the usual one if it has none."""
        rng, count = np.random.default_rng(seed), len(self.inputs)

        def solve(point):
            x, d = np.array(point[:count])[:, None], [*point[count:], self.usual][0]
            y = self.outputs(x, d, rng)[:, 0]
            return np.full(len(y), np.nan) if self.crashes and self.crashes(x, d)[0] else y

        return solve


def river(x, d, rng):
    flow, roughness, down, up = x
    return down + (np.maximum(flow, 0) / (300 * roughness * np.sqrt((up - down) / 5000))) ** 0.6


def damper(x, d, rng):
    """Return the peak sway of a structure with a tuned mass, whose own frequency is d."""
    frequency, mass, own, damping, force = x[:, None]
    w, f = np.linspace(0.7, 1.3, 61)[:, None], d / frequency
    tuned = f**2 + 2j * damping * f * w
    response = 1 - w**2 + 2j * own * w - mass * w**2 * tuned / (tuned - w**2)
    return force[0] * np.sqrt(np.mean(np.abs(response) ** -2, axis=0))


def pipe(x, d, rng):
    """Return the pressure that bursts a corroded pipe, over the one in it."""
    strength, diameter, depth, length, pressure, thickness = x
    wall = d * thickness
    bulge, lost = np.sqrt(1 + 0.31 * length**2 / (diameter * wall)), depth / (wall + depth)
    return 2 * strength * wall / diameter * (1 - lost) / (1 - lost / bulge) / pressure


def girder(x, d, rng):
    return truss(np.vstack([x[:2], d * x[2], x[3:]]))[0]


def shaft(x, d, rng):
    torque, bending, tolerance, modulus, _ = x
    size = d + tolerance
    stress = 32e3 / np.pi / size**3 * np.hypot(bending, 0.866 * torque)
    return stress, 32e6 / np.pi * torque / (modulus * size**4)


def flange(x, d, rng):
    """Return the load on the worst of d bolts, over its strength."""
    pull, moment, prying, strength = x
    return prying * (pull / d + 4 * moment / (d * 0.6)) / strength


def heat_sink(x, d, rng):
    power, air, film, contact, fins = x
    return air + noisy(power * (contact + 1 / (film * d * np.tanh(fins) / fins)), 0.004, rng)


def column(x, d, rng):
    """Return the stress in an eccentric column. Its solver fails near the buckling load."""
    load, modulus, offset, length = x
    share = np.minimum(load * length**2 / (np.pi**2 * modulus * d**4 / 12), 0.95)
    return load / d**2 * (1 + 6 * offset / d / (1 - share))


def oscillator(x, d, rng):
    """Return the ductility that a pulse of the intensity d asks of a spring."""
    mass, first, second, yielding, force, time = x
    pulsation = np.sqrt((first + second) / mass)
    return np.abs(2 * d * force / (first + second) * np.sin(pulsation * time / 2)) / yielding


def well(x, d, rng):
    radius, upper, head, lower, level, length, conductivity = x
    logs = np.log(radius / d)
    return (
        2
        * np.pi
        * upper
        * (head - level)
        / (logs * (1 + 2 * length * upper / (logs * d**2 * conductivity) + upper / lower))
    )


def branches(x, d, rng):
    """Return the two loads that a frame carries in its two mechanisms, each either way."""
    a, b, c = x
    return (a + b) / 2**0.5 * (1 + 0.05 * c) / d, ((a - b) / 2**0.5 + 0.08 * c**2) / d**1.2


def reservoir(x, d, rng):
    """Return the peak level, which rises more slowly once a spillway of the width d runs."""
    volume, start, area, efficiency, wind = x
    rise = start + volume / area
    over = np.maximum(rise - 4, 0)
    return np.minimum(rise, 4) + over / (1 + efficiency * d * np.sqrt(over) / 20) + 0.002 * wind**2


def cantilever(x, d, rng):
    across, down, modulus, length, width = x
    return three_digits(
        4 * length**3 / (modulus * width * d) * np.hypot(down / d**2, across / width**2)
    )


def _above(limit):
    return f"y0 > {limit}", lambda y, x, d: limit - y[0]


def _below(limit):
    return f"y0 < {limit}", lambda y, x, d: y[0] - limit


IN_VIEW = {
    "dike": Problem(
        "in the condition",
        [gumbel(1300, 0.5), lognormal(30, 0.2), uniform(49, 51), uniform(54, 56)],
        *("linear", (52, 62), river, "y0 > d", lambda y, x, d: d - y[0], 1e-4, 55),
    ),
    "damper": Problem(
        "two crossings",
        [
            normal(1, 0.03),
            uniform(0.04, 0.05),
            lognormal(0.01, 0.2),
            lognormal(0.1, 0.1),
            lognormal(1, 0.1),
        ],
        *("log", (0.7, 1.3), damper, *_above(7.6), 1e-2, 0.96),
    ),
    "pipe": Problem(
        "smooth",
        [
            lognormal(500, 0.06),
            normal(600, 6),
            weibull(2.5, 2.5),
            lognormal(150, 0.3),
            gumbel(10, 0.08),
            normal(1, 0.03),
        ],
        *("linear", (6, 16), pipe, *_below(1), 1e-5, 10, -1),
    ),
    "girder": Problem("ten inputs", TRUSS, "log", (0.5, 3), girder, *_above(0.11), 1e-3, 1),
    "shaft": Problem(
        "two limits",
        [
            gumbel(600, 0.15),
            lognormal(500, 0.2),
            normal(0, 0.2),
            normal(8e4, 3e3),
            lognormal(250, 0.08),
        ],
        *("linear", (28, 50), shaft, "y0 > x4 or y1 > 0.055"),
        *(lambda y, x, d: np.minimum(1 - y[0] / x[4], 1 - y[1] / 0.055), 1e-4, 40),
    ),
    "flange": Problem(
        "whole numbers",
        [gumbel(300, 0.2), lognormal(40, 0.3), uniform(1, 1.3), normal(100, 7)],
        *("whole", (5, 24), flange, *_above(1), 1e-3, 12),
    ),
    "heat sink": Problem(
        "noise",
        [
            normal(60, 5),
            gumbel(28, 0.15),
            lognormal(25, 0.12),
            lognormal(0.2, 0.2),
            uniform(0.5, 0.8),
        ],
        *("log", (0.04, 0.4), heat_sink, *_above(85), 1e-2, 0.1),
    ),
    "column": Problem(
        "crashes",
        [gumbel(2e5, 0.15), lognormal(2.1e5, 0.05), lognormal(3, 0.3), normal(2000, 20)],
        *("linear", (46, 70), column, "y0 > 200 or crashed", lambda y, x, d: 200 - y[0], 1e-3, 65),
        crashes=lambda x, d: x[0] * x[3] ** 2 / (np.pi**2 * x[1] * d**4 / 12) > 0.9,
    ),
    "oscillator": Problem(
        "rises with a load",
        [
            normal(1, 0.05),
            normal(1, 0.1),
            normal(0.1, 0.01),
            normal(0.5, 0.05),
            normal(1, 0.2),
            normal(1, 0.2),
        ],
        *("log", (0.4, 2.5), oscillator, *_above(3), 1e-4, 1),
    ),
    "regulator": Problem(
        "it drops out",
        SOLVER_EVENTS["regulator"].inputs,
        "linear",
        (8.6, 11.6),
        lambda x, d: regulator(x[0] - 9.6 + d, *x[1:]),
        *(*_below(4.5), 1e-3, 10, -1, "ngspice"),
    ),
}
SET_ASIDE = {
    "well": Problem(
        "smooth",
        [
            lognormal(3000, 0.8),
            uniform(63e3, 116e3),
            normal(1050, 30),
            uniform(63, 116),
            normal(760, 25),
            normal(1400, 120),
            lognormal(11e3, 0.1),
        ],
        *("log", (0.06, 0.2), well, *_below(50), 1e-5, 0.1, -1),
    ),
    "frame": Problem(
        "four ways to fail",
        [normal()] * 3,
        *("linear", (0.8, 5), branches, "abs(y0) > 1 or abs(y1) > 1"),
        *(lambda y, x, d: 1 - np.abs(y).max(axis=0), 1e-3, 2),
    ),
    "reservoir": Problem(
        "a spillway opens",
        [gumbel(30, 0.3), uniform(1.5, 2.5), normal(10, 0.5), normal(1, 0.1), weibull(6, 2)],
        *("log", (2, 400), reservoir, *_above(5), 1e-3, 50),
    ),
    "cantilever": Problem(
        "three digits",
        [
            normal(500, 100),
            gumbel(1000, 0.12),
            lognormal(2.9e7, 0.05),
            normal(100, 1),
            normal(2.6, 0.03),
        ],
        *("linear", (2.8, 5.5), cantilever, *_above(2.255), 1e-4, 3.6),
    ),
    "sewer": Problem(
        "pipes run full",
        SOLVER_EVENTS["sewer"].inputs,
        "linear",
        (0.42, 0.72),
        lambda x, d: sewer(*x[:-1], x[-1] * d / 0.6),
        *(*_above(0.7), 1e-3, 0.62, 1, "SWMM"),
    ),
}
PROBLEMS = IN_VIEW | SET_ASIDE
