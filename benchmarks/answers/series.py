"""Bands of series: their coverage, their width beside one output's alone, and their speed."""

import chaospy
import numpy as np
import openturns as ot
from scipy.stats import qmc

import ot_elhs
from ot_elhs.chaospy import fit_chaos

from ..tools import goal, spread, timed

SEEDS, SHARE, COMPARED = 10, 0.9, 9
U, N, LN = chaospy.Uniform, chaospy.Normal, chaospy.LogNormal


def tied(correlation, *marginals):
    matrix = ot.CorrelationMatrix(len(marginals))
    matrix[0, 1] = correlation
    return ot.JointDistribution(list(marginals), ot.NormalCopula(matrix))


def unlike_units(x, t):
    stresses = 2e8 * (1 + x[0] * (1 + t[:-1]) + 0.3 * np.sin(3 * x[1] + t[:-1]))
    return np.vstack([stresses, 1e-3 * (1 + x[2] * x[3])])


def three_quantities(x, t):
    s = 3 * t[: len(t) // 3]
    return np.vstack(
        [1e5 * (1 + x[0] * s), 300 + 50 * np.tanh(4 * x[1] - s), 1e-6 * np.exp(x[2] * x[3] * s)]
    )


def damped(x, t):
    return np.exp(-10 * x[1] * t) * np.cos(10 * x[0] * t) * x[2]


def heat(x, t):
    modes = np.arange(1, 12, 2)[:, None, None]
    decays = np.exp(-x[0] * (modes * np.pi) ** 2 * (t + 0.01)) * np.sin(modes * np.pi * x[1])
    return x[2] * (decays / modes).sum(axis=0)


# Each has its inputs, its steps, its runs, and a function of the inputs and a column of times.
SERIES = {
    "decay, correlated": (
        lambda: chaospy.MvNormal([10, 1], [[1, 0.09], [0.09, 0.1]]),
        *(100, 100, lambda x, t: x[0] * np.exp(-10 * x[1] * t)),
    ),
    "two decays over 12 decades": (
        lambda: chaospy.J(U(1, 3), U(0.5, 1), LN(0, 0.2)),
        *(1000, 200, lambda x, t: x[2] * np.exp(-40 * x[0] * t) + 1e-3 * np.exp(-25 * x[1] * t)),
    ),
    "moving front": (
        lambda: chaospy.J(U(0.3, 0.7), U(0.03, 0.08), N(1, 0.1)),
        *(200, 100, lambda x, t: x[2] * (1 + np.tanh((t - x[0]) / x[1]))),
    ),
    "front, correlated": (
        lambda: tied(0.6, ot.Normal(0.5, 0.08), ot.Uniform(0.05, 0.15), ot.Uniform(1, 2)),
        *(50, 60, lambda x, t: 20 + 80 * x[2] / (1 + np.exp((x[0] - t) / x[1]))),
    ),
    "damped oscillation": (
        lambda: chaospy.J(U(2, 2.6), U(0.1, 0.3), N(1, 0.1)),
        *(1000, 200, damped),
    ),
    "oscillation, correlated": (
        lambda: tied(-0.5, ot.Normal(2, 0.1), ot.LogNormal(-2, 0.3), ot.Uniform(1, 2)),
        *(120, 80, damped),
    ),
    "resonance": (
        lambda: chaospy.J(N(1, 0.04), U(0.05, 0.1), U(1, 2), U(0, 1)),
        *(80, 150, lambda x, t: x[2] / np.hypot(x[0] ** 2 - 4 * t**2, 4 * x[1] * t)),
    ),
    "eight stresses and a displacement": (lambda: chaospy.Iid(U(), 4), 9, 100, unlike_units),
    "three quantities": (lambda: chaospy.Iid(U(), 5), 90, 60, three_quantities),
    "ramp with a cap": (
        lambda: chaospy.J(U(1, 2), U(0.1, 0.4), N(1, 0.05)),
        *(30, 100, lambda x, t: np.clip(x[0] * (t - x[1]), 0, x[2])),
    ),
    "heat in a bar": (
        lambda: chaospy.J(LN(-1.5, 0.3), U(0.2, 0.5), N(100, 10)),
        *(400, 50, heat),
    ),
    "growth of 8 inputs": (
        lambda: chaospy.Iid(U(0.5, 1.5), 8),
        *(1000, 200, lambda x, t: x[:3].sum(0) / (1 + 9 * x[3] * np.exp(-6 * x[4:].mean(0) * t))),
    ),
}


def points_at(domain, unit):
    if hasattr(domain, "inv"):
        return domain.inv(unit)
    scores = ot.Normal().computeQuantile(unit.ravel())
    standard = np.reshape(scores, unit.shape).T
    return np.array(domain.getInverseIsoProbabilisticTransformation()(standard)).T


def times_of(name):
    return np.linspace(0, 1, SERIES[name][1])[:, None]


def truths(name):
    """Return the mean, the deviation and the quantile at each step, by Sobol' points."""
    make, steps, _, model = SERIES[name]
    domain = make()
    dimension = len(domain) if hasattr(domain, "inv") else domain.getDimension()
    x = points_at(domain, qmc.Sobol(dimension, rng=0).random(2 ** (17 if steps > 200 else 20)).T)
    found = []
    for part in np.array_split(np.arange(steps), max(1, steps // 25) if steps > 100 else 1):
        y = np.hstack([model(piece, times_of(name)[part]) for piece in np.split(x, 16, axis=1)])
        halves = np.split(y, 2, axis=1)  # Each is a set of Sobol' points of its own.
        found.append([[v.mean(1), v.std(1), np.quantile(v, SHARE, axis=1)] for v in halves])
    one, other = np.concatenate(found, axis=2)
    true, slack = (one + other) / 2, np.abs(one - other)
    if name == "decay, correlated":  # Its tail is too heavy for any sample.
        t = 10 * times_of(name)[:, 0]
        true[0] = (10 - 0.09 * t) * np.exp(0.05 * t**2 - t)
        square = ((10 - 0.18 * t) ** 2 + 1) * np.exp(0.2 * t**2 - 2 * t)
        true[1], slack[:2] = np.sqrt(square - true[0] ** 2), 0
    # An exact fit may claim more digits than the points give.
    return true, slack + 1e-4 * true[1] + 1e-12 * np.abs(true[0])


def runs_of(name, seed):
    make, _, size, model = SERIES[name]
    domain = make()
    dimension = len(domain) if hasattr(domain, "inv") else domain.getDimension()
    x = points_at(domain, qmc.LatinHypercube(dimension, rng=seed).random(size).T)
    return x.T, model(x, times_of(name)).T, domain


def trial(name, seed):
    """Return the ends of the three bands, and some steps' widths over those that they get alone."""
    analysis = ot_elhs.OutputAnalysis(*runs_of(name, seed), seed=seed)
    bands = [
        analysis.computeMeanBand(),
        analysis.computeStandardDeviationBand(),
        analysis.computeQuantileBand(SHARE),
    ]
    ends = np.array([[band.getLowerBound(), band.getUpperBound()] for band in bands])
    ratios = []
    for step in np.random.default_rng(seed).permutation(ends.shape[2])[:COMPARED].tolist():
        alone = [
            analysis.computeMean(step),
            analysis.computeStandardDeviation(step),
            analysis.computeQuantile(SHARE, step),
        ]
        if not alone[0].isConstant():
            pairs = zip(bands, alone, strict=True)
            halves = np.array(
                [[b.getEstimate(step).getHalfWidth(), e.getHalfWidth()] for b, e in pairs]
            )
            with np.errstate(all="ignore"):
                ratios.append(np.where(np.equal(*halves.T), 1, np.divide(*halves.T)))
    return ends, ratios


def seconds(name):
    x, y, domain = runs_of(name, 0)

    def fresh():
        return ot_elhs.OutputAnalysis(x, y, domain, seed=0)

    works = [
        lambda: fresh().computeMeanBand(),
        lambda: fresh().computeStandardDeviationBand(),
        lambda: fresh().computeQuantileBand(SHARE),
        lambda: fit_chaos(x.T, y, domain, seed=0),
    ]
    return [timed(work)[1] for work in works]


def run(report):
    known = dict(zip(SERIES, spread(truths, [(name,) for name in SERIES]), strict=True))
    tables = [], [], []
    for name, (_, steps, size, _) in SERIES.items():
        ends, ratios = zip(*spread(trial, [(name, seed) for seed in range(SEEDS)]), strict=True)
        (true, slack), ends = known[name], np.array(ends)
        holds = (ends[:, :, 0] <= true + slack) & (true - slack <= ends[:, :, 1])
        for kind, (table, own) in enumerate(zip(tables, np.vstack(ratios).T, strict=True)):
            share, worst = holds[:, kind].mean(), holds[:, kind].mean(axis=0).min()
            median, most = np.quantile(own, [0.5, 0.9], method="higher")
            verdict = goal("93%, 80%, 3", share >= 0.93 and worst >= 0.8 and median <= 3)
            table.append([name, steps, size, f"{share:.1%}", f"{worst:.0%}", median, most, verdict])
    header = ["series", "steps", "runs", "holds", "worst step", "width: median", "9 in 10", "goal"]
    titles = "mean", "standard deviation", f"{SHARE:.0%} quantile"
    for title, table in zip(titles, tables, strict=True):
        report.table(f"The band of the {title}, {SEEDS} seeds", header, table)
    times = {name: seconds(name) for name, (_, steps, *_) in SERIES.items() if steps == 1000}
    report.table(
        "Seconds for 1000 steps from 200 runs, each from a new analysis",
        ["series", "mean", "deviation", "quantile", "fit_chaos", "goal"],
        [[name, *found, goal("5 s", max(found) <= 5)] for name, found in times.items()],
    )
