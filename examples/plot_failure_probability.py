"""
A failure probability
=====================

A bar of radius 1 cm breaks if its stress exceeds its strength. 600 runs are done; 400 more go
through ``ot.ProbabilitySimulationAlgorithm``.
"""

# %%
import numpy as np
import openturns as ot
from openturns.viewer import View
from scipy import integrate

import ot_elhs

ot.RandomGenerator.SetSeed(0)
strength, load = ot.LogNormalMuSigma(3e6, 3e5).getDistribution(), ot.Normal(750, 50)
distribution = ot.JointDistribution([strength, load])
simulator = ot.SymbolicFunction(["R", "F"], ["R - F / (pi_ * 1e-4)"])

# %%
# The algorithm asks for every row of the design, the old ones too. A cache answers for those.
margin = ot.MemoizeFunction(simulator)
runs = ot.LHSExperiment(distribution, 600).generate()
margin(runs)
experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, 400)

event = ot.ThresholdEvent(
    ot.CompositeRandomVector(margin, ot.RandomVector(distribution)), ot.Less(), 0.0
)
algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
algorithm.setBlockSize(10)
algorithm.setMaximumOuterSampling(100)  # One whole design, and no more.
algorithm.setMaximumCoefficientOfVariation(0.0)
algorithm.run()
print(f"{margin.getCacheHits()} rows came from the cache")
assert margin.getCacheHits() >= 600

# %%
# The reference value is an integral over the load. The interval assumes independent points, and
# is wider than it need be here; see :doc:`/studies`.
reference = integrate.quad(
    lambda force: load.computePDF(force) * strength.computeCDF(force / (np.pi * 1e-4)), 300, 1200
)[0]
result = algorithm.getResult()
estimate, half = result.getProbabilityEstimate(), 1.96 * result.getStandardDeviation()
print(f"estimate {estimate:.4f} ± {half:.4f}, reference {reference:.4f}")
assert abs(estimate - reference) < half

graph = algorithm.drawProbabilityConvergence()
line = ot.Curve([[1, reference], [100, reference]])
line.setColor("black")
line.setLegend("reference")
graph.add(line)
graph.setXTitle("blocks of 10 runs")
view = View(graph)
