"""Put questions to an earlier release, which is taken from the repository's history.

It runs in a process of its own, so this module uses only what was public then.
"""

import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openturns as ot

import ot_elhs

from ..tools import spread

COMMIT = "5e46507"
ROOT = Path(__file__).parents[2]


def in_release(function, tasks):
    """Return `function(*task)` for each task, as that release has it."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", COMMIT, "ot_elhs"], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        (path := Path(folder, "tasks.pickle")).write_bytes(pickle.dumps((function, tasks)))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])}
        subprocess.run(
            [sys.executable, "-m", __name__, path], cwd=folder, env=environment, check=True
        )
        return pickle.loads(path.read_bytes())


def mean_of(inputs, x, y, seed):
    estimate = ot_elhs.OutputAnalysis(x, y, inputs, seed=seed).computeMean()
    interval = estimate.getConfidenceInterval()
    return estimate.getValue(), interval.getLowerBound()[0], interval.getUpperBound()[0]


def prediction_error(inputs, x, y, fresh, truth):
    predicted = np.ravel(ot_elhs.OutputAnalysis(x, y, inputs, seed=0).getMetaModel()(fresh))
    return np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std()


def _rare_event(analysis, inputs, x, y):
    limit = y.mean() + 2.5 * y.std()
    event = ot_elhs.ReliabilityAnalysis(x, y, inputs, ot.Greater(), limit, seed=0)
    return event.computeProbability(), event.proposePoints(10)


def _each(ask):
    return lambda analysis, inputs, x, y: [ask(analysis, j, own) for j, own in enumerate(y.T)]


QUESTIONS = {
    "mean": _each(lambda a, j, y: a.computeMean(j)),
    "deviation": _each(lambda a, j, y: a.computeStandardDeviation(j)),
    "quantile": _each(lambda a, j, y: a.computeQuantile(0.95, j)),
    "probability": _each(lambda a, j, y: a.computeProbability(">", np.nanquantile(y, 0.95), j)),
    "indices": _each(lambda a, j, y: a.computeSobolIndices(j)),
    "predictions": lambda a, inputs, x, y: a.computePrediction(inputs.getSample(10_000), None),
    "bands": lambda a, inputs, x, y: (a.computeMeanBand(), a.computeQuantileBand(0.9)),
    "rare event": _rare_event,
}


def seconds_of(question, inputs, x, y):
    """Return the least processor time of one question, its fits included, in three tries."""
    found = []
    for _ in range(3):
        start = time.process_time()
        analysis = ot_elhs.OutputAnalysis(x, y, inputs, failed="exclude", seed=0)
        QUESTIONS[question](analysis, inputs, x, y)
        found.append(time.process_time() - start)
    return min(found)


if __name__ == "__main__":
    assert ROOT not in Path(ot_elhs.__file__).parents, "The release was not the one imported."
    Path(sys.argv[1]).write_bytes(
        pickle.dumps(spread(*pickle.loads(Path(sys.argv[1]).read_bytes())))
    )
