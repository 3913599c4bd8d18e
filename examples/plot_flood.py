"""
The flood model, from an annealed base
======================================

The height of a river depends on four inputs, none of them uniform. A design from OpenTURNS'
``SimulatedAnnealingLHS`` grows from 40 to 65 and 160 runs.
"""

# %%
import openturns as ot
from openturns.viewer import View

import ot_elhs

ot.RandomGenerator.SetSeed(0)
lower = ot.TruncatedDistribution.LOWER
distribution = ot.JointDistribution(
    [
        ot.TruncatedDistribution(ot.Gumbel(558, 1013), 0.0, lower),
        ot.TruncatedDistribution(ot.Normal(30, 7.5), 15.0, lower),
        ot.Triangular(49, 50, 51),
        ot.Triangular(54, 55, 56),
    ]
)
distribution.setDescription(["Q", "Ks", "Zv", "Zm"])
height = ot.SymbolicFunction(
    ["Q", "Ks", "Zv", "Zm"], ["(Q / (Ks * 300 * sqrt((Zm - Zv) / 5000)))^0.6"]
)

base = ot.SimulatedAnnealingLHS(ot.LHSExperiment(distribution, 40, True), ot.SpaceFillingC2())
design = base.generate()
outputs = height(design)
for added in (25, 95):
    experiment = ot_elhs.ExpandedLHSExperiment(design, distribution, added)
    design, result = experiment.generate(), experiment.getResult()
    outputs = result.mergeOutputs(outputs, height(result.getNewPoints()))
    print(f"{result}\n  mean height {outputs.computeMean()[0]:.3f} m")

# %%
# 65,536 Sobol' points give the reference, which the 160 runs match to within one percent. The
# figure shows each input's histogram and each pair of inputs. The last batch (orange) follows the
# same skewed and triangular shapes as the earlier runs (blue), and falls in the gaps between them.
points = ot.LowDiscrepancyExperiment(ot.SobolSequence(), distribution, 2**16).generate()
reference = height(points).computeMean()[0]
print(f"reference {reference:.3f} m")
view = View(result.drawDesign(), figure_kw={"figsize": (8, 7)})
view.getFigure().tight_layout()
# sphinx_gallery_start_ignore
assert abs(outputs.computeMean()[0] / reference - 1) < 0.01
# sphinx_gallery_end_ignore
