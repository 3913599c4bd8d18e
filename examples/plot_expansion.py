"""
Add points to a Latin hypercube
===============================

Fourteen runs are done, and the budget allows about six more.
"""

# %%
import openturns as ot
from openturns.viewer import View

import ot_elhs

ot.RandomGenerator.SetSeed(0)
distribution = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(1.5, 2.5)])
distribution.setDescription(["load", "length"])
runs = ot_elhs.OptimalBaseExperiment(distribution, 14).generate()
print(ot_elhs.predictGrades(runs, distribution, [5, 6, 7, 14]))

# %%
# Each new point takes an empty stratum of both variables. Old points that now share a stratum
# (overlaps) leave as many empty (voids): no expansion that keeps every run can do better.
experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, 6)
design = experiment.generate()
result = experiment.getResult()
print(result)
assert result.getGrade() == ot_elhs.predictGrades(runs, distribution, [6])[0]
view = View(result.drawStrata())
view.getFigure().set_size_inches(7.5, 5)
view.getFigure().tight_layout()

# %%
# The pairing of the new coordinates was annealed against the old points.
view = View(result.drawHistory())
