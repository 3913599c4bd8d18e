"""The error of a mean against the number of runs, for ways of growing a design."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from scipy.stats import qmc

from ot_elhs.chaospy import expand_samples

from .tools import lhs

SIZES = (50, 80, 128, 200, 330, 512)
SEEDS = 200
SWEEPS = 200  # A tenth of the default effort, to afford many seeds.


def ishigami(u):
    x = np.pi * (2 * u - 1)
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def g_function(u):
    a = np.array([0, 1, 4.5, 9, 99, 99, 99, 99])
    return np.prod((abs(4 * u - 2) + a) / (1 + a), axis=1)


def borehole(u):
    low = np.array([0.05, 100, 63070, 990, 63.1, 700, 1120, 9855])
    high = np.array([0.15, 50000, 115600, 1110, 116, 820, 1680, 12045])
    rw, r, tu, hu, tl, hl, length, kw = (low + u * (high - low)).T
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def flood(u):
    gumbel = stats.gumbel_r(1013, 558)
    flow = gumbel.ppf(gumbel.cdf(0) + u[:, 0] * gumbel.sf(0))
    friction = stats.truncnorm.ppf(u[:, 1], -15 / 7.5, np.inf, 30, 7.5)
    slope = (54 + 2 * u[:, 3] - (49 + 2 * u[:, 2])) / 5000
    return (flow / (friction * 300 * np.sqrt(slope))) ** 0.6


def tail(u):
    return 1.0 * ((stats.norm.ppf(u) ** 2).sum(axis=1) > stats.chi2.ppf(0.9, 6))


MODELS = {
    "Ishigami": (ishigami, 3),
    "Sobol' g": (g_function, 8),
    "Borehole": (borehole, 8),
    "Flood height": (flood, 4),
    "10% tail of the squared norm": (tail, 6),
}


def grown(dimension, rng, **options):
    design = np.empty((dimension, 0))
    for size in SIZES:
        added = size - design.shape[1]
        moves = SWEEPS * added * dimension
        design = expand_samples(design, dimension, added, iterations=moves, seed=rng, **options)
    return design.T


def prefixes(design):
    return [design[:size] for size in SIZES]


def sobol(dimension, rng):
    return qmc.Sobol(dimension, rng=rng).random(SIZES[-1])


METHODS = {
    "ot_elhs": lambda d, rng: prefixes(grown(d, rng)),
    "random voids": lambda d, rng: prefixes(grown(d, rng, voids="random", criterion=None)),
    "stacked LHS": lambda d, rng: prefixes(
        np.vstack([lhs(m, d, rng) for m in np.diff((0, *SIZES))])
    ),
    "fresh LHS": lambda d, rng: [lhs(size, d, rng) for size in SIZES],
    "Monte Carlo": lambda d, rng: prefixes(rng.random((SIZES[-1], d))),
    "Sobol'": lambda d, rng: prefixes(sobol(d, rng)),
}


def run(report):
    rng = np.random.default_rng(0)
    figure, panels = plt.subplots(2, 3, figsize=(11, 6.5), layout="constrained")
    designs = {
        dimension: [[method(dimension, rng) for _ in range(SEEDS)] for method in METHODS.values()]
        for dimension in sorted({dimension for _, dimension in MODELS.values()})
    }
    for panel, (name, (model, dimension)) in zip(panels.flat, MODELS.items(), strict=False):
        truth = model(qmc.Sobol(dimension, bits=50, rng=rng).random(2**22)).mean()
        means = np.array(
            [[[model(u).mean() for u in sizes] for sizes in seeds] for seeds in designs[dimension]]
        )
        errors = np.sqrt(((means / truth - 1) ** 2).mean(axis=1))
        for label, curve in zip(METHODS, errors, strict=True):
            panel.loglog(
                SIZES, curve, ".-", label=label, linewidth=2.5 if label == "ot_elhs" else 1
            )
        panel.set(title=f"{name}, d = {dimension}", xlabel="runs", ylabel="relative RMSE")
        panel.set_xticks(SIZES, map(str, SIZES))
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        rows = [
            [size, *(f"**{100 * e:.3g}**" if e == row.min() else f"{100 * e:.3g}" for e in row)]
            for size, row in zip(SIZES, errors.T, strict=True)
        ]
        report.table(
            f"{name}, d = {dimension}: RMSE of the mean in %, {SEEDS} seeds",
            ["runs", *METHODS],
            rows,
        )
    panels.flat[-1].axis("off")
    panels.flat[-1].legend(*panels.flat[0].get_legend_handles_labels(), loc="center")
    report.figure(figure)
