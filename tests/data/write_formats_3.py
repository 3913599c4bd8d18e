"""Wrote pickles_3.pickle (then packed with xz) and the files journal_aimed_1.*, at commit 9976fb8.

OpenTURNS was 1.26. Each entry is a pickle of its own, beside what that commit read back from it.
The journal's study was killed in its second batch, by the first run after the twenty-third.
"""

import pickle
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import openturns as ot

import ot_elhs

Path("solve.sh").write_text(
    '[ "$(wc -l < "$3")" -gt 23 ] && kill -9 $PPID\n'
    'awk "BEGIN { printf \\"y = %.17g\\", $1 + $2 }"\n'
)
line = """-m ot_elhs run --journal journal_aimed_1.csv --folder runs --max-runs 30
    --input 'a=Normal(0, 1)' --input 'b=Normal(0, 1)' --of y --above 5 --tolerance 10%
    --command 'sh ../../solve.sh {a} {b} ../../journal_aimed_1.csv'"""
subprocess.run([sys.executable, *shlex.split(line)])
x = np.array(ot.LHSExperiment(ot.Normal(2), 40).generate())
y = np.outer(np.where(x[:, 0] > 1.5, np.nan, x.sum(axis=1)), np.arange(1, 11)).reshape(40, 5, 2)
shifted = ot.Normal([0.2, 0], [1, 1])
failing = ot_elhs.OutputAnalysis(x, y, shifted, failed="exclude", drawnFrom=ot.Normal(2), seed=0)
plain = ot_elhs.OutputAnalysis(x, 2 * x[:, 0] + x[:, 1], ot.Normal(2), seed=0)
study = ot_elhs.SequentialReliabilityAlgorithm(
    sum, 10, distribution=ot.Normal(2), operator=">", threshold=5, seed=0
)
study.run()
result = study.getResult()
stored = {
    "failing": (failing, failing.getEffectiveSize()),
    "failures": (failing.getFailures(), None),
    "estimate": (failing.computeProbability(">", 0), None),
    "band": (band := failing.computeMeanBand(), band.getUpperBound().tolist()),
    "indices": (plain.computeSobolIndices(), None),
    "event": (result.getAnalysis(), result.getReliabilityIndex().getValue()),
    "aimed_study": (study, list(result.getAimedIndices())),
    "aimed_result": (result, result.getReliabilityIndex().getValue()),
}
with open(sys.argv[1], "wb") as sink:
    pickle.dump({k: (pickle.dumps(v), str(v), read) for k, (v, read) in stored.items()}, sink)
