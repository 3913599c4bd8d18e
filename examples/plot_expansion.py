"""
Add points to a Latin hypercube
===============================

Fourteen runs are done, and the budget allows about six more. The grade, which is the share of
strata that hold a point, can be predicted for each number of points before any is drawn.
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
# The figure shows the twenty strata of each input. Each new point takes an empty stratum of both.
# Old points that now share a stratum (overlaps) leave as many empty (voids), so no expansion that
# keeps every run can have a better grade.
experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, 6)
design = experiment.generate()
result = experiment.getResult()
print(result)
view = View(result.drawStrata())
view.getFigure().set_size_inches(7.5, 5)
view.getFigure().tight_layout()
# sphinx_gallery_start_ignore
assert result.getGrade() == ot_elhs.predictGrades(runs, distribution, [6])[0]
# sphinx_gallery_end_ignore
