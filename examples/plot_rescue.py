"""
Rescue a Monte Carlo sample
===========================

Of 200 random runs, some were lost when their jobs crashed. There is a budget for 120 more.
"""

# %%
import numpy as np
import openturns as ot
from openturns.viewer import View

import ot_elhs

ot.RandomGenerator.SetSeed(0)
distribution = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(1.5, 2.5), ot.Gamma(4, 2)])
model = ot.SymbolicFunction(["load", "length", "wear"], ["load * length^3 + wear"])
runs = np.array(distribution.getSample(200))
outputs = np.array(model(runs))
outputs[np.random.default_rng(0).random(200) < 0.1] = np.nan

finished = np.isfinite(outputs[:, 0])
runs, outputs = runs[finished], outputs[finished]

# %%
# On the left, the figure shows how many runs a strict Latin hypercube of each size keeps, and how
# many new ones it needs. On the right is the grade of keeping every run instead. Strictness costs
# many of the old runs, so choose it only if you need it.
plan = ot_elhs.planReuse(runs, distribution, range(100, 401, 5))
view = View(plan.draw(), figure_kw={"figsize": (9, 4)})

# %%
# Take the largest strict design that the budget allows.
size = plan.findLargestSize(budget=120)
experiment = ot_elhs.LHSFromSampleExperiment(runs, distribution, size)
design, result = experiment.generate(), experiment.getResult()
merged = result.mergeOutputs(outputs, model(result.getNewPoints()))
print(result)

exact = 5 * (2.5**4 - 1.5**4) / 4 + 2
before, after = (abs(np.mean(np.array(values)) - exact) for values in (outputs, merged))
print(f"error of the mean: {before:.3f} before, {after:.3f} after")
# sphinx_gallery_start_ignore
assert result.isLatin()
assert len(result.getNewPoints()) <= 120
assert after < 0.2
# sphinx_gallery_end_ignore
