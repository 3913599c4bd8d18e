"""
A failure probability
=====================

A bar of radius 1 cm breaks if its stress exceeds its strength. 60 runs are done, and 140 are added.
The probability of failure is then estimated from those 200 runs, and compared with what Monte Carlo
gives for the same cost.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
from scipy import integrate, stats

import ot_elhs

ot.RandomGenerator.SetSeed(0)
strength, load = ot.LogNormalMuSigma(3e6, 3e5).getDistribution(), ot.Normal(750, 50)
distribution = ot.JointDistribution([strength, load])
margin = ot.SymbolicFunction(["R", "F"], ["R - F / (pi_ * 1e-4)"])
margin.setOutputDescription(["margin"])

runs = ot.LHSExperiment(distribution, 60).generate()
experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, 140)
design, result = experiment.generate(), experiment.getResult()
outputs = result.mergeOutputs(margin(runs), margin(result.getNewPoints()))

analysis = ot_elhs.OutputAnalysis(design, outputs, distribution)
estimate = analysis.computeProbability(ot.Less(), 0.0)
print(estimate)

# %%
# Monte Carlo counts the failures among independent points. The exact value is an integral over the
# load.
sizes = [200, 2000, 20_000]
failures = [int(np.sum(np.array(margin(distribution.getSample(size))) < 0)) for size in sizes]
exact = integrate.quad(
    lambda force: load.computePDF(force) * strength.computeCDF(force / (np.pi * 1e-4)), 300, 1200
)[0]

# %%
# The figure shows each estimate with its 95% interval. Counting 200 runs leaves the probability
# uncertain by a factor of two or more, and Monte Carlo needs tens of thousands of runs to match the
# analysis. The gain is this large because the margin is smooth; for a rough output the analysis
# falls back to counting, and says so.
interval = estimate.getConfidenceInterval()
rows = {
    "ot_elhs, 200 runs": (estimate.getValue(), *interval.getLowerBound(), *interval.getUpperBound())
}
for size, count in zip(sizes, failures, strict=True):
    ends = stats.binomtest(count, size).proportion_ci(method="wilson")
    rows[f"Monte Carlo, {size:,} runs"] = (count / size, *ends)
values, lower, upper = np.array(list(rows.values())).T

figure, panel = plt.subplots(figsize=(7, 3), layout="constrained")
panel.errorbar(values, list(rows), xerr=[values - lower, upper - values], fmt="o", capsize=4)
panel.axvline(exact, color="grey", linestyle="dashed", label="exact")
panel.set(xlabel="probability of failure")
panel.invert_yaxis()
panel.legend()
plt.show()
# sphinx_gallery_start_ignore
assert lower[0] < exact < upper[0]
assert upper[0] - lower[0] < upper[2] - lower[2]
# sphinx_gallery_end_ignore
