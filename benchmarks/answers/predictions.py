"""Predictions and their intervals on unseen runs, beside OpenTURNS, SMT and chaospy."""

import contextlib
import io
import itertools
import math
import tracemalloc

import chaospy
import numpy as np
import openturns as ot
from scipy.spatial.distance import cdist
from smt.surrogate_models import KRG

import ot_elhs

from ..tools import cube, geometric_mean, goal, median_seconds, rms, spread, timed
from .outputs import ALL, FILES, FLOOR, read_files, runs_of
from .surrogates import fit_process

SEEDS = {50: range(3800, 3808), 150: range(3800, 3804), 500: range(3800, 3802)}
Z = 1.96


def standardised(x, *others):
    return [(points - x.mean(axis=0)) / x.std(axis=0) for points in (x, *others)]


def ours(name, size, seed):
    """Return the error, the coverage of all and of the farthest, the width, and the time."""
    inputs, x, y, fresh, truth = runs_of(name, size, seed)
    analysis = ot_elhs.OutputAnalysis(x, y, inputs, seed=seed)
    prediction, seconds = timed(analysis.computePrediction, fresh)
    errors = np.abs(prediction.getValues() - truth)
    halves, is_kept = (
        prediction.getUpperBound() - prediction.getValues(),
        ~prediction.isExtrapolated(),
    )
    distances = cdist(*standardised(x, fresh)).min(axis=0)
    is_far = is_kept & (distances >= np.quantile(distances[is_kept], 0.9))
    holds, least = errors <= halves, FLOOR * truth.std()
    width = max(np.median(halves), least) / max(rms(errors), least)
    return (
        rms(errors) / truth.std(),
        holds.mean(),
        holds[is_far].mean(),
        width,
        1 - is_kept.mean(),
        seconds,
    )


def openturns_process(inputs, x, y, fresh, truth):
    x, fresh = ((points - x.min(axis=0)) / np.ptp(x, axis=0) for points in (x, fresh))
    result = fit_process(x, y, is_tuned=True, calls=500)
    variances = ot.GaussianProcessConditionalCovariance(result).getConditionalMarginalVariance(
        fresh
    )
    return np.ravel(result.getMetaModel()(fresh)), np.abs(np.ravel(variances)) ** 0.5


def degrees(dimension, most_terms):
    return [k for k in range(1, 11) if math.comb(dimension + k, k) <= most_terms] or [1]


def best(predictions, truth):
    """The peer is given the degree that is best on the very runs that judge it."""
    return min(predictions, key=lambda values: np.nan_to_num(rms(values - truth), nan=np.inf)), None


def openturns_chaos(inputs, x, y, fresh, truth):
    marginals = [inputs.getMarginal(j) for j in range(inputs.getDimension())]
    inputs = ot.JointDistribution([ot.Uniform(0, 1) if m.isDiscrete() else m for m in marginals])
    basis = ot.OrthogonalProductPolynomialFactory(
        [inputs.getMarginal(j) for j in range(len(marginals))]
    )
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())

    def fit(degree):
        terms = ot.FixedStrategy(basis, math.comb(len(marginals) + degree, degree))
        algorithm = ot.FunctionalChaosAlgorithm(
            x, y[:, None], inputs, terms, ot.LeastSquaresStrategy(selection)
        )
        algorithm.run()
        return np.ravel(algorithm.getResult().getMetaModel()(fresh))

    return best(map(fit, degrees(len(marginals), 500)), truth)


def smt_kriging(inputs, x, y, fresh, truth):
    model = KRG(corr="matern52", eval_noise=True, n_start=2, hyper_opt="Cobyla", print_global=False)
    model.set_training_values(x, y)
    with contextlib.redirect_stdout(io.StringIO()):
        model.train()
    return model.predict_values(fresh).ravel(), model.predict_variances(fresh).ravel() ** 0.5


def chaospy_regression(inputs, x, y, fresh, truth):
    """Least squares of a full expansion does not depend on which orthogonal family spans it."""
    x, fresh = standardised(x, fresh)

    def fit(degree):
        expansion = chaospy.monomial(degree + 1, dimensions=x.shape[1], graded=True)
        return chaospy.fit_regression(expansion, x.T, y)(*fresh.T)

    return best(map(fit, degrees(x.shape[1], min(len(y), 300))), truth)


PEERS = {
    "OpenTURNS' process": openturns_process,
    "OpenTURNS' sparse chaos": openturns_chaos,
    "SMT's kriging": smt_kriging,
    "chaospy's regression": chaospy_regression,
}


def peer(name, size, kind):
    """Return the error, the coverage and the time, on the first of our seeds."""
    inputs, x, y, fresh, truth = runs_of(name, size, SEEDS[size][0])
    y, truth = ((values - y.mean()) / y.std() for values in (y, truth))
    try:
        (values, deviations), seconds = timed(PEERS[kind], inputs, x, y, fresh, truth)
    except (RuntimeError, TypeError, ValueError):
        return np.nan, np.nan, np.nan
    held = np.nan if deviations is None else np.mean(np.abs(values - truth) <= Z * deviations)
    return rms(values - truth) / truth.std(), held, seconds


def intervals(report, names, found):
    rows = []
    for name in names:
        means = np.array([found[name, size].mean(axis=0) for size in SEEDS])
        widths = [geometric_mean(found[name, size][:, 3]) for size in SEEDS]
        cells = [", ".join(f"{100 * share:.0f}" for share in means[:, k]) for k in (1, 2)]
        is_met = means[:, 1].min() >= 0.92 and means[:, 2].min() >= 0.85 and max(widths) <= 2.5
        cells += [", ".join(map("{:.1f}".format, widths)), f"{means[:, 4].max():.1%}"]
        rows.append([name, *cells, goal("92, 85, 2.5", is_met)])
    header = ["output", "coverage, %", "of the farthest tenth", "half-width over error", "flagged"]
    report.table("95% intervals from 50, 150 and 500 runs", [*header, "goal"], rows)


def comparison(report, names, found):
    tasks = [*itertools.product(names, SEEDS, PEERS)]
    theirs = np.reshape(spread(peer, tasks), (len(names), len(SEEDS), len(PEERS), 3))
    own = np.array([[found[name, size][0, [0, 1, 5]] for size in SEEDS] for name in names])
    every = np.concatenate([own[:, :, None], theirs], axis=2)
    errors = np.maximum(every[..., 0], FLOOR)
    is_real, rows = np.isin(names, [*FILES, "ignition"]), []
    for k, kind in enumerate(["ot_elhs", *PEERS]):
        logs = np.log(errors[..., 0] / errors[..., k])
        ratios = [np.exp(np.nanmean(logs[chosen])) for chosen in (is_real, ~is_real)]
        held, seconds = every[:, :, k, 1], np.nanmedian(every[:, :, k, 2], axis=0)
        held = "none" if np.isnan(held).all() else f"{np.nanmean(held):.0%} ({np.nanmin(held):.0%})"
        times, failures = ", ".join(map("{:.2g}".format, seconds)), int(np.isnan(logs).sum())
        rows.append(
            [kind, *ratios, held, times, failures, goal("0.85", not k or max(ratios) <= 0.85)]
        )
    header = ["method", "ours over it: real", "formulas", "coverage (worst)", "median seconds"]
    report.table("Errors as geometric means, on the same runs", [*header, "failures", "goal"], rows)
    winners, rows = np.nanargmin(errors, axis=2), []
    for (i, j), k in np.ndenumerate(winners):
        if errors[i, j, 0] > 1.1 * errors[i, j, k]:
            rows.append([names[i], [*SEEDS][j], errors[i, j, 0], [*PEERS][k - 1], errors[i, j, k]])
    title = f"The cases, of {winners.size}, in which a peer's error is less by over a tenth"
    report.table(title, ["output", "runs", "our error", "best peer", "its error"], rows)


def speed(report):
    rng = np.random.default_rng(0)
    x, rows = rng.random((200, 8)), []
    analysis = ot_elhs.OutputAnalysis(x, np.abs(x.sum(axis=1) - 4) + x[:, 0], cube(8), seed=0)
    for size in (100_000, 1_000_000):
        points = rng.random((size, 8))
        (seconds,) = median_seconds(lambda x=points: analysis.computePrediction(x), repeats=1)
        tracemalloc.start()
        analysis.computePrediction(points)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        rows.append([f"{size:,}", seconds, peak, goal("2 s", size > 100_000 or seconds < 2)])
    header = ["points", "seconds", "megabytes", "goal"]
    report.table("Predictions with intervals, from 200 runs of 8 inputs", header, rows)


def run(report):
    read_files(report.published / "data")
    for model in ALL.values():
        model.outputs  # noqa: B018  They are made before the workers are forked.
    names = [*FILES, *ALL]
    tasks = [(name, size, seed) for name in names for size in SEEDS for seed in SEEDS[size]]
    results = zip(tasks, spread(ours, tasks), strict=True)
    found = {
        case: np.array([row for _, row in rows])
        for case, rows in itertools.groupby(results, lambda result: result[0][:2])
    }
    intervals(report, names, found)
    comparison(report, names, found)
    speed(report)
