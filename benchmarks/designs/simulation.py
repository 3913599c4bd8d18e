"""How well OpenTURNS' confidence interval for independent points holds on our designs."""

import numpy as np
import openturns as ot
from scipy import integrate, stats

import ot_elhs

from ..tools import goal, rms

SEEDS = 200


def below_zero(names, formula, distribution):
    margin = ot.SymbolicFunction(names, [formula])
    return ot.ThresholdEvent(
        ot.CompositeRandomVector(margin, ot.RandomVector(distribution)), ot.Less(), 0
    )


def row(name, event, truth, make, designs=1):
    errors, deviations = [], []
    for seed in range(SEEDS):
        experiment = make(seed)
        algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
        algorithm.setBlockSize(experiment.getSize())
        algorithm.setMaximumOuterSampling(designs)
        algorithm.setMaximumCoefficientOfVariation(0.0)
        algorithm.run()
        errors.append(algorithm.getResult().getProbabilityEstimate() - truth)
        deviations.append(max(0.0, algorithm.getResult().getVarianceEstimate()) ** 0.5)
    covered = np.mean(np.abs(errors) <= 1.96 * np.array(deviations))
    return [name, f"{np.mean(errors) / truth:+.1%}", rms(deviations) / rms(errors), covered]


def run(report):
    strength, load = ot.LogNormalMuSigma(3e6, 3e5).getDistribution(), ot.Normal(750, 50)
    bar, normal = ot.JointDistribution([strength, load]), ot.Normal(8)
    breaks = below_zero(["R", "F"], "R - F / (pi_ * 1e-4)", bar)
    truth = integrate.quad(
        lambda f: load.computePDF(f) * strength.computeCDF(f / (np.pi * 1e-4)), 300, 1200
    )[0]
    names = list("abcdefgh")
    far = below_zero(
        names, f"{stats.chi2.ppf(0.9, 8)} - " + " - ".join(f"{x}^2" for x in names), normal
    )

    def expanded(old, added, **options):
        return lambda seed: ot_elhs.ExpandedLHSExperiment(
            ot.LHSExperiment(bar, old), bar, added, seed=seed, **options
        )

    def boslhs(size):
        return lambda seed: ot_elhs.BOSLHSExperiment(normal, size, seed=seed)

    def annealed(name):
        return lambda seed: ot_elhs.OptimalBaseExperiment(
            normal, 256, engine="native", spaceFilling=name, iterations=200_000, seed=seed
        )

    rows = [
        row("bar, 600 + 400", breaks, truth, expanded(600, 400, iterations=100_000)),
        row(
            "bar, 900 + 100, ten designs", breaks, truth, expanded(900, 100, spaceFilling=None), 10
        ),
        row("squared norm, BOSLHS of 64 x 8", far, 0.1, boslhs(64)),
        row("squared norm, BOSLHS of 256 x 8", far, 0.1, boslhs(256)),
        row("squared norm, C2-annealed 256 x 8", far, 0.1, annealed("c2")),
        row("squared norm, wrap-around-annealed 256 x 8", far, 0.1, annealed("wraparound")),
        row("squared norm, smooth 256 x 8", far, 0.1, annealed("smooth")),
    ]
    goals = [goal("90% or more", rows[0][3] >= 0.9)] + [""] * (len(rows) - 1)
    report.table(
        f"ProbabilitySimulationAlgorithm's 95% interval, {SEEDS} seeds",
        ["case", "bias", "reported over true error", "coverage", "goal"],
        [[*found[:3], f"{found[3]:.1%}", text] for found, text in zip(rows, goals, strict=True)],
    )
