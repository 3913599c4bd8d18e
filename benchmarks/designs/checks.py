"""How often sound runs are warned of, and what the checks cost."""

import itertools
import warnings

import numpy as np

from ot_elhs._core.boslhs import built_width
from ot_elhs._designs.runs import Runs
from ot_elhs._runs.marks import no_marks
from ot_elhs._runs.run_set import RunSet
from ot_elhs._spaces.hosts.from_chaospy import domain_space
from ot_elhs.chaospy import boslhs_samples, expand_samples

from ..tools import goal, lhs, median_seconds, spread

SAMPLERS = {
    "Monte Carlo": lambda n, d, rng: rng.random((d, n)),
    "LHS": lambda n, d, rng: lhs(n, d, rng).T,
    "BOSLHS": lambda n, d, rng: boslhs_samples(max(n, 2 * built_width(d)), d, seed=rng),
}
SIZES, DIMENSIONS, SAMPLES = (16, 64, 512), (1, 2, 5, 20, 100), 400


def alarms(name, dimension):
    rng, space, count = np.random.default_rng(0), domain_space(dimension), 0
    for size in SIZES * SAMPLES:
        runs = Runs(space, SAMPLERS[name](size, dimension, rng), None)
        data = RunSet(runs, runs.points[:1], ["y"], dimension, no_marks(runs.size))
        count += bool(runs.warnings(runs.locate()) or data.hole)
    return count / len(SIZES) / SAMPLES


def run(report):
    rates = np.reshape(spread(alarms, itertools.product(SAMPLERS, DIMENSIONS)), (len(SAMPLERS), -1))
    rows = [
        [name, *(f"{rate:.1%}" for rate in row), goal("under 1%", row.max() < 0.01)]
        for name, row in zip(SAMPLERS, rates, strict=True)
    ]
    title = f"False alarms, on {SAMPLES} samples each of 16, 64 and 512 runs"
    report.table(title, ["sample", *(f"d = {d}" for d in DIMENSIONS), "goal"], rows)
    runs = Runs(domain_space(8), lhs(1_000_000, 8, 0).T, None)
    cells = runs.locate()
    with warnings.catch_warnings(action="ignore"):
        checks, whole = median_seconds(
            lambda: runs.warnings(cells),
            lambda: expand_samples(runs.points, 8, 300_000, criterion=None),
        )
    share = checks / (whole - checks)
    header = ["checks", "the rest", "added", "goal"]
    row = [checks, whole - checks, f"{share:.0%}", goal("under 20%", share < 0.2)]
    report.table("Seconds in a plain expansion of 1,000,000 + 300,000, d = 8", header, [row])
