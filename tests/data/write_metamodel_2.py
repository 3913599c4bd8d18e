"""Wrote metamodel_2.pickle.xz with OpenTURNS 1.26, as `write_metamodel_1` did.

Its outputs are a constant and three series, most of whose steps borrow the form of another.
"""

import lzma
import pickle
from pathlib import Path

import numpy as np
import openturns as ot

import ot_elhs
from ot_elhs._estimates.prediction import metamodel

ot.RandomGenerator.SetSeed(0)
inputs, t = ot.JointDistribution([ot.LogNormal(0, 0.3), ot.Uniform(0, 1)]), np.linspace(1, 2, 60)
a, b = (x := np.array(ot.LHSExperiment(inputs, 30).generate())).T[:, :, None]
y = np.hstack([7 + 0 * a, a * t + b, np.exp(-t * b) * a, np.abs(b - t / 3) + np.log(a)])
analysis, made = ot_elhs.OutputAnalysis(x, y, inputs, seed=0), []
start = metamodel.MetaModel.__init__
metamodel.MetaModel.__init__ = lambda self, data: made.append(self) or start(self, data)
analysis.getMetaModel()
points = [[0.8, 0.3], [1.2, 0.7]]
stored = made[0], analysis.computePrediction(points, None), points
Path("metamodel_2.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
