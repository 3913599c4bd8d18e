"""
A Gaussian-process surrogate
============================

A Gaussian process (kriging) is fitted to the Branin function. It wants its points far apart, so the
design starts with 15 points annealed for the least distance, and then gains 25 more.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np
import openturns as ot
import openturns.experimental

import ot_elhs

ot.RandomGenerator.SetSeed(0)
# OpenTURNS 1.26 has its Gaussian processes among the experimental classes.
gp = ot if hasattr(ot, "GaussianProcessFitter") else openturns.experimental
valley = "(b - 5.1 * a^2 / (4 * pi_^2) + 5 * a / pi_ - 6)^2"
model = ot.SymbolicFunction(["a", "b"], [f"{valley} + 10 * (1 - 1 / (8 * pi_)) * cos(a) + 10"])
distribution = ot.JointDistribution([ot.Uniform(-5, 10), ot.Uniform(0, 15)])

first = ot_elhs.OptimalBaseExperiment(
    distribution, 15, spaceFilling="mindist", engine="native"
).generate()
second = ot_elhs.ExpandedLHSExperiment(first, distribution, 25, spaceFilling="mindist").generate()


def fit(design):
    kernel, trend = ot.MaternModel([5.0, 5.0], 2.5), ot.ConstantBasisFactory(2).build()
    fitter = gp.GaussianProcessFitter(design, model(design), kernel, trend)
    fitter.run()
    regression = gp.GaussianProcessRegression(fitter.getResult())
    regression.run()
    return regression.getResult().getMetaModel()


# %%
# The figure maps the error of each surrogate on one scale of colour. The 15 first runs are circles
# and the added ones triangles. These fall between the first, and leave a visible error only at the
# edges, where any surrogate must extrapolate.
a, b = np.meshgrid(np.linspace(-5, 10, 80), np.linspace(0, 15, 80))
grid = np.c_[a.ravel(), b.ravel()]
errors = [np.abs(np.array(fit(design)(grid) - model(grid))) for design in (first, second)]

figure, panels = plt.subplots(1, 2, figsize=(9, 4), sharey=True, layout="constrained")
for panel, design, error in zip(panels, map(np.array, (first, second)), errors, strict=True):
    shades = panel.pcolormesh(a, b, error.reshape(a.shape), cmap="Oranges", vmin=0, vmax=30)
    panel.plot(*design[:15].T, "o", *design[15:].T, "^", color="#0072B2")
    panel.set(title=f"{len(design)} runs: mean error {error.mean():.2f}", xlabel="a")
panels[0].set_ylabel("b")
figure.colorbar(shades, label="error of the surrogate", extend="max")
plt.show()
# sphinx_gallery_start_ignore
assert errors[1].mean() < errors[0].mean() / 3
# sphinx_gallery_end_ignore
