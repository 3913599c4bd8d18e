"""What an engineer would otherwise do to find a design value or a fragility curve."""

import numpy as np
import openturns as ot
from scipy import optimize, special
from scipy.stats import qmc

_BLOCK, _BLOCKS = 100, 20  # Of runs at each level. One large block would be far less accurate.
_STEPS = 12  # Of a root search, at most.


def _root(problem, index_of, seed):
    """Return the runs of a root search on the reliability index, and the value that it finds."""
    calls, rng, size = [], np.random.default_rng(seed), len(problem.inputs)

    def excess(d):
        def margins(x):
            calls.append(len(x))
            return problem.margins(np.array(x).T, d, rng)[:, None]

        ot.RandomGenerator.SetSeed(seed)
        inputs = ot.RandomVector(problem.distribution(has_parameter=False))
        output = ot.CompositeRandomVector(ot.PythonFunction(size, 1, func_sample=margins), inputs)
        found = index_of(ot.ThresholdEvent(output, ot.Less(), 0))
        return np.clip(found, -8, 8) + special.ndtri(problem.target)

    try:
        slack = 1e-3 * np.ptp(problem.ends)
        value = optimize.brentq(excess, *problem.ends, xtol=slack, maxiter=_STEPS, disp=False)
    except (RuntimeError, TypeError, ValueError):
        return 0, np.nan
    return sum(calls), value


def subset_root(problem, seed):
    """OpenTURNS' subset sampling. Where it gives up, the event is taken as very rare."""

    def index_of(event):
        algorithm = ot.SubsetSampling(event)
        algorithm.setBlockSize(_BLOCK)
        algorithm.setMaximumOuterSampling(_BLOCKS)
        try:
            algorithm.run()
        except (RuntimeError, TypeError):
            return np.inf
        return -special.ndtri(algorithm.getResult().getProbabilityEstimate())

    return _root(problem, index_of, seed)


def inverse_form(problem, seed):
    """OpenTURNS has no inverse FORM, so its FORM is put inside the root search."""

    def index_of(event):
        solver = ot.Cobyla()
        solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
        solver.setMaximumCallsNumber(1000)
        solver.setMaximumAbsoluteError(1e-3)
        solver.setMaximumConstraintError(1e-3)
        solver.setCheckStatus(False)
        algorithm = ot.FORM(solver, event)
        algorithm.run()
        return algorithm.getResult().getGeneralisedReliabilityIndex()

    return _root(problem, index_of, seed)


def lognormal_curve(problem, size, seed):
    """Return the lognormal curve that is the likeliest for the failures of a plain LHS."""
    unit = qmc.LatinHypercube(len(problem.inputs) + 1, rng=seed).random(size).T
    law = problem.distribution(has_parameter=True).getMarginal(len(problem.inputs))
    d, rng = np.ravel(law.computeQuantile(unit[-1].tolist())), np.random.default_rng(seed)
    x = problem.values(special.ndtri(unit[:-1]))
    signs = np.sign([-problem.margins(x[:, [k]], d[k], rng)[0] for k in range(size)])
    centre, scale = np.log(d).mean(), np.log(d).std()

    def index(line, values):
        return line[0] + line[1] * (np.log(values) - centre) / scale

    line = optimize.minimize(lambda line: -special.log_ndtr(signs * index(line, d)).sum(), [0, 0]).x
    return lambda values: special.ndtr(index(line, values))
