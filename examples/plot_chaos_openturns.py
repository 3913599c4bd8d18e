"""
A chaos surrogate in OpenTURNS
==============================

The design grows by 30 runs until ``ot.FunctionalChaosAlgorithm`` reaches a cross-validated Q² of
0.999 on the Ishigami function.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import openturns as ot

import ot_elhs

ot.RandomGenerator.SetSeed(0)
model = ot.SymbolicFunction(["x1", "x2", "x3"], ["sin(x1) * (1 + 0.1 * x3^4) + 7 * sin(x2)^2"])
distribution = ot.JointDistribution([ot.Uniform(-np.pi, np.pi)] * 3)

criterion = ot_elhs.ChaosQ2Criterion(0.999, degree=10)
study = ot_elhs.SequentialLHSAlgorithm(
    model, distribution, 30, maximumRuns=600, criterion=criterion
)
study.run()
print(study.getResult())

# %%
# The figure shows the surrogate's error at 2000 points that it has never seen. The errors are tiny
# beside the output's range, so the score that stopped the study was honest.
surrogate = criterion.buildChaos(study.getResult()).getMetaModel()
fresh = distribution.getSample(2000)
true, predicted = np.ravel(model(fresh)), np.ravel(surrogate(fresh))
q2 = 1 - np.mean((predicted - true) ** 2) / true.var()
print(f"Q² on fresh points: {q2:.5f}")

figure, panel = plt.subplots(layout="constrained")
panel.plot(true, predicted - true, ".", markersize=3)
panel.set(xlabel="model", ylabel="error of the surrogate")
plt.show()
# sphinx_gallery_start_ignore
assert q2 > 0.995
# sphinx_gallery_end_ignore
