"""The coverage and the error of Sobol' indices, beside OpenTURNS and SALib given as many runs."""

import itertools
import math
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import openturns as ot
from SALib.analyze import delta, rbd_fast
from SALib.analyze import sobol as estimator
from SALib.sample import sobol as sampler
from scipy.stats import qmc

import ot_elhs
from ot_elhs._estimates.sensitivity.result import bounds_of_indices

from ..problems.models import HARD_MODELS, MODELS, Model, grown, views
from ..problems.peers import otbenchmark
from ..problems.real import AWKWARD_MODELS
from ..tools import cube, goal, lhs, median_seconds, spread, timed

SIZES, DESIGNS, SEEDS = (60, 200), ("ot_elhs", "Monte Carlo"), 5
ALL = {
    name: model
    for name, model in (MODELS | HARD_MODELS | AWKWARD_MODELS).items()
    if name != "noisy"
}


PUBLISHED = {}


def adopt(problem):
    if problem.getName() == "Morris":  # It is too slow to sample well.
        indices = np.array([problem.getFirstOrderIndices(), problem.getTotalOrderIndices()])
        PUBLISHED["Morris (otbenchmark)"] = indices, 0.01
    if problem.getName() in ("GaussianSum", "GaussianProduct"):  # These have closed forms.
        indices = np.array([problem.getFirstOrderIndices(), problem.getTotalOrderIndices()])
        PUBLISHED[f"{problem.getName()} (otbenchmark)"] = indices, 1e-9
    inputs, function = problem.getInputDistribution(), problem.getFunction()

    def pair(marginal):
        return marginal, lambda u: np.ravel(marginal.computeQuantile(np.ascontiguousarray(u)))

    pairs = [pair(inputs.getMarginal(j)) for j in range(inputs.getDimension())]
    return Model(
        f"{problem.getName()} (otbenchmark)",
        "peer",
        pairs,
        lambda *x: np.ravel(function(np.array(x).T.copy())),
    )


@cache
def truth(name):
    """Return first-order and total indices from pick-freeze samples, and their own doubt."""
    model, path = ALL[name], Path(tempfile.gettempdir(), f"ot_elhs_indices_{name}.npy")
    if name in PUBLISHED:
        return PUBLISHED[name]
    if not path.exists():
        size = 2**9 if model.kind == "real" else 2**11 if model.kind == "peer" else 2**15
        d = model.dimension
        found = []
        for seed in range(8):
            a, b = map(
                model.points, np.split(qmc.Sobol(2 * d, bits=50, rng=seed).random(size), 2, axis=1)
            )
            at_a, at_b, *mixed = (
                model.function(*x.T)
                for x in (a, b, *(np.where(own, b, a) for own in np.eye(d, dtype=bool)))
            )
            gaps, both = mixed - at_a, np.r_[at_a, at_b]
            found.append(
                [gaps @ (at_b - both.mean()) / size, np.mean(gaps**2, axis=1) / 2] / both.var()
            )
        np.save(path, [np.mean(found, axis=0), 3 * np.std(found, axis=0, ddof=1) / 8**0.5 + 1e-6])
    return np.load(path)


def judge(name, indices):
    """Return the share of the intervals that hold, the worst error and the worst half-width."""
    (true, doubt) = truth(name)
    (value, lower, upper) = np.moveaxis(bounds_of_indices(indices), 2, 0)
    held = (lower <= true + doubt) & (true - doubt <= upper)
    return held.mean(), np.abs(value - true).max(), np.maximum(upper - value, value - lower).max()


def problem_of(dimension):
    names, bounds = [*map(str, range(dimension))], [[1e-12, 1 - 1e-12]] * dimension
    return {"num_vars": dimension, "names": names, "bounds": bounds}


def pick_freeze(model, size, seed):
    problem, rows = problem_of(model.dimension), max(2, size // (model.dimension + 2))
    unit = sampler.sample(problem, rows, calc_second_order=False, seed=seed + 1)
    found = estimator.analyze(problem, model(unit), calc_second_order=False, num_resamples=2)
    return np.array([found["S1"], found["ST"]])


def sparse_chaoses(model, x, y):
    """Yield the indices of OpenTURNS' sparse chaos at each degree with up to 500 terms."""
    inputs, d = model.distribution, model.dimension
    basis = ot.OrthogonalProductPolynomialFactory([inputs.getMarginal(j) for j in range(d)])
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    for terms in (n for k in range(1, 11) if (n := math.comb(d + k, k)) <= 500):
        strategies = ot.FixedStrategy(basis, terms), ot.LeastSquaresStrategy(selection)
        algorithm = ot.FunctionalChaosAlgorithm(x, y[:, None], inputs, *strategies)
        try:
            algorithm.run()
        except (RuntimeError, TypeError):
            return
        found = ot.FunctionalChaosSobolIndices(algorithm.getResult())
        yield np.array(
            [[ask(j) for j in range(d)] for ask in (found.getSobolIndex, found.getSobolTotalIndex)]
        )


def beside_peers(name, seed):
    """Return the worst error of all the indices, and of the first-order ones, by each method."""
    model, true = ALL[name], truth(name)[0]
    unit = lhs(SIZES[1], model.dimension, seed)
    x, y, problem = model.points(unit), model(unit), problem_of(model.dimension)
    ours = ot_elhs.OutputAnalysis(x, y, model.distribution, seed=seed).computeSobolIndices()
    errors = [np.abs(bounds_of_indices(ours)[:, :, 0] - true)]
    chaoses = (np.nan_to_num(np.abs(found - true), nan=1) for found in sparse_chaoses(model, x, y))
    errors.append(min(chaoses, key=np.max, default=np.ones_like(true)))
    errors.append(np.abs(pick_freeze(model, SIZES[1], seed) - true))
    found = [(error.max(), error[0].max()) for error in errors]
    for method in (rbd_fast, delta):
        first = method.analyze(problem, unit, y, num_resamples=2, seed=seed + 1)["S1"]
        found.append((np.nan, np.abs(first - true[0]).max()))
    return found


def compare(report):
    methods = ["ot_elhs", "OpenTURNS' sparse chaos, at its best degree"]
    methods += ["SALib's pick-freeze", "SALib's RBD-FAST", "SALib's delta method"]
    found = spread(beside_peers, list(itertools.product(ALL, range(3))))
    errors = np.median(np.reshape(found, (len(ALL), 3, len(methods), 2)), axis=1)
    wins = (errors[:, :, 1] < errors[:, :1, 1] - 1e-3).sum(axis=0)
    rows = [
        [method, "none" if np.isnan(both) else both, first, int(count)]
        for method, (both, first), count in zip(
            methods, np.median(errors, axis=0), wins, strict=True
        )
    ]
    header = ["method", "of all indices", "of the first-order ones", "models where it beats ours"]
    report.table(f"The worst error from 200 runs, median of {len(ALL)} models", header, rows)


def case(name, kind, size):
    model, rng, found = ALL[name], np.random.default_rng(size), []
    if kind == "ot_elhs":
        designs = views(grown(np.empty((0, model.dimension)), size, rng), SEEDS, rng)
    else:
        designs = rng.random((SEEDS, size, model.dimension))
    for seed, unit in enumerate(designs):
        analysis = ot_elhs.OutputAnalysis(
            model.points(unit), model(unit), model.distribution, seed=seed
        )
        found.append(judge(name, analysis.computeSobolIndices()))
    return found


def stop(name, seed):
    model = ALL[name]
    study = ot_elhs.SequentialLHSAlgorithm(
        lambda x: model.function(*x[:, None]),
        model.distribution,
        20,
        growth=1.5,
        maximumRuns=350,
        criterion=ot_elhs.PrecisionCriterion(
            0.05, relative=False, statistic=ot_elhs.OutputAnalysis.computeSobolIndices
        ),
        seed=seed,
    )
    study.run()
    result = study.getResult()
    return (
        judge(name, result.getAnalysis().computeSobolIndices())[0],
        len(result.getInputSample()),
        result.getStopReason() == "criterion",
    )


def speed(report):
    rng, rows = np.random.default_rng(0), []
    for size, d, most in ((200, 8, 2), (1000, 100, 30)):
        x = rng.random((size, d))
        y = np.abs(x[:, 0] - x[:, 1]) + np.sqrt(x @ rng.random(d))

        def compute(x=x, y=y):
            return ot_elhs.OutputAnalysis(x, y, cube(x.shape[1]), seed=0).computeSobolIndices()

        seconds = timed(compute)[1] if rows else median_seconds(compute, repeats=3)[0]
        rows.append([size, d, seconds, goal(most, seconds <= most)])
    report.table(
        "Seconds for the indices of a rough model", ["runs", "inputs", "seconds", "goal"], rows
    )


def run(report):
    ALL.update(
        {own.name: own for own in map(adopt, otbenchmark().SensitivityBenchmarkProblemList())}
    )
    ALL.pop("wavy line", None)  # It has one input.
    spread(truth, [(name,) for name in ALL])
    compare(report)
    cases = list(itertools.product(ALL, SIZES, DESIGNS))
    found = np.reshape(
        spread(case, [(name, kind, size) for name, size, kind in cases]), (len(ALL), 2, -1, 3)
    )
    covered, medians = found[..., 0].mean(axis=(1, 2)), np.median(found[..., 1:], axis=2)
    rows = [
        [name, f"{held:.0%}", *own[0, :2], *own[1], goal("88%", held >= 0.88)]
        for name, held, own in zip(ALL, covered, medians, strict=True)
    ]
    every, within = np.median(medians, axis=0), np.mean(medians[:, 1, 1] <= 0.05)
    is_met = covered.mean() >= 0.95 and within >= 0.75
    rows.append(
        [
            f"median ({within:.0%} within ±0.05)",
            f"{covered.mean():.1%}",
            *every[0, :2],
            *every[1],
            goal("95%, 75%", is_met),
        ]
    )
    header = [
        "model",
        "coverage",
        "error, 60",
        "half-width, 60",
        "error, 200",
        "half-width, 200",
        "goal",
    ]
    report.table(
        f"The worst index from 60 and from 200 runs, median of {2 * SEEDS} designs", header, rows
    )
    names = ["beam", "piston", "kink", "Sobol' g", "heavy tail", "ignition", "Franke", "oscillator"]
    stops = np.reshape(
        spread(stop, list(itertools.product(names, range(SEEDS)))), (len(names), SEEDS, 3)
    )
    rows = [
        [
            name,
            f"{own[:, 2].mean():.0%}",
            int(np.median(own[:, 1])),
            f"{own[:, 0].mean():.0%}",
            goal("88%", own[:, 0].mean() >= 0.88),
        ]
        for name, own in zip(names, stops, strict=True)
    ]
    title = (
        f"Studies that stop at ±0.05, from 20 runs growing by half to 350 at most, {SEEDS} seeds"
    )
    report.table(title, ["model", "stopped", "median runs", "coverage", "goal"], rows)
    speed(report)
