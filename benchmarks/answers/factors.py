"""What each empirical factor buys: the misses, and the widths, with that one taken out.

The studies are drawn as the search draws them, or have a formula or a solver that was set aside.
Each is fitted once, and asked again and again.
"""

import itertools
import tempfile
import warnings
from collections import defaultdict
from unittest import mock

import numpy as np

import ot_elhs
from ot_elhs import _factors
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs._estimates.notes import notes_of
from ot_elhs._estimates.sensitivity import indices

from ..problems.random_studies import REPLICATES, Study
from ..problems.regimes import RegimeStudy
from ..problems.set_aside import FORMULAS, SOLVERS
from ..studies.stops import BUDGET, study_of
from ..tools import spread
from . import troubles
from .search import Files, misses, specific

SEEDS, EVENT_SEEDS, CRASH_SEEDS = range(500), range(200_020, 200_100), 60
MODELS, SIZES, MODEL_SEEDS = FORMULAS | SOLVERS, (24, 150), range(3900, 3906)
MOMENTS, TAILS, INDICES = ["mean", "deviation"], ["probability", "quantile"], ["indices"]
CRASHES, EVENTS = ["crashes in a corner"], ["rare event"]
# The value at which each factor does nothing, and the questions that it enters.
WITHOUT = {
    "SPARSE_RUNS": (0, MOMENTS + TAILS),
    "CORNER_RUNS": (0, TAILS + INDICES + CRASHES),
    "INNER": (0, MOMENTS + INDICES),
    "RIVAL": (0, MOMENTS + INDICES),
    "TAIL": (0, MOMENTS + INDICES),
    "SKEWED_POINTS": (1, MOMENTS),
    "REGIME": (0, MOMENTS),
    "SQUARES": (1, ["deviation", *CRASHES]),
    "CANCELLING": (0, TAILS),
    "UNCANCELLED": (0, TAILS),
    "UNSEEN_ERRORS": (0, CRASHES),
    "LOST_REGION": (0, CRASHES),
    "UNRUN": (0, INDICES),
    "MISSED_TERMS": (0, INDICES),
    "TAIL_SHARE": (0, INDICES),
    "LARGEST_ERRORS": (0, ["prediction"]),
    "INFLATION": (1, EVENTS),
    "SKEWED_WEIGHTS": (1, EVENTS),
    "ROUGHNESS": ((0, 0), EVENTS),
    "PROVISIONAL": (1, EVENTS),
    "UNWITNESSED": (0, EVENTS),
    "MENDED": (np.inf, EVENTS),
}


def compared(question, judge):
    """Yield a question's share of misses and its width, with all factors and without each."""
    usual = judge()
    for name, (value, questions) in WITHOUT.items():
        if question in questions:
            with mock.patch.object(_factors, name, value):
                yield name, *usual, *judge()


def judged(estimate, truths):
    _, lower, upper = bounds_of(estimate)
    is_silent = not specific(map(str, notes_of(estimate)))
    return is_silent * misses((lower, upper), truths), upper - lower


class Remembered:
    """The parts of a surrogate, each sampled once."""

    def __init__(self, find):
        self._find, self._found = find, {}

    def __call__(self, *given):
        self._parts = self._found.get("all") or self._found.setdefault("all", self._find(*given))
        self.is_independent = self._parts.is_independent
        return self

    def __getattr__(self, name):
        def ask(*given):
            if (key := (name, repr(given))) not in self._found:
                self._found[key] = getattr(self._parts, name)(*given)
            return self._found[key]

        return ask


def of_study(seed):
    study = Study(seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        (files := Files(study, folder)).start()
        try:
            analysis = ot_elhs.loadRuns(files.runs, files.inputs[1], outputs="y").getAnalysis()
        except ValueError:
            return []
    if specific(str(warning.message) for warning in heard) or not analysis._data.can_fit:
        return []
    share, limit = study.rng.choice([0.05, 0.5, 0.95]), study.quantile(0.9).mean()
    x, truths = files.fresh(), study.indices().reshape(-1, REPLICATES)

    def judge_indices():
        found = analysis.computeSobolIndices()
        ends = found.getFirstOrderIndicesInterval(), found.getTotalOrderIndicesInterval()
        bounds = np.hstack([[end.getLowerBound(), end.getUpperBound()] for end in ends]).T
        missed = min(1, sum(map(misses, bounds, truths)) / (2 * study.active))
        return missed * (not specific(map(str, found._notes))), np.ptp(bounds, axis=1).max()

    def judge_prediction():
        analysis._estimator.predictor._calibrations.clear()
        found = analysis.computePrediction(x[0].T)
        lower, upper = found.getLowerBound(), found.getUpperBound()
        missed = ((x[1] < lower) | (upper < x[1]))[~found.isExtrapolated()]
        return missed.sum() / max(1, len(missed)), np.median(upper - lower)

    judges = {
        "mean": lambda: judged(analysis.computeMean(), study.mean()),
        "deviation": lambda: judged(analysis.computeStandardDeviation(), study.deviation()),
        "probability": lambda: judged(analysis.computeProbability(">", limit), study.above(limit)),
        "quantile": lambda: judged(analysis.computeQuantile(share), study.quantile(share)),
        "prediction": judge_prediction,
    }
    judges |= (
        {}
        if analysis.getFailures().getInputNames() or analysis._data.count < 20
        else {"indices": judge_indices}
    )
    with mock.patch.object(indices, "find_parts", Remembered(indices.find_parts)):
        return [row for pair in judges.items() for row in compared(*pair)]


def of_model(name):
    """Random samples, of fewer runs than the search has and of more."""
    model, rows = MODELS[name], []
    parts = model.outputs.reshape(REPLICATES, -1)
    limit, quantiles = np.quantile(parts, 0.05), np.quantile(parts, 0.95, axis=1)
    asked = {
        "mean": (lambda a: a.computeMean(), parts.mean(axis=1)),
        "deviation": (lambda a: a.computeStandardDeviation(), parts.std(axis=1)),
        "probability": (lambda a: a.computeProbability(">", limit), (parts > limit).mean(axis=1)),
        "quantile": (lambda a: a.computeQuantile(0.95), quantiles),
    }
    for size, seed in itertools.product(SIZES, MODEL_SEEDS):
        unit = np.random.default_rng(seed).random((size, model.dimension))
        given = model.points(unit), model(unit), model.distribution
        analysis = ot_elhs.OutputAnalysis(*given, seed=seed)
        for question, (ask, truths) in asked.items():
            rows += compared(question, lambda: judged(ask(analysis), truths))  # noqa: B023
    return rows


def of_crashes(seed):
    """The truth is that among the runs that succeed."""
    kind, formula = (
        ["failures in a corner", "failures in a small corner"][seed % 2],
        [*troubles.FORMULAS][seed // 2 % 2],
    )
    analysis, every = troubles.trouble(kind, formula, np.random.default_rng(seed))

    def judge():
        _, lower, upper = np.transpose(
            [bounds_of(analysis.computeMean()), bounds_of(analysis.computeStandardDeviation())]
        )
        truths = np.array([every.mean(), every.std()])
        return np.mean((truths < lower) | (upper < truths)), (upper - lower).prod() ** 0.5

    return [*compared(*CRASHES, judge)]


def of_event(seed):
    """The runs are those of a whole study with every factor, stopped or not."""
    study = study_of(drawn := RegimeStudy(seed), BUDGET // 2)
    study.run()
    probability, truth = study.getResult().getAnalysis()._probability, drawn.probability()

    def judge():
        _, lower, upper = type(probability)(probability.whole, probability.event).bounds()
        return not lower <= truth <= upper, upper - lower

    return [*compared(*EVENTS, judge)]


def run(report):
    found = defaultdict(list)
    for function, seeds in (
        (of_crashes, range(4 * CRASH_SEEDS)),
        (of_event, EVENT_SEEDS),
        (of_study, SEEDS),
        (of_model, MODELS),
    ):
        for name, *row in (
            row for rows in spread(function, [[seed] for seed in seeds]) for row in rows
        ):
            found[name].append(row)
    rows = []
    for name, (_, questions) in WITHOUT.items():
        missed, widths, then_missed, then_widths = np.transpose(found[name])
        is_sized = np.isfinite(widths) & (widths > 0) & (then_widths > 0) & np.isfinite(then_widths)
        ratio = np.exp(np.log(then_widths[is_sized] / widths[is_sized]).mean())
        counts = f"{missed.sum():.1f}", f"{then_missed.sum():.1f}"
        rows.append([name, ", ".join(questions), len(missed), *counts, f"{ratio:.2f}"])
    header = ["factor", "questions", "answers", "misses", "without it", "width without it"]
    report.table("Each factor taken out in turn", header, rows)
