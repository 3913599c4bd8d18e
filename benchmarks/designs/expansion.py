"""Expansion, beside expandLHS and SMT's expand_lhs."""

import contextlib
import io
import os
import subprocess
import sys
import tempfile

import numpy as np
from expandLHS import ExpandLHS
from smt.sampling_methods import LHS

import ot_elhs
from ot_elhs._core.kinds import NAMES
from ot_elhs.chaospy import compute_grade, expand_samples

from ..problems.published import load
from ..tools import c2, cube, goal, lhs, median_seconds, peak_over_output, rms, timed


def ours(old, added, seed, **options):
    return expand_samples(old.T, old.shape[1], added, seed=seed, **options).T


def expandlhs(old, added, seed, **options):
    with contextlib.redirect_stdout(io.StringIO()):
        return ExpandLHS(old)(added, seed=seed, **options)


def smt(old, added, seed, method="basic"):
    sampler = LHS(xlimits=np.array([[0.0, 1.0]] * old.shape[1]), seed=seed)
    with contextlib.redirect_stdout(io.StringIO()):
        return sampler.expand_lhs(old, added, method=method, seed=seed)


def real_input(report):
    rows = []
    for name, added in (("Quijote", 2000), ("Quijote", 700), ("CAMELS", 1000)):
        runs, distribution = load(report.published / "data", name)
        experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, added, seed=0)
        design, seconds = timed(experiment.generate)
        unit = np.array(experiment.getResult().getUnitDesign())[: len(runs)]
        grades = [
            ot_elhs.predictGrades(runs, distribution, [added])[0],
            ot_elhs.computeGrade(design, distribution),
            *(compute_grade(peer(unit, added, 1).T, unit.shape[1]) for peer in (expandlhs, smt)),
        ]
        rows.append([f"{name} + {added}", *(f"{grade:.4f}" for grade in grades), seconds])
    header = ["design", "predicted", "ot_elhs", "expandLHS", "SMT", "our seconds"]
    report.table("Grades on published designs", header, rows)


def accuracy(report):
    methods = {
        "ot_elhs": ours,
        "ot_elhs, random voids": lambda *case: ours(*case, voids="random", criterion=None),
        "expandLHS": expandlhs,
        "SMT": smt,
        "fresh LHS of 130": lambda old, added, seed: lhs(130, 5, seed),
    }
    errors = {
        name: rms(
            [method(lhs(100, 5, s), 30, s + 1000).sum(axis=1).mean() - 2.5 for s in range(400)]
        )
        for name, method in methods.items()
    }
    goals = {
        "expandLHS": goal("10 or more", errors["expandLHS"] >= 10 * errors["ot_elhs"]),
        "fresh LHS of 130": goal(
            "0.5 or more", errors["ot_elhs"] <= 2 * errors["fresh LHS of 130"]
        ),
    }
    report.table(
        "RMSE of the mean of the coordinates' sum: 100 + 30 points, d = 5, 400 seeds",
        ["method", "RMSE", "over ours", "goal"],
        [[name, e, e / errors["ot_elhs"], goals.get(name, "")] for name, e in errors.items()],
    )


def _bias(estimates, truth):
    shares = np.array(estimates) / truth - 1
    return f"{shares.mean():+.1%} ± {shares.std() / len(shares) ** 0.5:.1%}"


def tails(report):
    rows = []
    for step in (1, 20):
        shares = []
        for seed in range(200):
            design, rng = lhs(20, 5, seed), np.random.default_rng(seed + 1000)
            while len(design) < 100:
                design = ours(design, step, rng, criterion=None)
            shares.append(np.mean(abs(design - 0.5) > 0.45) / 2)
        rows.append([f"5% tail of one input, 20 grown to 100 by {step}", 200, _bias(shares, 0.05)])
    report.table("Relative bias of tail probabilities", ["case", "seeds", "bias"], rows)


def quality(report):
    old = lhs(1000, 6, 0)
    methods = {
        "ot_elhs, c2": lambda runs, added: ours(runs, added, 1, criterion="c2"),
        "expandLHS, discrepancy": lambda runs, added: expandlhs(
            runs, added, 1, optimize="discrepancy"
        ),
        "SMT, ESE": lambda runs, added: smt(runs, added, 1, "ese"),
    }
    found = []
    for method in methods.values():
        method(lhs(10, 6, 0), 10)
        design, seconds = timed(method, old, 300)
        found.append((c2(design), seconds))
    (value, seconds), *peers = found
    ratio, speed = value / min(peer[0] for peer in peers), peers[1][1] / seconds
    goals = [goal(f"{ratio:.2f} of the best peer's C2, 0.5 or less", ratio <= 0.5), ""]
    goals.append(goal(f"{speed:.0f} times our time, 50 or more", speed >= 50))
    rows = [[name, *pair, text] for name, pair, text in zip(methods, found, goals, strict=True)]
    report.table(
        "Space filling: 1000 + 300 points, d = 6", ["method", "C2", "seconds", "goal"], rows
    )


def scale(report):
    small, large = lhs(100_000, 8, 0), lhs(1_000_000, 8, 0)
    tenth, ours_, in_openturns, peer = median_seconds(
        lambda: ours(small, 30_000, 0, criterion=None),
        lambda: ours(large, 300_000, 0, criterion=None),
        lambda: ot_elhs.ExpandedLHSExperiment(
            large, cube(8), 300_000, spaceFilling=None
        ).generate(),
        lambda: expandlhs(large, 300_000, 0),
        repeats=15,
    )
    memory = peak_over_output(lambda: ours(large, 300_000, 0, criterion=None))
    rows = [
        ["expandLHS, seconds", peer, ""],
        ["expand_samples, seconds", ours_, goal("no slower", ours_ <= peer)],
        ["ExpandedLHSExperiment, seconds", in_openturns, goal("no slower", in_openturns <= peer)],
        ["peak memory over the output", memory, goal("under 4", memory < 4)],
        [
            "time over that of a tenth of the size",
            ours_ / tenth,
            goal("12 or less", ours_ <= 12 * tenth),
        ],
    ]
    report.table(
        "Scale: 1,000,000 + 300,000 points, d = 8, no optimisation",
        ["measure", "value", "goal"],
        rows,
    )


def effort(report):
    rows = []
    for old, added, dimension in (
        (100, 100, 10),
        (700, 300, 20),
        (5000, 5000, 8),
        (50_000, 50_000, 8),
        (5000, 5000, 50),
        (1_000_000, 300_000, 8),
    ):
        row, runs = [f"{old:,} + {added:,}, d = {dimension}"], lhs(old, dimension, 0)
        for criterion in NAMES:
            ours(runs[:5], 5, 0, criterion=criterion)
            row.append(timed(ours, runs, added, 0, criterion=criterion)[1])
        most = 2 if old + added <= 100_000 else 5
        rows.append([*row, goal(f"smooth in {most}", row[1] <= most)])
    report.table("Seconds at default effort", ["design", *NAMES, "goal"], rows)


START = """
import time, openturns as ot
start = time.perf_counter()
import ot_elhs
imported = time.perf_counter()
ot_elhs.ExpandedLHSExperiment(ot.LHSExperiment(ot.Normal(3), 20), ot.Normal(3), 7).generate()
print(imported - start, time.perf_counter() - start)
"""


def start_up(report):
    with tempfile.TemporaryDirectory() as cache:
        command, names = [sys.executable, "-c", START], os.environ | {"NUMBA_CACHE_DIR": cache}
        names.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
        runs = [subprocess.check_output(command, env=names).split() for _ in range(6)]
    first, (imported, later) = float(runs[0][1]), np.median(np.array(runs[1:], float), axis=0)
    rows = [
        ["import, after openturns", imported, goal("under 0.2", imported < 0.2)],
        ["import and first ever expansion, 20 + 7", first, goal("under 10", first < 10)],
        ["the same in a later process", later, goal("under 1.5", later < 1.5)],
    ]
    report.table("Start-up", ["step", "seconds", "goal"], rows)


def run(report):
    ours(lhs(10, 3, 0), 4, 0)
    ours(lhs(10, 3, 0), 500, 0)
    if (report.published / "data").is_dir():
        real_input(report)
    for section in (accuracy, tails, quality, scale, effort, start_up):
        section(report)
