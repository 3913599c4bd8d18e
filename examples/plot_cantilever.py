"""
The cantilever beam, with its copula
====================================

This is the cantilever beam of OpenTURNS' use cases. Its length and its moment of inertia have a
rank correlation of -0.2. With ``latin="marginals"`` the design keeps that dependence, and is a
strict Latin hypercube in each of the four inputs.
"""

# %%
import openturns as ot
from openturns.usecases.cantilever_beam import CantileverBeam
from openturns.viewer import View

import ot_elhs

ot.RandomGenerator.SetSeed(0)
beam = CantileverBeam()
distribution, model = beam.distribution, beam.model

runs = ot_elhs.OptimalBaseExperiment(
    distribution, 50, spaceFilling="smooth", latin="marginals"
).generate()
experiment = ot_elhs.ExpandedLHSExperiment(runs, distribution, 50, latin="marginals")
design, result = experiment.generate(), experiment.getResult()
outputs = result.mergeOutputs(model(runs), model(result.getNewPoints()))
correlation = design.computeSpearmanCorrelation()[2, 3]
print(f"{result}\nrank correlation of L and I: {correlation:.2f}")

# %%
# The figure shows three of the inputs. The histograms follow the marginals closely, and the panel
# of L and I leans slightly downwards, as the copula asks, while the other pairs do not lean.
view = View(result.drawDesign(["F", "L", "I"]), figure_kw={"figsize": (8, 8)})
view.getFigure().tight_layout()

# %%
# The analysis allows for the copula too. These 100 runs give the mean deflection to a fraction of a
# percent, which a million Monte Carlo runs confirm.
analysis = ot_elhs.OutputAnalysis(design, outputs, distribution)
mean, reference = analysis.computeMean(), model(distribution.getSample(1_000_000)).computeMean()[0]
print(f"{mean}\n{analysis.computeQuantile(0.95)}\nMonte Carlo's mean: {reference:.4f}")
# sphinx_gallery_start_ignore
assert result.isLatin()
assert abs(correlation + 0.2) < 0.05
assert abs(mean.getValue() - reference) < mean.getHalfWidth() + 2e-4 < 0.01 * reference
# sphinx_gallery_end_ignore
