"""Rare events: runs and coverage, beside OpenTURNS' FORM, subset sampling and active learning."""

import itertools
import time
from functools import partial

import numpy as np
import openturns as ot
from openturns import experimental
from scipy import integrate, special, stats

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs._runtime.processes import OverdueError, Watch, in_a_fork

from ..problems.models import MODELS
from ..problems.peers import reliability_problems
from ..tools import goal, spread

SEEDS, PEER_SEEDS, BUDGET, TAIL = 10, 3, 200, 1e-3
PEER_SECONDS = 10
PROBLEMS = {}


def add_problems():
    """Take otbenchmark's problems, with three of its probabilities corrected, and tails of ours."""
    PROBLEMS.update(reliability_problems())
    product = integrate.quad(lambda x: 4 * np.exp(-x * x / 2) * special.ndtr(-12.5 / x), 0, 12)[0]
    jump = sum(
        integrate.quad(
            lambda x, z=score: stats.norm.pdf(x - 4) * special.ndtr(z(x)), *ends, epsabs=0
        )[0]
        for score, ends in ((lambda x: (x - 10) / 1.25**0.5, (-5, 5)), (np.negative, (5, 12)))
    )
    truths = {"RP77": jump, "RP107": special.ndtr(-5), "RP111": product / (2 * np.pi) ** 0.5}
    for name, truth in truths.items():
        PROBLEMS[name] = PROBLEMS[name][0], truth
    for name in ("OTL circuit", "borehole", "piston"):
        model = MODELS[name]
        function = ot.PythonFunction(
            model.dimension, 1, func_sample=lambda x, m=model: m.function(*np.array(x).T)[:, None]
        )
        output = ot.CompositeRandomVector(function, ot.RandomVector(model.distribution))
        event = ot.ThresholdEvent(output, ot.Greater(), np.quantile(model.outputs, 1 - TAIL))
        PROBLEMS[f"{name}, bounded"] = event, TAIL


def ours(name, seed):
    """Return whether the study stopped, its runs, whether its interval holds, and its error.

    An answer that is marked provisional promises nothing, and counts as holding.
    """
    event, truth = PROBLEMS[name]
    is_large = event.getAntecedent().getDimension() >= 100
    study = ot_elhs.SequentialReliabilityAlgorithm(
        event, 50 if is_large else 10, maximumRuns=BUDGET * (2 if is_large else 1), seed=seed
    )
    study.run()
    result = study.getResult()
    value, lower, upper = bounds_of(result.getProbability())
    return (
        result.getStopReason() == "criterion",
        len(result.getInputSample()),
        lower <= truth <= upper or result.getAnalysis().isProvisional(),
        abs(value / truth - 1),
    )


def form(event):
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    algorithm = ot.FORM(solver, event)
    algorithm.run()
    return algorithm.getResult().getEventProbability()


def subset(event):
    algorithm = ot.SubsetSampling(event)
    algorithm.setMaximumOuterSampling(100)
    algorithm.setBlockSize(100)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def active(event):
    """Use the U function and subset sampling, from as large a first design as ours."""
    inputs, start = event.getAntecedent().getDistribution(), time.monotonic()
    x = ot.LHSExperiment(inputs, max(20, 2 * inputs.getDimension())).generate()
    if len(x) >= BUDGET:
        raise RuntimeError("The first design takes the whole budget.")
    kernel = ot.MaternModel(inputs.getStandardDeviation(), 2.5)
    basis = ot.ConstantBasisFactory(inputs.getDimension()).build()
    simulation = ot.SubsetSampling(event)
    simulation.setMaximumOuterSampling(1)
    simulation.setBlockSize(5000)
    algorithm = experimental.ActiveLearningReliabilityAlgorithm(
        ot.GaussianProcessFitter(x, event.getFunction()(x), kernel, basis),
        simulation,
        experimental.ActiveLearningUFunction(event.getThreshold(), 2.0),
    )
    algorithm.setConvergenceCriterion(algorithm.ACTIVE_LEARNING)
    algorithm.setMaximumIterations(BUDGET - len(x))
    algorithm.setStopCallback(lambda: time.monotonic() > start + PEER_SECONDS)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def peer(method, name, seed):
    """Return the runs and the error of one of OpenTURNS' algorithms; NaN if it raises or hangs."""
    try:  # One step of active learning may never end.
        return in_a_fork(partial(_peer, method, name, seed), Watch(2 * PEER_SECONDS))
    except OverdueError:
        return np.nan, np.nan


def _peer(method, name, seed):
    (event, truth), calls = PROBLEMS[name], []
    ot.RandomGenerator.SetSeed(seed)

    def counted(x):
        calls.append(len(x))
        return event.getFunction()(x)

    function = ot.PythonFunction(event.getAntecedent().getDimension(), 1, func_sample=counted)
    output = ot.CompositeRandomVector(function, event.getAntecedent())
    try:
        value = PEERS[method](ot.ThresholdEvent(output, event.getOperator(), event.getThreshold()))
    except (RuntimeError, TypeError):
        return np.nan, np.nan
    return sum(calls), abs(value / truth - 1)


PEERS = {"FORM": form, "subset": subset, "active learning": active}


def cell(runs, error):
    return (
        "fails"
        if np.isnan(runs)
        else f"{runs:,.0f} ({error:.0%})"
        if error < 10
        else f"{runs:,.0f} (far off)"
    )


def run(report):
    add_problems()
    names = list(PROBLEMS)
    found = np.reshape(
        spread(ours, list(itertools.product(names, range(SEEDS)))), (len(names), SEEDS, 4)
    )
    others = {}
    for method in PEERS:
        seeds = range(PEER_SEEDS if method == "subset" else 1)
        answers = spread(peer, list(itertools.product([method], names, seeds)))
        others[method] = np.median(np.reshape(answers, (len(names), -1, 2)), axis=1)
    rows = []
    for place, (name, own) in enumerate(zip(names, found, strict=True)):
        stopped, held = own[:, 0].sum(), own[:, 2].sum()
        rows.append(
            [
                name,
                f"{PROBLEMS[name][1]:.1e}",
                f"{stopped:.0f}",
                f"{held:.0f}",
                cell(*np.median(own[:, 1::2], axis=0)),
            ]
            + [cell(*others[method][place]) for method in PEERS]
            + [goal("80%", held >= 0.8 * SEEDS)]
        )
    header = ["problem", "probability", "stopped", "held", "ot_elhs", *PEERS, "goal"]
    report.table(
        f"Of {SEEDS} studies, those that stopped and held the truth; median runs (and error)",
        header,
        rows,
    )
    own = found[:26]
    solved, is_stopped = np.count_nonzero(own[..., 0].mean(axis=1) >= 0.5), own[..., 0] > 0
    held, runs = own[..., 2][is_stopped].mean(), np.median(own[..., 1])
    within = [
        np.count_nonzero(errors[:26] <= 0.1)
        for errors in (np.median(own[..., 3], axis=1), *(o[:, 1] for o in others.values()))
    ]
    row = [
        solved,
        f"{runs:.0f}",
        f"{held:.1%}",
        f"{own[..., 2][~is_stopped].mean():.0%}",
        ", ".join(map(str, within)),
    ]
    header = [
        "problems solved",
        "median runs",
        "coverage when stopped",
        "holds or provisional when not",
        "within 10%, by column",
        "goal",
    ]
    report.table(
        "The 26 problems of otbenchmark",
        header,
        [[*row, goal("24, 60, 93%", solved >= 24 and runs <= 60 and held >= 0.93)]],
    )
