"""The error of a mean, beside Sobol' points, QMCPy's best points and plainer Latin hypercubes."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import qmcpy
from scipy.stats import qmc

from ..problems.models import MODELS, grown, views
from ..tools import geometric_mean, goal, lhs, rms, spread

SIZES = (30, 64, 100, 200, 256, 500, 1024, 2000)
IS_POWER = np.array([size & (size - 1) == 0 for size in SIZES])
SEEDS, PEER_SEEDS, VIEWS = 16, 100, 12


def tent(unit):
    return 1 - abs(2 * unit - 1)


OURS = {
    "in one batch": lambda n, d, s: grown(np.empty((0, d)), n, s),
    "ours doubled": lambda n, d, s: grown(grown(np.empty((0, d)), n // 2, s + 500), n, s),
    "LHS doubled": lambda n, d, s: grown(lhs(n // 2, d, s + 500), n, s),
}
SEARCHED = OURS | {
    "wrap-around": lambda n, d, s: grown(lhs(n // 2, d, s + 500), n, s, criterion="wraparound")
}
METHODS = SEARCHED | {
    "fresh LHS": lhs,
    "order-2 net": lambda n, d, s: qmcpy.DigitalNetB2(d, seed=s, alpha=2, order="GRAY")(n),
    "tent lattice": lambda n, d, s: tent(qmcpy.Lattice(d, seed=s, order="GRAY")(n)),
    "Sobol'": lambda n, d, s: qmc.Sobol(d, rng=s).random(n),
}


def errors(method, size, dimension):
    """Return the relative RMSE of each model that has this dimension."""
    rng = np.random.default_rng(0)
    if method in SEARCHED:
        designs = (METHODS[method](size, dimension, seed) for seed in range(SEEDS))
        units = [view for design in designs for view in views(design, VIEWS, rng)]
    else:
        units = [METHODS[method](size, dimension, seed) for seed in range(PEER_SEEDS)]
    return {
        name: rms([model(np.clip(u, 1e-15, 1 - 1e-15)).mean() / model.mean - 1 for u in units])
        for name, model in MODELS.items()
        if model.dimension == dimension
    }


def measure():
    """Return the errors, of shape (methods, sizes, models)."""
    dimensions = sorted({model.dimension for model in MODELS.values()})
    for model in MODELS.values():
        assert np.isfinite(model.mean)  # Found once, before the processes part.
    found = iter(spread(errors, itertools.product(METHODS, SIZES, dimensions)))
    table = np.empty((len(METHODS), len(SIZES), len(MODELS)))
    for row in table.reshape(-1, len(MODELS)):
        merged = {name: error for _ in dimensions for name, error in next(found).items()}
        row[:] = [merged[name] for name in MODELS]
    return table


def draw(table, names, rows, curves):
    figure, panels = plt.subplots(
        rows, len(names) // rows, figsize=(10, 3.3 * rows), layout="constrained"
    )
    for panel, name in zip(panels.flat, names, strict=True):
        for method, (label, colour) in curves.items():
            curve = 100 * table[list(METHODS).index(method), :, list(MODELS).index(name)]
            panel.loglog(SIZES, curve, ".-", label=label, color=colour)
        panel.set(title=f"{name}, {MODELS[name].dimension} inputs", xlabel="runs")
        panel.set_xticks([30, 100, 500, 2000], ["30", "100", "500", "2000"])
        panel.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    for panel in panels.reshape(rows, -1)[:, 0]:
        panel.set_ylabel("error of the mean (%)")
    figure.legend(*panels.flat[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def run(report):
    table = measure()
    ratios, labels = table[:-1] / table[-1], list(METHODS)[:-1]
    by_size = geometric_mean(ratios, axis=2).T
    rows = [[size, *row, ""] for size, row in zip(SIZES, by_size, strict=True)]
    for name, chosen, most in (("powers of two", IS_POWER, 1), ("other sizes", ~IS_POWER, 0.5)):
        row = geometric_mean(by_size[chosen], axis=0)
        rows.append([name, *row, goal(f"{most} or less", row[: len(OURS)].max() <= most)])
    title = "RMSE over that of Sobol' points, by size: geometric mean over the models"
    report.table(title, ["runs", *labels, "goal"], rows)
    rows = []
    for model, row in zip(MODELS.values(), geometric_mean(ratios, axis=1).T, strict=True):
        ours, wrap, fresh = row[len(OURS) - 1 : len(OURS) + 2]
        is_met = ours <= fresh and (model.kind == "periodic" or ours <= 1.5 * wrap)
        verdict = goal("below LHS and 1.5 of wrap-around", is_met)
        rows.append([model.name, model.kind, model.dimension, *row, verdict])
    title = "RMSE over that of Sobol' points, by model: geometric mean over the sizes"
    report.table(title, ["model", "kind", "d", *labels, "goal"], rows)
    curves = {
        "fresh LHS": ("plain Latin hypercube", "#999999"),
        "Sobol'": ("scrambled Sobol' points", "#009E73"),
        "LHS doubled": ("plain LHS, doubled by ot_elhs", "#0072B2"),
        "in one batch": ("ot_elhs from the start", "#E69F00"),
    }
    report.figure(draw(table, list(MODELS), 4, curves))
