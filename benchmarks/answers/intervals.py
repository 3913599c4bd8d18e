"""The coverage and width of OutputAnalysis' intervals, and the runs needed to certify a mean."""

import itertools
import math

import numpy as np
import openturns as ot
import qmcpy

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs._estimates.statistics import classical

from ..problems.models import HARD_MODELS, MODELS, grown, views
from ..problems.real import AWKWARD_MODELS, damped_series
from ..tools import cube, geometric_mean, goal, median_seconds, spread, timed

ALL = MODELS | HARD_MODELS | AWKWARD_MODELS
SEEDS, SIZES = 50, (30, 120)
FEW_SEEDS = 25
DESIGNS = ("ot_elhs", "Monte Carlo")
KINDS = ("mean", "standard deviation", "5% probability", "95% quantile")
TRUTHS = {}


def designs(kind, size, dimension, seeds):
    """Each design of ours gives five, by permuting and mirroring its variables."""
    rng = np.random.default_rng(size)
    if kind == "Monte Carlo":
        return (rng.random((size, dimension)) for _ in range(seeds))
    drawn = (grown(np.empty((0, dimension)), size, rng) for _ in range(seeds // 5))
    return (view for design in drawn for view in views(design, 5, rng))


def estimates(name, kind, size, seeds=SEEDS):
    """Return value and ends less the truth, of shape (ours and classical, kinds, 3, seeds)."""
    model, truths, found = ALL[name], TRUTHS[name], []
    for seed, unit in enumerate(designs(kind, size, model.dimension, seeds)):
        y, limit = model(unit), truths[-1]
        analysis = ot_elhs.OutputAnalysis(model.points(unit), y, model.distribution, seed=seed)
        ours = [
            analysis.computeMean(),
            analysis.computeStandardDeviation(),
            analysis.computeProbability(ot.Greater(), limit),
            analysis.computeQuantile(0.95),
        ]
        plain = [
            classical.mean(y, 0.95),
            classical.deviation(y, 0.95),
            classical.probability(int((y > limit).sum()), size, 0.95),
            classical.quantile(y, 0.95, 0.95),
        ]
        found.append([[*map(bounds_of, ours)], plain])
    return np.moveaxis(np.array(found) - np.array(truths)[:, None], 0, -1)


def coverage(report):
    cases = list(itertools.product(ALL, DESIGNS, SIZES))
    found = np.array(spread(estimates, cases))
    covered = ((found[..., 1, :] <= 0) & (found[..., 2, :] >= 0)).mean(axis=-1)
    rows, low = [], []
    for k, kind in enumerate(KINDS):
        ours, plain = covered[:, :, k].T
        is_met = ours.mean() >= 0.93 and (ours >= np.minimum(0.88, plain)).all()
        shares = (ours.mean(), ours.min(), plain.mean(), plain.min())
        rows.append(
            [kind, *(f"{share:.1%}" for share in shares), goal("93%, 88% or classical", is_met)]
        )
        low += [
            [kind, *cases[i], f"{ours[i]:.1%}", f"{plain[i]:.1%}"]
            for i in np.flatnonzero(ours < 0.88)
        ]
    header = ["statistic", "all cases", "worst case", "classical, all", "classical, worst", "goal"]
    report.table(f"Coverage of 95% intervals: {len(cases)} cases of {SEEDS} seeds", header, rows)
    if low:
        header = ["statistic", "model", "design", "runs", "coverage", "classical"]
        report.table("The cases that cover less than 88%", header, low)


def widths(report):
    # With one input, a Latin hypercube counts an event exactly, and leaves no error to divide by.
    models = {name: model for name, model in ALL.items() if model.dimension > 1}
    cases = [(name, "ot_elhs", 200, FEW_SEEDS) for name in models]
    found = np.array(spread(estimates, cases))[:, :, ::2]
    width = np.diff(found[..., 1:, :], axis=-2).mean(axis=(-1, -2))
    error = np.sqrt((found[..., 0, :] ** 2).mean(-1))
    ratios = np.stack([width[:, 0] / width[:, 1], error[:, 0] / error[:, 1]], -1).reshape(
        len(models), 4
    )
    is_smooth, rows = np.array([model.kind == "smooth" for model in models.values()]), []
    for name, smooth, row in zip(models, is_smooth, ratios, strict=True):
        most = 0.5 if smooth else 1.2
        rows.append(
            [name, *row, goal(f"1.1, -, {most}, {most}", row[0] <= 1.1 and max(row[2:]) <= most)]
        )
    smooth, every = geometric_mean(ratios[is_smooth], 0), geometric_mean(ratios, 0)
    rows.append(["smooth models", *smooth, goal("0.15", smooth[0] <= 0.15)])
    rows.append(["all models", *every, goal("-, 1", every[1] <= 1)])
    header = [
        "model",
        "mean: width",
        "mean: RMSE",
        "5% probability: width",
        "5% probability: RMSE",
        "goal",
    ]
    report.table(
        f"Over the classical estimate from the same 200 runs, {FEW_SEEDS} seeds", header, rows
    )


def stop(name, tolerance, seeds):
    """Return the runs made, and whether the interval then held the truth."""
    model, found = ALL[name], []
    for seed in range(seeds):
        study = ot_elhs.SequentialLHSAlgorithm(
            lambda x: model.function(*x),
            model.distribution,
            20,
            growth=1.3,
            criterion=ot_elhs.PrecisionCriterion(tolerance),
            seed=seed,
        )
        study.run()
        _, lower, upper = bounds_of(study.getResult().getAnalysis().computeMean())
        found.append((study.getResult().getSizeHistory()[-1], lower <= TRUTHS[name][0] <= upper))
    return np.array(found).T


def peer_runs(model, tolerance):
    """Return the least median number of runs of QMCPy's stopping rules."""
    rules = {
        qmcpy.CubBayesNetG: qmcpy.DigitalNetB2,
        qmcpy.CubBayesLatticeG: qmcpy.Lattice,
        qmcpy.CubQMCNetG: qmcpy.DigitalNetB2,
    }

    def count(rule, points, seed):
        def function(u):
            return model(np.clip(u, 1e-15, 1 - 1e-15).reshape(-1, model.dimension)).reshape(
                u.shape[:-1]
            )

        integrand = qmcpy.CustomFun(qmcpy.Uniform(points(model.dimension, seed=seed)), function)
        return rule(integrand, abs_tol=tolerance * model.mean, n_init=32).integrate()[1].n_total

    return min(np.median([count(*pair, seed) for seed in range(9)]) for pair in rules.items())


def stopping(report):
    rivalled = {
        ("borehole", 0.01): 1,
        ("piston", 0.01): 1,
        ("flood", 0.01): 1,
        ("borehole", 0.001): 0.25,
    }
    cases = [*rivalled, ("kink", 0.03), ("step", 0.06), ("noisy", 0.03), ("heavy tail", 0.1)]
    rows = []
    for case, (sizes, held) in zip(
        cases, spread(stop, [(*case, FEW_SEEDS) for case in cases]), strict=True
    ):
        (name, tolerance), is_met = case, held.mean() >= 0.88
        mean, deviation = TRUTHS[name][:2]
        peer = peer_runs(ALL[name], tolerance) if case in rivalled else "-"
        is_met &= case not in rivalled or np.median(sizes) <= rivalled[case] * peer
        counts = int(np.median(sizes)), int(np.quantile(sizes, 0.9)), peer
        plain = math.ceil((1.96 * deviation / mean / tolerance) ** 2)
        rows.append(
            [
                name,
                f"±{tolerance:.1%}",
                *counts,
                plain,
                f"{held.mean():.1%}",
                goal("QMCPy, 88%", is_met),
            ]
        )
    header = [
        "model",
        "tolerance",
        "median runs",
        "9 in 10",
        "QMCPy",
        "Monte Carlo",
        "coverage",
        "goal",
    ]
    report.table(
        f"Runs to certify a mean, from 20 growing by 30% (20 at least), {FEW_SEEDS} seeds",
        header,
        rows,
    )


def speed(report):
    rng, rows = np.random.default_rng(0), []
    for size, d in ((200, 8), (100_000, 8), (1000, 100), (100_000, 100)):
        x = rng.random((size, d))
        y = np.sqrt(1 + (x @ rng.random(d)) ** 2) + x[:, 0] * x[:, 1]

        def analyse(x=x, y=y):
            analysis = ot_elhs.OutputAnalysis(x, y, cube(x.shape[1]), seed=0)
            return analysis.computeMean(), analysis.computeQuantile(0.9)

        seconds = timed(analyse)[1] if rows else median_seconds(analyse, repeats=3)[0]
        rows.append([size, d, 1, seconds, "" if rows else goal("1", seconds <= 1)])
    x = rng.random((200, 8))
    series = damped_series(x, np.linspace(0, 3, 1000))

    def bands():
        analysis = ot_elhs.OutputAnalysis(x, series, cube(8), seed=0)
        return analysis.computeMeanBand(), analysis.computeQuantileBand(0.9)

    rows.append([200, 8, 1000, (seconds := timed(bands)[1]), goal("5", seconds <= 5)])
    report.table(
        "Seconds for the mean and a quantile of every output",
        ["runs", "inputs", "outputs", "seconds", "goal"],
        rows,
    )


def run(report):
    for name, model in ALL.items():
        TRUTHS[name] = model.mean, model.outputs.std(), 0.05, np.quantile(model.outputs, 0.95)
    for section in (widths, stopping, coverage, speed):
        section(report)
