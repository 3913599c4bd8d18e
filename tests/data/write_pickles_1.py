"""Wrote pickles_1.pickle (then packed with xz), at commit 8af32ba with OpenTURNS 1.26.

Each entry is a pickle of its own, beside what that commit read back from it.
"""

import pickle
import sys

import numpy as np
import openturns as ot

import ot_elhs

inputs = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(-1, 3), ot.Dirac(2)])
inputs.setDescription(["load", "gap", "plates"])
runs = ot.LHSExperiment(inputs, 8).generate()
options = {"iterations": 50, "seed": 1}
stored = {}
for name, experiment in {
    "expanded": ot_elhs.ExpandedLHSExperiment(runs, inputs, 3, resolution=[0, 0.01, 0], **options),
    "from_sample": ot_elhs.LHSFromSampleExperiment(runs, inputs, 7, mandatory=[2], **options),
    "boslhs": ot_elhs.BOSLHSExperiment(inputs, 16, spaceFilling="phip", **options),
    "optimal": ot_elhs.OptimalBaseExperiment(inputs, 6, **options),
    "sobol": ot_elhs.ExpandedSobolExperiment(None, inputs, 4, seed=1),
}.items():
    experiment.setName(name)
    design = np.array(experiment.generate()).tolist()
    result = experiment.getResult()
    history = np.array(result.drawHistory().getDrawable(0).getData()).tolist()
    stored[name] = pickle.dumps(experiment), str(experiment), str(result), design, history
levels = ot.JointDistribution([ot.Binomial(20, 0.5)] * 2)
study = ot_elhs.SequentialLHSAlgorithm(sum, levels, 4, maximumRuns=8, seed=0)
study.run()
for name, other in {
    "study": study,
    "study_result": study.getResult(),
    "plan": ot_elhs.planReuse(runs, inputs, [6, 9]),
    "stable": ot_elhs.StableMeanCriterion(0.02, batches=2),
    "chaos": ot_elhs.ChaosQ2Criterion(0.9, degree=2),
}.items():
    stored[name] = pickle.dumps(other), str(other)
with open(sys.argv[1], "wb") as sink:
    pickle.dump(stored, sink)
