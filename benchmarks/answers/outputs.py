"""The outputs on which surrogates are judged: formulas, a simulator and published runs."""

import numpy as np
import openturns as ot
import pandas as pd
from scipy.stats import qmc

from ..problems.models import HARD_MODELS, MODELS
from ..problems.real import AWKWARD_MODELS
from ..tools import lhs

ALL = AWKWARD_MODELS | MODELS | HARD_MODELS
FRESH = 1500
FLOOR = 1e-4  # Of the output's deviation. Smaller errors count as this, or exact fits would rule.
FILES = {}


def published(folder):
    inputs = ot.JointDistribution(
        [
            ot.Uniform(0.008022362926040668, 0.00943807403063608),
            *(ot.Normal(0.0076, 0.00038), ot.Normal(10000, 2000), ot.Normal(0.019, 0.0038)),
        ]
    )
    x, y = (pd.read_csv(folder / f"parcs_{part}.csv") for part in ("inputs", "outputs"))
    yield "reactor", x.to_numpy(), y, inputs
    ports, flag = pd.read_csv(folder / "ema_ports.csv").astype(float), ot.Bernoulli(0.5)
    ranges = [(0, 0.25), *[(-0.25, 0)] * 3, (), (-0.25, 0.25), (-2, 2), (), (0.75, 1)]
    inputs = ot.JointDistribution([ot.Uniform(*own) if own else flag for own in ranges])
    yield "ports", ports.iloc[:, :9].to_numpy(), ports.iloc[:, 9:], inputs


def read_files(folder):
    """Add each output of the published runs to `FILES`, if they are at hand."""
    for name, x, outputs, inputs in published(folder) if folder.is_dir() else ():
        FILES.update({f"{name}: {y}": (inputs, x, outputs[y].to_numpy()) for y in outputs})


def runs_of(name, size, seed):
    """Return the distribution, runs and their outputs, and other runs and theirs."""
    if name in FILES:
        inputs, x, y = FILES[name]
        used, fresh = np.split(np.random.default_rng(seed).permutation(len(y)), [size])
        return inputs, x[used], y[used], x[fresh[:FRESH]], y[fresh[:FRESH]]
    model = ALL[name]
    unit, fresh = lhs(size, model.dimension, seed), qmc.Sobol(model.dimension, bits=50, rng=0)
    fresh = model.points(fresh.random(2048)[:FRESH])
    return model.distribution, model.points(unit), model(unit), fresh, model.outputs[:FRESH]
