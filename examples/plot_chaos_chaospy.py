"""
A chaos surrogate in chaospy
============================

A damped oscillator is fitted by ``chaospy.fit_regression``. The study starts from a binning optimal
symmetric Latin hypercube (BOSLHS) and doubles. Each new batch tests the surrogate before it joins
the fit, so no run is spent on validation alone.
"""

# %%
import chaospy
import matplotlib.pyplot as plt
import numpy as np

from ot_elhs.chaospy import boslhs_samples, expand_samples


def displacement(damping, frequency, start):
    return start * np.exp(-2 * damping) * np.cos(2 * frequency)


distribution = chaospy.J(chaospy.Uniform(0.1, 0.6), chaospy.Uniform(2, 4), chaospy.Normal(1, 0.1))
rng = np.random.default_rng(0)
samples = boslhs_samples(16, distribution, seed=rng)
outputs = displacement(*samples)

sizes, errors = [], []
for degree in range(1, 8):
    expansion = chaospy.generate_expansion(degree, distribution, normed=True)
    surrogate = chaospy.fit_regression(expansion, samples, outputs)
    old = samples.shape[1]
    samples = expand_samples(samples, distribution, old, seed=rng)
    new_outputs = displacement(*samples[:, old:])
    outputs = np.append(outputs, new_outputs)
    sizes.append(old)
    errors.append(np.mean((surrogate(*samples[:, old:]) - new_outputs) ** 2) / outputs.var())
    print(f"{old} runs, degree {degree}: 1 - Q² = {errors[-1]:.2g}")
    if errors[-1] < 1e-3:
        break

# %%
# The figure shows the share of the variance that each surrogate failed to predict on the next
# batch. It falls steadily, so the study can stop once it is below one part in a thousand.
figure, panel = plt.subplots(layout="constrained")
panel.semilogy(sizes, errors, "o-")
panel.set(xlabel="runs in the fit", ylabel="1 - Q² on the next batch")
plt.show()
# sphinx_gallery_start_ignore
assert errors[-1] < 1e-3
# sphinx_gallery_end_ignore
