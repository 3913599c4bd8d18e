"""Estimators that gain from the default design, and those that any well-spread design misleads."""

import numpy as np
import openturns as ot
from scipy.stats import qmc

import ot_elhs
from ot_elhs.chaospy import boslhs_samples

from ..problems.models import MODELS, grown, views
from ..tools import cube, geometric_mean, goal, lhs, rms, spread


def indices(model, base):
    """Return Jansen's first-order and total indices from A and B side by side."""
    a, b = np.split(base, 2, axis=1)
    at_a, at_b = model(a), model(b)
    mixed = np.array([model(np.where(own, b, a)) for own in np.eye(model.dimension, dtype=bool)])
    scale = 2 * np.var([at_a, at_b])
    return np.r_[
        1 - np.mean((at_b - mixed) ** 2, 1) / scale, np.mean((at_a - mixed) ** 2, 1) / scale
    ]


def pick_freeze(name, seeds=40):
    model, rng = MODELS[name], np.random.default_rng(0)
    d, empty = model.dimension, np.empty((0, 2 * model.dimension))
    truth = indices(model, qmc.Sobol(2 * d, rng=0).random(2**18))

    def ours(seed):
        design = ot_elhs.ExpandedSobolExperiment(None, cube(d), 200, seed=seed).generate()
        return np.hstack(np.split(np.array(design)[:400], 2))

    def error(bases):
        return rms([indices(model, base) - truth for base in bases])

    wrapped = (grown(empty, 200, seed, criterion="wraparound") for seed in range(seeds))
    found = error(view for seed in range(seeds) for view in views(ours(seed), 5, rng))
    wrap = error(view for base in wrapped for view in views(base, 5, rng))
    sobol = error(qmc.Sobol(2 * d, rng=seed).random(200) for seed in range(5 * seeds))
    is_met = found <= min(sobol, wrap / 2)
    return [name, found, wrap, sobol, goal("Sobol', and half of wrap-around", is_met)]


DESIGNS = {
    "Monte Carlo": lambda seed: np.random.default_rng(seed).random((200, 5)),
    "plain LHS": lambda seed: lhs(200, 5, seed),
    "ot_elhs, 100 + 100": lambda seed: grown(lhs(100, 5, seed + 1000), 200, seed),
    "Sobol'": lambda seed: qmc.Sobol(5, rng=seed).random(200),
}


def p_value_of_last(unit, y):
    kernels = [ot.SquaredExponential([values.std()]) for values in (unit[:, -1], y)]
    estimator = ot.HSICEstimatorGlobalSensitivity(
        kernels, unit[:, -1:].copy(), y[:, None], ot.HSICVStat()
    )
    return estimator.getPValuesAsymptotic()[0]


def misled(name, seeds=200):
    """The model is the sum of four of the five inputs, so each of the four has the index 1/4."""
    ranks, chaos, p_values, means, spreads = [], [], [], [], []
    for seed in range(seeds):
        unit, rng = DESIGNS[name](seed), np.random.default_rng(seed)
        y = unit[:, :4].sum(axis=1)
        ranks.append(ot.RankSobolSensitivityAlgorithm(unit, y[:, None]).getFirstOrderIndices()[0])
        surrogate = ot_elhs.OutputAnalysis(unit, y, cube(5), seed=0).getChaosResult()
        chaos.append(ot.FunctionalChaosSobolIndices(surrogate).getSobolIndex(0))
        p_values.append(p_value_of_last(unit, y))
        means.append(MODELS["flood"](unit[:, :4]).mean())
        spreads.append(rng.choice(MODELS["flood"](unit[:, :4]), (200, 200)).mean(axis=1).std())
    rejected = f"{np.mean(np.array(p_values) < 0.05):.1%}"
    width = rms(spreads) / rms(np.array(means) - MODELS["flood"].mean)
    return [name, np.mean(ranks), np.mean(chaos), np.median(p_values), rejected, width]


def large(model, seeds=10):
    rng, errors = np.random.default_rng(0), []
    for criterion in (None, "smooth"):
        designs = (
            grown(lhs(15_000, 7, s + 99), 30_000, s, criterion=criterion) for s in range(seeds)
        )
        units = (u[:, : model.dimension] for design in designs for u in views(design, 10, rng))
        errors.append(rms([model(unit).mean() / model.mean - 1 for unit in units]))
    return [model.name, *errors, errors[0] / errors[1]]


def octants(criterion, seeds=20):
    rng, errors = np.random.default_rng(0), []
    for model in (m for m in MODELS.values() if m.kind == "smooth" and m.dimension <= 10):
        designs = (
            boslhs_samples(128, model.dimension, criterion=criterion, seed=s).T
            for s in range(seeds)
        )
        units = (view for design in designs for view in views(design, 5, rng))
        errors.append(rms([model(unit).mean() / model.mean - 1 for unit in units]))
    return geometric_mean(errors)


def run(report):
    found = [octants(name) for name in (None, "c2", "smooth")]
    title = "Relative RMSE of the mean from a BOSLHS of 128: seven smooth models, 20 seeds"
    report.table(title, ["no criterion", "c2", "smooth"], [found])
    rows = spread(pick_freeze, [("borehole",), ("piston",), ("flood",)])
    title = "RMSE of pick-freeze Sobol' indices at a base of 200, 40 seeds"
    report.table(title, ["model", "smooth", "wrap-around", "Sobol' points", "goal"], rows)
    rows = [large(m) for m in MODELS.values() if m.kind == "smooth" and m.dimension <= 7]
    gain = geometric_mean([row[-1] for row in rows])
    rows = [[*row, ""] for row in rows]
    rows.append(["geometric mean", "", "", gain, goal("5 or more", gain >= 5)])
    title = "Relative RMSE of the mean: 15,000 + 15,000, d = 7, 10 seeds"
    report.table(title, ["model", "no criterion", "smooth", "times less", "goal"], rows)
    header = [
        "design",
        "rank index",
        "chaos index",
        "median p",
        "p under 5%",
        "bootstrap over true error",
    ]
    title = "Estimators for independent points, on 200 runs, 200 seeds"
    report.table(title, header, spread(misled, [(name,) for name in DESIGNS]))
