"""The surrogates' errors on points that were not run, beside OpenTURNS' Gaussian process."""

import numpy as np
import openturns as ot
from scipy.stats import qmc

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs._estimates.statistics import classical

from ..tools import geometric_mean, goal, lhs, rms, spread, timed
from .outputs import ALL, FLOOR, published

RUNS, SEEDS, FRESH = 150, 6, 4096


def fit_process(unit, y, *, is_tuned, calls=None):
    """Return OpenTURNS' process with its defaults, or with bounds and a longer search."""
    dimension = unit.shape[1]
    kernel = ot.MaternModel([1.0] * dimension, 2.5)
    kernel.setNuggetFactor(1e-8)
    fitter = ot.GaussianProcessFitter(
        unit, y[:, None], kernel, ot.ConstantBasisFactory(dimension).build()
    )
    if is_tuned:
        solver = ot.Cobyla()
        solver.setCheckStatus(False)  # Take the best that it finds within its budget.
        solver.setMaximumCallsNumber(calls or solver.getMaximumCallsNumber())
        fitter.setOptimizationAlgorithm(solver)
        fitter.setOptimizationBounds(ot.Interval([0.05] * dimension, [50.0] * dimension))
    fitter.run()
    regression = ot.GaussianProcessRegression(fitter.getResult())
    regression.run()
    return regression.getResult()


def errors(name, seed):
    """Return the errors of the chaos, of our process, of the blend and of the peers, and times."""
    model = ALL[name]
    unit, fresh = lhs(RUNS, model.dimension, seed), qmc.Sobol(model.dimension, bits=50, rng=0)
    fresh, truth = fresh.random(FRESH), model.outputs[:FRESH]
    analysis = ot_elhs.OutputAnalysis(
        model.points(unit), model(unit), model.distribution, seed=seed
    )
    data = analysis._data
    (y, scale), fitter = data.scaled(0), data.fitter
    features = data.basis.features(model.points(fresh).T)
    process, seconds = timed(fitter.process, y)
    ours = [(surrogate := data.surrogate(0)).chaos, process, surrogate]
    found, times = [surrogate.plateaus.bound(own.predict(features)) for own in ours], [seconds]
    for is_tuned in (False, True) if seed == 0 and model.dimension <= 10 else ():
        try:
            other, seconds = timed(fit_process, unit, y, is_tuned=is_tuned)
            found.append(np.ravel(other.getMetaModel()(fresh)))
        except (RuntimeError, TypeError):
            found.append(np.full(FRESH, np.nan))
        times.append(seconds)
    gaps = [rms(own * scale - truth) / truth.std() + 1e-12 for own in found]
    return [*gaps, *[np.nan] * (5 - len(gaps))], [*times, *[np.nan] * (3 - len(times))]


def formulas(report):
    for model in ALL.values():
        model.outputs  # noqa: B018  They are made before the workers are forked.
    found = spread(errors, [(name, seed) for name in ALL for seed in range(SEEDS)])
    gaps, times = (np.reshape(part, (len(ALL), SEEDS, -1)) for part in zip(*found, strict=True))
    means, rows = geometric_mean(gaps, 1), []
    for name, (chaos, process, blend, *_) in zip(ALL, means, strict=True):
        rows.append([name, chaos, process, blend, goal("1.3", blend <= 1.3 * min(chaos, process))])
    rows.append(
        [
            "over the blend",
            *geometric_mean(np.maximum(means[:, :3], FLOOR) / np.maximum(means[:, 2:3], FLOOR), 0),
            "",
        ]
    )
    title = f"Error over the output's standard deviation, {RUNS} runs, {SEEDS} seeds"
    report.table(title, ["model", "chaos alone", "process alone", "blend", "goal"], rows)
    tried = ~np.isnan(times[:, 0, 1])
    rows = []
    for place, name in ((1, "ours"), (3, "OpenTURNS, defaults"), (4, "OpenTURNS, bounded search")):
        own = gaps[tried, 0, place] / gaps[tried, 0, 1]
        seconds = np.median(times[tried, 0, {1: 0, 3: 1, 4: 2}[place]])
        rows.append([name, geometric_mean(own[~np.isnan(own)]), seconds, int(np.isnan(own).sum())])
    title = f"Gaussian processes alone, on {tried.sum()} of those models"
    report.table(title, ["fitter", "error over ours", "median seconds", "failures"], rows)


def subsample(x, y, inputs, rows_seed, seed):
    """Return the half-width over the classical one, and whether the whole file's mean is held."""
    rows = np.random.default_rng(rows_seed).choice(len(y), RUNS, replace=False)
    value, lower, upper = bounds_of(
        ot_elhs.OutputAnalysis(x[rows], y[rows], inputs, seed=seed).computeMean()
    )
    whole = classical.mean(y, 0.95)
    plain = classical.mean(y[rows], 0.95)
    return (upper - value) / (plain[2] - plain[0]), lower <= whole[2] and whole[1] <= upper


def real_files(report):
    rows = []
    for name, x, outputs, inputs in published(report.published / "data"):
        for column in outputs:
            tasks = [
                (x, outputs[column].to_numpy(), inputs, a, b) for a in range(5) for b in range(4)
            ]
            widths, held = np.reshape(spread(subsample, tasks), (5, 4, 2)).T
            swing = (widths.max(axis=0) / widths.min(axis=0)).max()
            rows.append([f"{name}: {column}", geometric_mean(widths), swing, f"{held.mean():.0%}"])
    header = [
        "output",
        "width over classical",
        "widest over narrowest, by seed",
        "agrees with all rows",
    ]
    report.table(f"The mean from {RUNS} rows of published runs, 5 samples by 4 seeds", header, rows)


def run(report):
    formulas(report)
    if (report.published / "data" / "ema_ports.csv").exists():
        real_files(report)
