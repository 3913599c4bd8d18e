"""Wrote metamodel_3.pickle.xz and metamodel_3_series.pickle.xz, as `write_metamodel_1` did.

The first one's outputs have several scales, a floor and a dead band. The second one's borrow forms.
"""

import lzma
import pickle
from pathlib import Path

import numpy as np
import openturns as ot

import ot_elhs
from ot_elhs._estimates.prediction import metamodel

ot.RandomGenerator.SetSeed(0)
marginals = [ot.LogNormal(0, 1), ot.Exponential(1), ot.UserDefined(np.arange(3.0)[:, None])]
inputs, t = ot.JointDistribution(marginals), np.linspace(1, 2, 20)
a, b, k = (x := np.array(ot.LHSExperiment(inputs, 60).generate())).T[:, :, None]
z = np.log(a) + np.sin(b) + (k == 1) / 2
plateaus = np.maximum(z - 0.5, 0) ** 1.5, np.sign(z) * np.maximum(np.abs(z) - 0.7, 0)
scales = a * np.exp(-b), 5 + np.exp(z), np.sinh(2 * z), np.maximum(z, 6 * z - 3)
series = np.minimum(np.abs(b - t) + np.log(a), t)
start, made = metamodel.MetaModel.__init__, []
metamodel.MetaModel.__init__ = lambda self, data: made.append(self) or start(self, data)
points = [[0.8, 0.3, 0], [1.2, 0, 1], [40, 9, 2], [0.01, 1, 1]]
for name, y in ("3", np.hstack([*plateaus, *scales])), ("3_series", series):
    (analysis := ot_elhs.OutputAnalysis(x, y, inputs, seed=0)).getMetaModel()
    stored = made[-1], analysis.computePrediction(points, None), points
    Path(f"metamodel_{name}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
