"""The pictures of the manual's pages on methods."""

import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
from openturns.viewer import View

import ot_elhs
from ot_elhs._core.kinds import NAMES
from ot_elhs._plots.graphs import NEW, OLD
from ot_elhs.chaospy import boslhs_samples, optimal_samples, pool_samples, reuse_samples

from ..tools import cube


def squares(rows, columns, titles, lines=0):
    figure, panels = plt.subplots(
        rows, columns, figsize=(3 * columns, 3.2 * rows), layout="constrained", squeeze=False
    )
    for panel, title in zip(panels.flat, titles, strict=True):
        panel.set(title=title, xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[], aspect=1)
        for draw in (panel.hlines, panel.vlines):
            draw(np.linspace(0, 1, lines + 1), 0, 1, "#CCCCCC", linewidth=0.6, zorder=0)
    return figure, panels.ravel()


def strata(old=10, title="Ten points added to ten finished runs"):
    inputs = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(1.5, 2.5)])
    inputs.setDescription(["load", "length"])
    runs = ot_elhs.OptimalBaseExperiment(inputs, old, seed=0).generate()
    experiment = ot_elhs.ExpandedLHSExperiment(runs, inputs, 20 - old, seed=0)
    experiment.generate()
    graph = experiment.getResult().drawStrata()
    graph.setTitle(title)
    return View(graph, figure_kw={"figsize": (7.5, 4.6)}).getFigure()


def overlaps():
    return strata(14, "Six points added to fourteen")


def criteria():
    figure, panels = squares(2, 3, [*(f'"{name}"' for name in NAMES), "None"])
    for panel, name in zip(panels, [*NAMES, None], strict=True):
        panel.plot(*optimal_samples(40, 2, criterion=name, engine="native", seed=0), "o", color=OLD)
    return figure


def reuse():
    runs = np.random.default_rng(3).random((2, 12))
    design, kept = reuse_samples(runs, 2, 12, seed=0)
    figure, (before, after) = squares(
        1, 2, ["12 random runs", f"{len(kept)} kept, {12 - len(kept)} new"], 12
    )
    before.plot(*runs, "o", color=OLD)
    after.plot(*np.delete(runs, kept, axis=1), "x", color="grey")
    after.plot(*runs[:, kept], "o", color=OLD)
    after.plot(*design[:, len(kept) :], "o", color=NEW)
    return figure


def boslhs():
    figure, panels = squares(1, 2, ["BOSLHS of 16", "plain LHS of 16"], 4)
    panels[0].plot(*boslhs_samples(16, 2, seed=0), "o", color=OLD)
    panels[1].plot(*optimal_samples(16, 2, criterion=None, seed=0), "o", color=OLD)
    return figure


def dependence():
    figure, panels = squares(1, 2, ["Latin marginals, Clayton copula", "Chosen from a pool"])
    inputs, design = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(3)), []
    pool, chosen = np.random.default_rng(0).random((2, 8000)), []
    pool = pool[:, (pool.sum(axis=0) < 1.3) & (np.hypot(*pool) > 0.4)]
    for _ in range(2):
        design = ot_elhs.ExpandedLHSExperiment(
            design, inputs, 25, latin="marginals", seed=0
        ).generate()
        chosen = pool_samples(chosen, pool, 25, seed=0)
    panels[1].plot(*pool, ".", color="#DDDDDD", markersize=3)
    for panel, points in zip(panels, (np.array(design).T, chosen), strict=True):
        panel.plot(*points[:, :25], "o", color=OLD)
        panel.plot(*points[:, 25:], "o", color=NEW)
    return figure


def convergence():
    x = np.array(ot_elhs.OptimalBaseExperiment(cube(3), 120, spaceFilling=None, seed=0).generate())
    analysis = ot_elhs.OutputAnalysis(
        x, np.hypot(x[:, 0], x[:, 1]) + np.sin(4 * x[:, 2]), cube(3), seed=0
    )
    return View(analysis.drawConvergence(), figure_kw={"figsize": (6.5, 3.6)}).getFigure()


def aiming():
    def margin(x):
        along, across = (x[0] + x[1]) / 2**0.5, x[0] - x[1]
        return np.minimum(3.5 + 0.1 * across**2 - np.abs(along), 5.5 - np.abs(across))

    study = ot_elhs.SequentialReliabilityAlgorithm(
        margin, 10, distribution=ot.Normal(2), operator="<", threshold=0, seed=0
    )
    study.run()
    points = np.array(study.getResult().getInputSample())
    aimed = study.getResult().getAimedIndices()
    figure, panel = plt.subplots(figsize=(4.6, 4.4), layout="constrained")
    grid = np.meshgrid(*[np.linspace(-6, 6, 300)] * 2)
    panel.contour(*grid, margin(grid), [0], colors="grey")
    panel.plot(*points.T, "o", color=OLD, markersize=4)
    panel.plot(*points[list(aimed)].T, "o", color=NEW, markersize=4)
    panel.set(xlabel="first input", ylabel="second input", aspect=1)
    return figure


def design_value():
    """The study of examples/holdup, with its exact formula in the place of ngspice."""

    def holdup(x):
        capacity, aging, supply, load, outage = x
        square = (supply**2 + 4700 * load) * np.exp(-2 * outage / (4700 * capacity * aging))
        return {"vend": max(square - 4700 * load, 0) ** 0.5}

    outage = ot.LogNormalMuSigma(0.02, 0.005).getDistribution()
    parts = [ot.Normal(0.9, 0.05), ot.Normal(48, 1), ot.Normal(40, 3), outage]
    inputs = ot.JointDistribution([ot.LogUniform(*np.log([0.68e-3, 6.8e-3])), *parts])
    inputs.setDescription(["C", "aging", "supply", "load", "outage"])
    asked = {"failsWhen": "vend < 18", "parameter": "C", "target": 1e-4, "seed": 0}
    study = ot_elhs.SequentialReliabilityAlgorithm(holdup, 10, distribution=inputs, **asked)
    study.run()
    return View(study.getResult().getCurve().draw(), figure_kw={"figsize": (6.5, 3.6)}).getFigure()


def run(report):
    drawn = strata, overlaps, criteria, reuse, boslhs, dependence, convergence, aiming, design_value
    for draw in drawn:
        report.figure(draw(), draw.__name__)
