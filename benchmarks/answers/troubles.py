"""Coverage where runs fail, repeat, return series, or were drawn for another distribution."""

from functools import cache

import numpy as np
import openturns as ot
from scipy import special
from scipy.stats import qmc

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs.chaospy import boslhs_samples

from ..problems.models import falling
from ..problems.real import damped_series
from ..tools import cube, goal, lhs, spread

SEEDS, TIMES = 50, np.linspace(0, 3, 40)
FORMULAS = {
    "smooth": lambda u: np.exp(falling(u.T, 2)),
    "rough": lambda u: np.abs(u[:, 0] - 0.4) + (u[:, 1] + u[:, 2] > 1.1) * u[:, 3],
}
CAUSES = {
    "one input, at its end": ([0], lambda x: x[0] > 0.9),
    "one input, in its middle": ([0], lambda x: abs(x[0] - 0.5) < 0.05),
    "a sum of two": ([0, 1], lambda x: x[0] + x[1] > 1.553),
    "two together": ([0, 1], lambda x: (x[0] > 0.8) & (x[1] < 0.5)),
    "either of two": ([0, 1], lambda x: (x[0] > 0.95) | (x[1] < 0.05)),
    "a difference of two": ([0, 1], lambda x: abs(x[0] - x[1]) > 0.684),
    "one input, half of the time": ([0], lambda x: (x[0] > 0.8) & (1e6 * x[9] % 1 < 0.5)),
}


@cache
def many(dimension):
    return qmc.Sobol(dimension, rng=0).random(2**18)


def shifted(unit):
    """Return the probabilities, under the standard normal, of points of two shifted inputs."""
    return special.ndtr(special.ndtri(unit) + np.array([0.5, -0.5, 0, 0]))


def trouble(kind, formula, rng):
    """Return an analysis, and a large sample of the outputs that it is about."""
    unit, options, model = lhs(100, 4, rng), {}, FORMULAS[formula]
    inputs, every = cube(4), model(many(4))
    if kind == "replicates":
        unit = unit[:40].repeat(3, axis=0)
        y, every = (own + rng.normal(0, 0.05, len(own)) for own in (model(unit), every))
        return ot_elhs.OutputAnalysis(unit, y, inputs, seed=rng), every
    if kind == "mirrored pairs":
        unit = boslhs_samples(64, 4, seed=rng).T
    y = model(unit)
    if kind.startswith("failures"):
        edge = 1.55 if kind == "failures in a corner" else 1.8
        y[unit[:, :2].sum(axis=1) > edge] = np.nan
        if not np.isnan(y).any():  # Nothing then tells that any run can fail.
            return trouble(kind, formula, rng)
        options, every = {"failed": "exclude"}, every[many(4)[:, :2].sum(axis=1) <= edge]
    elif kind == "a shift of half a deviation":
        unit = special.ndtri(unit)
        options = {"drawnFrom": ot.Normal(4)}
        every = model(shifted(many(4)))
        inputs = ot.Normal([0.5, -0.5, 0, 0], [1.0] * 4)
    return ot_elhs.OutputAnalysis(unit, y, inputs, seed=rng, **options), every


def covered(kind, formula):
    rng, found = np.random.default_rng(0), []
    for _ in range(SEEDS):
        analysis, every = trouble(kind, formula, rng)
        limit = np.quantile(every, 0.9)
        estimates = [analysis.computeMean(), analysis.computeStandardDeviation()]
        estimates += [analysis.computeProbability(">", limit), analysis.computeQuantile(0.9)]
        _, lower, upper = np.array([*map(bounds_of, estimates)]).T
        truths = np.array([every.mean(), every.std(), 0.1, limit])
        found.append((lower <= truths) & (truths <= upper))
    return np.mean(found, axis=0)


def series(unit, formula):
    y = damped_series(unit, TIMES)
    return y if formula == "smooth" else np.minimum(y, 1.5) + np.maximum(TIMES - 3 * unit[:, :1], 0)


def bands(size, formula):
    rng, found, every = np.random.default_rng(0), [], series(many(8), formula)[:, 1:]
    truths = every.mean(axis=0), np.quantile(every, 0.9, axis=0)
    for _ in range(SEEDS // 2):
        unit = lhs(size, 8, rng)
        analysis = ot_elhs.OutputAnalysis(unit, series(unit, formula), cube(8), seed=rng)
        pairs = zip(
            (analysis.computeMeanBand(), analysis.computeQuantileBand(0.9)), truths, strict=True
        )
        found.append(
            [np.mean((b.getLowerBound()[1:] <= t) & (t <= b.getUpperBound()[1:])) for b, t in pairs]
        )
    mean, quantile = np.mean(found, axis=0)
    return np.array([mean, np.nan, np.nan, quantile])


def traced(cause, seeds):
    """Return how often the guilty inputs alone are named; with no cause, how often any is."""
    rng, count = np.random.default_rng(0), 0
    for _ in range(seeds):
        x = rng.random((200, 10))
        failed = CAUSES[cause][1](x.T) if cause else rng.random(200) < 0.1
        analysis = ot_elhs.OutputAnalysis(
            x, np.where(failed, np.nan, 1), cube(10), failed="exclude"
        )
        names = analysis.getFailures().getInputNames()
        count += names == [f"X{j}" for j in CAUSES[cause][0]] if cause else bool(names)
    return count / seeds


def run(report):
    kinds = ["failures in a corner", "failures in a small corner", "replicates", "mirrored pairs"]
    cases = [
        (kind, formula) for kind in [*kinds, "a shift of half a deviation"] for formula in FORMULAS
    ]
    sizes = [(size, formula) for size in (25, 100) for formula in FORMULAS]
    found = [*spread(covered, cases), *spread(bands, sizes)]
    cases += [(f"a band of {len(TIMES)} steps, {size} runs", formula) for size, formula in sizes]
    rows = [
        [
            *case,
            *("-" if np.isnan(s) else f"{s:.0%}" for s in shares),
            goal("88%", np.nanmin(shares) >= 0.88),
        ]
        for case, shares in zip(cases, found, strict=True)
    ]
    header = ["trouble", "model", "mean", "deviation", "10% probability", "90% quantile", "goal"]
    report.table(f"Coverage of 95% intervals, {SEEDS} seeds ({SEEDS // 2} for bands)", header, rows)
    shares = spread(traced, [("", 600), *((cause, 100) for cause in CAUSES)])
    rows = [[c, f"{s:.0%}", goal("90%", s >= 0.9)] for c, s in zip(CAUSES, shares[1:], strict=True)]
    rows.append(["none: any input is named", f"{shares[0]:.1%}", goal("2%", shares[0] < 0.02)])
    title = "Failures in 10% of 200 runs of 10 inputs, 100 seeds (600 with no cause)"
    report.table(title, ["cause", "traced to it exactly", "goal"], rows)
