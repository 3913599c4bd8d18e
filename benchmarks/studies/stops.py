"""Wrong stops: studies of a rare event that end by their criterion, on an interval that is off.

They are sought on random outputs that change regime near the limit, and on real solvers. To replay
one random study:

    python -m benchmarks.studies.stops SEED
"""

import contextlib
import itertools
import sys
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np

import ot_elhs
from ot_elhs._estimates.estimate import bounds_of
from ot_elhs._runs.files.declaring import read_declared
from ot_elhs._runs.files.loading import load_runs
from ot_elhs._runs.files.options import FileOptions
from ot_elhs._surrogates.kriging import fitting
from ot_elhs._surrogates.warping import Warp, other_warps, several

from ..problems.regimes import CHANGES, DIRECTIONS, SIDES, RegimeStudy
from ..problems.solver_models import SOLVER_EVENTS
from ..problems.solver_truths import stored_truths
from ..tools import goal, spread

SEEDS, SPOILT_SEEDS, SOLVER_SEEDS = range(200_020, 200_500), 100, range(200, 210)
BUDGET, SLACK = 200, 0.04


class Ending(NamedTuple):
    """How a study ended. Its value and the ends of its interval are shares of the truth."""

    has_stopped: bool
    runs: int
    value: float
    lower: float
    upper: float
    is_provisional: bool

    @property
    def misses(self):
        return not self.lower <= 1 <= self.upper

    @property
    def is_wrong(self):
        return self.has_stopped and (self.upper < 1 - SLACK or self.lower > 1 + SLACK)


def ending_of(study, truth):
    study.run()
    result = study.getResult()
    return Ending(
        result.getStopReason() == "criterion",
        len(result.getInputSample()) + len(result.getFailureMessages()),
        *(end / truth for end in bounds_of(result.getProbability())),
        result.getAnalysis().isProvisional(),
    )


def identity(y, thresholds):
    return [Warp().standardised(y)]


def pinned_bends(y, thresholds):
    """Return scales whose bends are all at the threshold, and hide the errors on its far side."""
    bends = several("line", np.median(thresholds), [1 / 30, 1 / 8, 1 / 3, 3, 8, 30], y)
    return [*(warps for warps in other_warps(y, thresholds) if warps.kind == "log"), bends]


SCALES = {
    "as released": {},
    "the identity alone": {"plain_warps": identity, "other_warps": identity},
    "a bend pinned at the threshold": {"other_warps": pinned_bends},
}


def space_of(study, *more):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "inputs.txt")).write_text("\n".join([*study.declarations, *more]))
        options = FileOptions([], inputs=path)
        return load_runs(options, read_declared(options), BUDGET, is_averaged=True).runs.space


def study_of(drawn, budget=BUDGET):
    return ot_elhs.SequentialReliabilityAlgorithm(
        lambda x: drawn.solve(x[:, None])[0],
        10,
        distribution=space_of(drawn),
        operator=">",
        threshold=drawn.threshold,
        maximumRuns=budget,
        seed=drawn.seed,
    )


def random_ending(seed, scale="as released"):
    study = study_of(drawn := RegimeStudy(seed))
    with contextlib.ExitStack() as stack:
        for name, warps in SCALES[scale].items():
            stack.enter_context(mock.patch.object(fitting, name, warps))
        return ending_of(study, drawn.probability())


def solver_ending(name, seed):
    event = SOLVER_EVENTS[name]
    study = ot_elhs.SequentialReliabilityAlgorithm(
        event,
        10,
        distribution=event.distribution,
        failsWhen=event.condition,
        maximumRuns=BUDGET,
        seed=seed,
    )
    return ending_of(study, stored_truths()[name]["probability"])


COLUMNS = ["studies", "stopped", "median runs", "wrong stops", "other stops that miss"]
COLUMNS += ["worst stop", "others that miss and are not provisional"]


def cells_of(endings):
    stops = [ending for ending in endings if ending.has_stopped]
    return [
        len(endings),
        len(stops),
        f"{np.median([ending.runs for ending in endings]):.0f}",
        sum(stop.is_wrong for stop in stops),
        sum(stop.misses and not stop.is_wrong for stop in stops),
        f"{max((stop.value - 1 for stop in stops), key=abs, default=0):+.0%}",
        sum(e.misses and not e.has_stopped and not e.is_provisional for e in endings),
    ]


def random_tables(report, endings):
    groups = defaultdict(list)
    for seed, ending in zip(SEEDS, endings, strict=True):
        for name in RegimeStudy(seed).ingredients:
            groups[name].append(ending)
    stops = [ending for ending in endings if ending.has_stopped]
    is_met = len(stops) >= 300 and np.mean([stop.is_wrong for stop in stops]) <= 0.01
    is_met &= all(abs(stop.value - 1) <= 0.25 for stop in stops)
    names = ["no change", *CHANGES, *SIDES, *DIRECTIONS, "clean solver", "noise", "12 to 40 inputs"]
    rows = [[name, *cells_of(groups[name]), ""] for name in names]
    rows.append(["all", *cells_of(endings), goal("300 stops, 1%, 25%", is_met)])
    report.table("Random studies", ["ingredient", *COLUMNS, "goal"], rows)
    print("Wrong stops:", *(seed for seed, e in zip(SEEDS, endings, strict=True) if e.is_wrong))


def scale_table(report, found):
    rows = []
    for scale, endings in found.items():
        share = np.mean([ending.is_wrong for ending in endings if ending.has_stopped])
        rows.append([scale, *cells_of(endings), goal("3%", share < 0.03)])
    report.table("The first of them, on spoilt scales", ["scales", *COLUMNS, "goal"], rows)


def solver_table(report, found):
    truths, endings = stored_truths(), [*itertools.chain(*found.values())]
    rows = []
    for name, own in found.items():
        event, truth = SOLVER_EVENTS[name], truths[name]
        known = f"{truth['probability']:.3g} ± {truth['error'] / truth['probability']:.1%}"
        rows.append([f"{name} ({event.solver}): {event.regime}", known, *cells_of(own), ""])
    stops = [ending for ending in endings if ending.has_stopped]
    is_met = len(stops) >= max(60, 0.8 * len(endings)) and sum(s.is_wrong for s in stops) <= 1
    rows.append(["all", "", *cells_of(endings), goal("60 stops, 80%, 1", is_met)])
    report.table("Real solvers", ["event", "probability", *COLUMNS, "goal"], rows)


def run(report):
    random_tables(report, endings := spread(random_ending, [[seed] for seed in SEEDS]))
    usual, *spoilt = SCALES
    found = {s: spread(random_ending, [(n, s) for n in SEEDS[:SPOILT_SEEDS]]) for s in spoilt}
    scale_table(report, {usual: endings[:SPOILT_SEEDS]} | found)
    found = {n: spread(solver_ending, [(n, seed) for seed in SOLVER_SEEDS]) for n in SOLVER_EVENTS}
    solver_table(report, found)


if __name__ == "__main__":
    replayed = RegimeStudy(int(sys.argv[1]))
    print(*replayed.declarations, replayed.ingredients, random_ending(replayed.seed), sep="\n")
