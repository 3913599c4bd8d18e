"""Latin marginals under a copula, pools of candidates, and categories."""

import tempfile
from pathlib import Path

import numpy as np
import openturns as ot
from scipy import special, stats

import ot_elhs
from ot_elhs._cli.main import main
from ot_elhs.chaospy import pool_samples

from ..problems.models import MODELS
from ..tools import geometric_mean, goal, lhs, peak_over_output, rms, timed

TARGET = np.array(
    [
        [1, 0.85, 0.5, 0.3, 0.1],
        [0.85, 1, 0.6, 0.4, 0.2],
        [0.5, 0.6, 1, 0.5, 0.3],
        [0.3, 0.4, 0.5, 1, 0.7],
        [0.1, 0.2, 0.3, 0.7, 1],
    ]
)


def iman_conover(size, correlation, rng):
    """Return a Latin hypercube with the ranks of scores that have exactly this correlation."""
    d = len(correlation)
    scores = rng.permuted(
        np.tile(special.ndtri(np.arange(1, size + 1) / (size + 1)), (d, 1)), axis=1
    )
    mixed = np.linalg.cholesky(correlation) @ np.linalg.solve(
        np.linalg.cholesky(np.corrcoef(scores)), scores
    )
    return np.take_along_axis(
        np.sort(lhs(size, d, rng), axis=0), mixed.argsort().argsort().T, axis=0
    )


def marginals(report, seeds=200):
    rng, normal = np.random.default_rng(0), 2 * np.sin(np.pi * TARGET / 6)
    inputs = ot.JointDistribution(
        [ot.Uniform(0, 1)] * 5, ot.NormalCopula(ot.CorrelationMatrix(normal))
    )
    corner = inputs.getMarginal([0, 1]).computeCDF([0.1, 0.1])

    def doubled(latin):
        old = iman_conover(100, normal, rng)
        return np.array(
            ot_elhs.ExpandedLHSExperiment(old, inputs, 100, latin=latin, seed=rng).generate()
        )

    rows = []
    for name, make in (
        ('100 + 100, "marginals"', lambda: doubled("marginals")),
        ('100 + 100, "independent"', lambda: doubled("independent")),
        ("fresh Iman-Conover of 200", lambda: iman_conover(200, normal, rng)),
    ):
        designs = [make() for _ in range(seeds)]
        grade = np.mean([ot_elhs.computeGrade(u, inputs, latin="marginals") for u in designs])
        worst = np.mean([abs(stats.spearmanr(u).statistic - TARGET).max() for u in designs])
        bias = np.mean([(u[:, :2].max(axis=1) < 0.1).mean() for u in designs]) / corner - 1
        is_met = grade == 1 and worst <= 0.05 and abs(bias) < 0.05
        rows.append(
            [name, grade, worst, f"{bias:+.1%}", "" if rows else goal("1, 0.05, 5%", is_met)]
        )
    header = [
        "design",
        "grade of marginals",
        "worst rank correlation",
        "bias of joint 10% tail",
        "goal",
    ]
    report.table(
        f"Five inputs with rank correlations from 0.1 to 0.85, {seeds} seeds", header, rows
    )
    clayton, rows = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(3)), []
    for batches in ([100, 100], [20] + [4] * 45):
        found = []
        for _ in range(seeds // 2):
            u = []
            for added in batches:
                u = ot_elhs.ExpandedLHSExperiment(
                    u, clayton, added, latin="marginals", seed=rng
                ).generate()
            found.append([(np.max(u, axis=1) < 0.05).mean(), (np.min(u, axis=1) > 0.95).mean()])
        rows.append([f"{len(batches)} batches", *np.mean(found, axis=0) / 0.05])
    truth = clayton.computeCDF([0.05] * 2), clayton.computeSurvivalFunction([0.95] * 2)
    rows.append(["the copula", *np.array(truth) / 0.05])
    title = "Chance that both of 200 runs' inputs are in a 5% tail if one is, Clayton copula"
    report.table(title, ["design", "lower tail", "upper tail"], rows)


def feasible(size, rng):
    u = rng.random((4 * size, 5))
    return u[(u[:, 0] + u[:, 1] < 1) & (u[:, 2] ** 2 + u[:, 3] ** 2 < 1)][:size]


SMOOTH = {
    "exponential": lambda u: np.exp(u @ [0.8, 0.6, 0.5, 0.4, 0.3]),
    "product": lambda u: np.prod(1 + u, axis=1),
    "beam": lambda u: MODELS["beam"](u[:, [4, 0, 2]]),
    "flood": lambda u: MODELS["flood"](u[:, [2, 0, 4, 1]]),
}
TAILS = {
    "sum": lambda u: u.sum(axis=1),
    "norm": lambda u: (special.ndtri(u) ** 2).sum(axis=1),
    "product": SMOOTH["product"],
    "distance": lambda u: ((u - 0.4) ** 2).sum(axis=1),
}


def pools(report, seeds=60):
    rng = np.random.default_rng(0)
    pool, designs, grades, seconds = feasible(20_000, rng), [], [], []
    for _ in range(seeds):
        experiment = ot_elhs.ExpandedPoolExperiment(
            rng.choice(pool, 50, replace=False), pool, 100, seed=rng
        )
        design, spent = timed(experiment.generate)
        designs.append(np.array(design))
        grades.append(experiment.getResult().getGrade())
        seconds.append(spent)
    gains = [
        f(pool).std() / 150**0.5 / rms([f(u).mean() - f(pool).mean() for u in designs])
        for f in SMOOTH.values()
    ]
    rows = [["grade", np.mean(grades), goal("0.9", np.mean(grades) >= 0.9)]]
    rows += [
        [f"gain on random rows, {name}", gain, ""] for name, gain in zip(SMOOTH, gains, strict=True)
    ]
    rows.append(
        ["gain, geometric mean", geometric_mean(gains), goal("5", geometric_mean(gains) >= 5)]
    )
    for name, f in TAILS.items():
        limit = np.quantile(f(pool), 0.95)
        bias = np.mean([(f(u) > limit).mean() for u in designs]) / 0.05 - 1
        rows.append([f"bias of a 5% tail, {name}", f"{bias:+.1%}", goal("10%", abs(bias) < 0.1)])
    rows.append(["seconds", np.median(seconds), goal("2", np.median(seconds) <= 2)])
    large = feasible(1_000_000, rng).T

    def choose():
        return pool_samples(large[:, :50], large, 100, seed=0)

    spent, memory = timed(choose)[1], peak_over_output(choose) * 150 * 5 * 8 / 1e9
    rows.append(["seconds, a million candidates", spent, goal("20", spent < 20)])
    rows.append(["GB, a million candidates", memory, goal("2", memory < 2)])
    title = (
        f"50 random + 100 chosen from 20,000 candidates under two constraints, d = 5, {seeds} seeds"
    )
    report.table(title, ["measure", "value", "goal"], rows)


def categories(report, seeds=50):
    specs = ["m=choice a, b, c", "s=choice p, q, r, t", "x=0..1", "y=0..1", "z=0..1"]
    inputs, counts, drifts = [word for spec in specs for word in ("--input", spec)], [], []
    with tempfile.TemporaryDirectory() as folder:
        first, both = str(Path(folder, "first.csv")), str(Path(folder, "both.csv"))
        for seed in map(str, range(seeds)):
            main(["new", *inputs, "--size", "24", "--seed", seed, "-o", first])
            main(["expand", first, *inputs, "--add", "36", "--all", "--seed", seed, "-o", both])
            cells = np.loadtxt(both, str, delimiter=",", skiprows=1)
            counts.append(np.unique(cells[:, :2], axis=0, return_counts=True)[1])
            drifts += [cells[cells[:, 1] == s, 2:].astype(float).mean(axis=0) - 0.5 for s in "pqrt"]
    is_met = np.min(counts) >= 4 and np.max(counts) <= 6
    row = [np.min(counts), np.max(counts), rms(drifts) * (12 * 15) ** 0.5, goal("4 to 6", is_met)]
    header = [
        "rarest pair",
        "commonest pair",
        "error of a mean within a level, over random",
        "goal",
    ]
    report.table(f"Categories of 3 and 4 levels, 24 + 36 runs, {seeds} seeds", header, [row])


def run(report):
    for section in (marginals, pools, categories):
        section(report)
