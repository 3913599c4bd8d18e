"""
Sobol' indices, grown in stages
===============================

The base of a pick-freeze design grows from 500 to 4000 in uneven steps, and no row runs twice.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import ot_elhs

ot.RandomGenerator.SetSeed(0)
model = ot.SymbolicFunction(["x1", "x2", "x3"], ["sin(x1) * (1 + 0.1 * x3^4) + 7 * sin(x2)^2"])
distribution = ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3)

design, outputs, sizes, indices = None, None, [], []
for added in (500, 700, 1100, 1700):
    experiment = ot_elhs.ExpandedSobolExperiment(design, distribution, added)
    design, result = experiment.generate(), experiment.getResult()
    outputs = result.mergeOutputs(outputs, model(result.getNewPoints()))
    estimator = ot.SaltelliSensitivityAlgorithm(design, outputs, result.getBaseSize())
    sizes.append(result.getBaseSize())
    indices.append([estimator.getFirstOrderIndices(), estimator.getTotalOrderIndices()])
print(f"{model.getEvaluationCallsNumber()} calls for {design.getSize()} rows")

# %%
# The figure shows the indices after each stage, with their exact values dashed. They have settled
# by the last stages. The input x3 has no effect alone, yet a total index of a quarter: it acts only
# together with x1.
v1, v2, v13 = (1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22_500
exact = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
error = np.abs(np.array(indices[-1]) - exact).max()
print(f"largest error: {error:.3f}")

figure, panels = plt.subplots(1, 2, figsize=(8, 3.5), sharey=True, layout="constrained")
for kind, (panel, title) in enumerate(zip(panels, ["First order", "Total"], strict=True)):
    panel.plot(sizes, np.array(indices)[:, kind], "o-", label=["x1", "x2", "x3"])
    panel.hlines(exact[kind], sizes[0], sizes[-1], "grey", "dashed")
    panel.set(title=title, xlabel="base size")
panels[0].legend()
plt.show()
# sphinx_gallery_start_ignore
assert model.getEvaluationCallsNumber() == design.getSize()
assert error < 0.05
# sphinx_gallery_end_ignore
