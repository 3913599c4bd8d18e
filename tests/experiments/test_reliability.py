import numpy as np
import openturns as ot
from scipy import integrate

import ot_elhs


def test_the_interval_of_the_reliability_example_covers_the_reference():
    strength = ot.LogNormalMuSigma(3e6, 3e5).getDistribution()
    load = ot.Normal(750, 50)
    reference, _ = integrate.quad(
        lambda force: load.computePDF(force) * strength.computeCDF(force / (np.pi * 1e-4)),
        300,
        1200,
    )
    distribution = ot.JointDistribution([strength, load])
    margin = ot.SymbolicFunction(["R", "F"], ["R - F / (pi_ * 1e-4)"])
    output = ot.CompositeRandomVector(margin, ot.RandomVector(distribution))
    estimates, covered = [], 0
    for seed in range(200):
        runs = ot.LHSExperiment(distribution, 600)
        experiment = ot_elhs.ExpandedLHSExperiment(
            runs, distribution, 400, iterations=2000, seed=seed
        )
        algorithm = ot.ProbabilitySimulationAlgorithm(
            ot.ThresholdEvent(output, ot.Less(), 0), experiment
        )
        algorithm.setBlockSize(1000)
        algorithm.setMaximumOuterSampling(1)
        algorithm.run()
        result = algorithm.getResult()
        estimates.append(result.getProbabilityEstimate())
        covered += abs(estimates[-1] - reference) <= 1.96 * result.getStandardDeviation()
    assert covered >= 180
    assert abs(np.mean(estimates) - reference) < 3 * np.std(estimates) / 200**0.5
