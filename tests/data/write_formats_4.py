"""Wrote formats_4.zip at commit 5e46507, with OpenTURNS 1.26.

It has a journal of the command that aimed its runs, with its record and its runs' folders; one
that Python wrote under a copula; and pickles, each beside what that commit read back from it.
"""

import os
import pickle
import shlex
import shutil
from pathlib import Path

import numpy as np
import openturns as ot

import ot_elhs
from ot_elhs._cli.main import main

Path("formats").mkdir()
os.chdir("formats")
Path("solve.sh").write_text('awk "BEGIN { printf \\"y = %.17g\\", $1 + $2 + $3 }"\n')
line = """run --journal aimed.csv --max-runs 30 --command 'sh solve.sh {a} {b} {c}'
    --input 'a=Normal(0, 1)' --input 'b=Normal(0, 1)' --input 'c=choice 0, 0.5'
    --constraint 'a > b - 3' --of y --above 4 --tolerance 10%"""
main(shlex.split(line))

tied = ot.JointDistribution([ot.Uniform(0, 1)] * 2, ot.ClaytonCopula(1))
tied.setDescription(["a", "b"])
study = ot_elhs.SequentialLHSAlgorithm(
    np.prod, tied, 30, maximumRuns=30, journal="tied.csv", seed=0
)
study.run()
study._ledger.journal = None  # So that the pickle works in any folder.

x = np.array(ot.LHSExperiment(ot.Normal(2), 40).generate())
series = 5 + x[:, :1] * np.linspace(1, 2, 12) + x[:, 1:] ** 2
analysis = ot_elhs.OutputAnalysis(x, series, ot.Normal(2), seed=0)
loaded, points = ot_elhs.loadStudy("aimed.csv"), [[0.5, -1.0], [0.0, 0.3]]
event = loaded.getReliabilityAnalysis(failsWhen="y > 4 or y < -5")
system = ot_elhs.SequentialReliabilityAlgorithm(
    sum, 10, distribution=ot.Normal(2), failsWhen="y0 > 5 or crashed", maximumRuns=30, seed=0
)
system.run()
stored = {
    "study": (study, study.getResult().getAnalysis().computeMean().getValue()),
    "loaded": (loaded, loaded.getAnalysis().computeMean().getValue()),
    "with_aimed": (loaded.getAnalysis(), loaded.getAnalysis().computeMean().getValue()),
    "event": (event, event.computeProbability().getValue()),
    "system": (system, system.getResult().getProbability().getValue()),
    "system_result": (system.getResult(), system.getResult().getProbability().getValue()),
    "metamodel": (analysis.getMetaModel(), np.array(analysis.getMetaModel()(points)).tolist()),
    "estimate": (analysis.computeProbability(">", 30), None),
    "band": (analysis.computeQuantileBand(0.9), None),
    "indices": (analysis.computeSobolIndices(None), None),
    "prediction": (analysis.computePrediction(points), None),
}
with open("pickles_4.pickle", "wb") as sink:
    pickle.dump({k: (pickle.dumps(v), str(v), read) for k, (v, read) in stored.items()}, sink)
os.chdir("..")
shutil.make_archive("formats_4", "zip", "formats")
