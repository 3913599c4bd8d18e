"""Every experiment and sampler, for the tests that all must pass. A new one joins these tables."""

import naive
import numpy as np
import openturns as ot
import pytest

import ot_elhs
from ot_elhs import chaospy as samplers

SIZE = 32


def inputs():
    distribution = ot.JointDistribution([ot.Normal(5, 0.5), ot.Uniform(-1, 3), ot.Gumbel(1, 2)])
    distribution.setDescription(["load", "gap", "wind"])
    return distribution


def runs_of(distribution, size=16):
    unit = naive.lhs(size, distribution.getDimension(), np.random.default_rng(1))
    marginals = [distribution.getMarginal(j) for j in range(unit.shape[1])]
    return np.hstack([m.computeQuantile(u) for m, u in zip(marginals, unit.T, strict=True)])


def _optimal(engine):
    return lambda runs, distribution, size, **options: ot_elhs.OptimalBaseExperiment(
        distribution, size, engine=engine, **({"iterations": 200} | options)
    )


# Each makes a strict design of `size` points from (runs, distribution, size, **options).
WITH_RUNS = {
    "expanded": lambda runs, distribution, size, **options: ot_elhs.ExpandedLHSExperiment(
        runs, distribution, size - min(16, len(runs)), **options
    ),
    "from_sample": ot_elhs.LHSFromSampleExperiment,
}
ANY_SIZE = WITH_RUNS | {
    engine: _optimal(engine) for engine in ("openturns", "montecarlo", "native")
}
LATIN = ANY_SIZE | {
    "boslhs": lambda runs, *arguments, **options: ot_elhs.BOSLHSExperiment(*arguments, **options)
}


def _sobol(runs, distribution, size, **options):
    a, b = runs[:8], runs[8:]
    blocks = [a, b, *(np.where(np.arange(3) == j, b, a) for j in range(3))]
    return ot_elhs.ExpandedSobolExperiment(np.vstack(blocks), distribution, size - 8, **options)


def _pool(runs, distribution, size, **options):
    pool = ot.Sample(runs_of(inputs(), 60))
    pool.setDescription(inputs().getDescription())
    return ot_elhs.ExpandedPoolExperiment(runs, pool, size - 16, **options)


OF_A_DISTRIBUTION = LATIN | {"sobol": _sobol}
EXPERIMENTS = OF_A_DISTRIBUTION | {"pool": _pool}
SAMPLERS = {
    "expand": lambda runs, domain, **options: samplers.expand_samples(runs, domain, 16, **options),
    "reuse": lambda runs, domain, **options: samplers.reuse_samples(runs, domain, 32, **options)[0],
    "boslhs": lambda runs, domain, **options: samplers.boslhs_samples(32, domain, **options),
    "optimal": lambda runs, domain, **options: samplers.optimal_samples(32, domain, **options),
}


def over(table):
    return pytest.mark.parametrize("make", table.values(), ids=table)


def standard(make, **options):
    return make(runs_of(inputs()), inputs(), SIZE, **options)
