"""The chaospy-style interface, on arrays of shape (dimension, size).

A ``domain`` is a dimension for the unit cube, bounds ``(lower, upper)``, or a distribution of
chaospy or OpenTURNS. With ``seed=None``, ``numpy.random.seed`` governs. These functions return
plain arrays, so they report a design that is not strict, or a search that stopped early, with a
`ot_elhs.DesignWarning`.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ._designs import expand
from ._designs.boslhs import Boslhs
from ._designs.design import Design, Job, describe_repeats, in_percent
from ._designs.optimal import OptimalBase
from ._designs.pool import PoolExpansion
from ._designs.reuse import Candidates, Reuse
from ._designs.runs import Runs
from ._designs.streams import lasting_seed, numpy_stream
from ._estimates.analysis import OutputAnalysis
from ._estimates.estimator import Estimator
from ._estimates.event_analysis import ReliabilityAnalysis, analyse_runs
from ._estimates.events import check_question
from ._runs.arrays import from_arrays
from ._runtime.types import Floats, Integers
from ._runtime.warning import warn, warn_of
from ._spaces.hosts.from_chaospy import domain_space
from ._spaces.pools import check_pool
from ._spaces.validation.checks import Seed, check_seed

__all__ = [
    "analyse_event",
    "analyse_outputs",
    "boslhs_samples",
    "compute_grade",
    "expand_samples",
    "fit_chaos",
    "optimal_samples",
    "pool_samples",
    "predict_grades",
    "register_rules",
    "reuse_samples",
]

_Callback = Callable[[float], object] | None


def _runs(samples: Any, domain: Any, resolution: Any, latin: str) -> Runs:
    return Runs.check(samples, domain_space(domain, latin), resolution, rows_are_points=False)


def _estimator(
    samples: Any, evaluations: Any, domain: Any, seed: Seed, level: float = 0.95, *options: Any
) -> Estimator:
    runs = from_arrays(samples, evaluations, domain, *options, rows_are_points=False)
    return Estimator(runs, level, lasting_seed(seed, numpy_stream)).warned()


def _draw(job: Job, seed: Seed, progress: _Callback) -> Design:
    rng = check_seed(seed) or numpy_stream()
    warn_of(job.warnings())
    design = job.draw(rng, in_percent(progress))
    if design.grade < 1:
        advice = "; predict_grades compares sizes" if design.pool_rows is None else " in the pool"
        warn(f"The design is {design.describe_grade()}{advice}.")
    if message := design.describe_search():
        warn(f"The design is strict; {message}.")
    if design.repeats:
        warn(f"{describe_repeats(design.repeats)}: each point needs only one run.")
    return design


def expand_samples(
    samples: Any,
    domain: Any,
    added: int,
    *,
    criterion: Any = "smooth",
    voids: str = "balanced",
    latin: str = "independent",
    iterations: int | None = None,
    resolution: Any = None,
    progress: _Callback = None,
    seed: Seed = None,
) -> Floats:
    """Add any number of points to samples that have been run, keeping all of them.

    Parameters
    ----------
    samples : array-like of shape (dimension, size)
        The finished runs, Latin or not.
    domain : int, bounds or distribution
        The space of the inputs.
    added : int
        The number of points to add.
    criterion : {"smooth", "wraparound", "c2", "phip", "mindist"} or None
        The criterion that the pairing of the new coordinates improves.
    voids : {"balanced", "random"}
        Which empty strata to fill when there are more than needed.
    latin : {"independent", "marginals"}
        Where dependent inputs are Latin: in the independent space, or in each variable's own
        marginal.
    iterations : int, optional
        The number of moves to propose. The default takes about two seconds at most.
    resolution : float or array-like, optional
        The step to which the old values were rounded: one number, one for each variable, or one
        for each value.
    progress : callable, optional
        Called with the percentage done.
    seed : int or numpy.random.Generator, optional
        A private random stream.

    Returns
    -------
    numpy.ndarray of shape (dimension, size + added)
        The old samples, unchanged, and then the new ones.

    Examples
    --------
    >>> import chaospy
    >>> from ot_elhs.chaospy import expand_samples
    >>> distribution = chaospy.J(chaospy.Normal(5, 0.5), chaospy.Uniform(0, 2))
    >>> samples = distribution.sample(20, rule="latin_hypercube", seed=0)
    >>> expand_samples(samples, distribution, 40, seed=0).shape
    (2, 60)
    """
    job = expand.LatinExpansion(
        _runs(samples, domain, resolution, latin), added, criterion, voids, iterations
    )
    return _draw(job, seed, progress).points


def reuse_samples(
    samples: Any,
    domain: Any,
    size: int,
    *,
    criterion: Any = "smooth",
    mandatory: Iterable[int] = (),
    time_limit: float = 10.0,
    latin: str = "independent",
    iterations: int | None = None,
    discard_outside: bool = False,
    resolution: Any = None,
    progress: _Callback = None,
    seed: Seed = None,
) -> tuple[Floats, Integers]:
    """Build a strict Latin hypercube that keeps as many of the samples as possible.

    Parameters
    ----------
    samples : array-like of shape (dimension, runs)
        The finished runs, of any kind.
    size : int
        The size of the design: below, at or above the number of runs.
    mandatory : sequence of int
        Runs that must be kept.
    time_limit : float
        The seconds that the choice of runs may take.
    discard_outside : bool
        Whether runs outside the support are discarded or refused.
    domain, criterion, latin, iterations, resolution, progress, seed
        As for `expand_samples`.

    Returns
    -------
    design : numpy.ndarray of shape (dimension, size)
        The kept samples, unchanged, and then the new ones.
    kept : numpy.ndarray of int
        The positions in `samples` of the kept ones, in increasing order.

    Examples
    --------
    >>> from ot_elhs.chaospy import reuse_samples
    >>> design, kept = reuse_samples([[0.1, 0.15, 0.9]], 1, 4, mandatory=[1], seed=0)
    >>> design.shape, kept.tolist()
    ((1, 4), [1, 2])
    """
    runs = _runs(samples, domain, resolution, latin)
    candidates = Candidates(runs, mandatory, discard_outside, "discard_outside=True")
    design = _draw(Reuse(candidates, size, criterion, time_limit, iterations), seed, progress)
    return design.points, design.kept


def boslhs_samples(
    size: int,
    domain: Any,
    *,
    random_shift: bool = True,
    criterion: Any = None,
    latin: str = "independent",
    iterations: int | None = None,
    progress: _Callback = None,
    seed: Seed = None,
) -> Floats:
    """Draw a binning optimal symmetric Latin hypercube, in any dimension.

    Parameters
    ----------
    size : int
        A power of two, at least twice the dimension. For any other size, expand the result.
    random_shift : bool
        Whether points lie at random in their cells, or at the centres.
    criterion : {"smooth", "c2", "wraparound", "phip", "mindist"} or None
        A criterion to improve by exchanging octants.
    domain, latin, iterations, progress, seed
        As for `expand_samples`.

    Returns
    -------
    numpy.ndarray of shape (dimension, size)
        The design.

    Examples
    --------
    >>> from ot_elhs.chaospy import boslhs_samples
    >>> boslhs_samples(16, 3, seed=0).mean(axis=1).round(12).tolist()
    [0.5, 0.5, 0.5]
    """
    job = Boslhs(domain_space(domain, latin), size, random_shift, criterion, iterations)
    return _draw(job, seed, progress).points


def optimal_samples(
    size: int,
    domain: Any,
    *,
    criterion: Any = "c2",
    engine: str | None = None,
    random_shift: bool = True,
    latin: str = "independent",
    iterations: int | None = None,
    progress: _Callback = None,
    seed: Seed = None,
) -> Floats:
    """Draw a Latin hypercube optimised for a space-filling criterion.

    Parameters
    ----------
    size : int
        The number of points.
    criterion : {"c2", "phip", "mindist", "smooth", "wraparound"} or None
        The criterion. Only the native engine has "smooth" and "wraparound".
    engine : {"openturns", "montecarlo", "native"}, optional
        The optimiser; see `ot_elhs.OptimalBaseExperiment`. "native" is much the fastest.
    random_shift : bool
        Whether points lie at random in their cells, or at the centres.
    domain, latin, iterations, progress, seed
        As for `expand_samples`.

    Returns
    -------
    numpy.ndarray of shape (dimension, size)
        The design.

    Examples
    --------
    >>> from ot_elhs.chaospy import optimal_samples
    >>> optimal_samples(10, ([0, 0], [1, 5]), engine="native", seed=0).shape
    (2, 10)
    """
    job = OptimalBase(
        domain_space(domain, latin), size, criterion, engine, random_shift, iterations
    )
    return _draw(job, seed, progress).points


def pool_samples(
    samples: Any,
    pool: Any,
    added: int,
    *,
    resolution: Any = None,
    progress: _Callback = None,
    seed: Seed = None,
) -> Floats:
    """Add candidates from a pool, so that old and new samples together stand for it.

    Parameters
    ----------
    samples : array-like of shape (dimension, size)
        The finished runs, which need not be in the pool. Give ``[]`` or None to start.
    pool : array-like of shape (dimension, candidates)
        The candidates, such as a posterior sample or the feasible points.
    added : int
        The number of points to add. None is taken twice, nor one that has been run.
    resolution, progress, seed
        As for `expand_samples`.

    Returns
    -------
    numpy.ndarray of shape (dimension, size + added)
        The old samples, unchanged, and then the new ones.

    Examples
    --------
    >>> from ot_elhs.chaospy import pool_samples
    >>> sorted(pool_samples([[2.0]], [[1.0, 2.0, 2.0, 2.0, 5.0, 5.0]], 1, seed=0)[0].tolist())
    [2.0, 5.0]
    """
    space = check_pool(pool, rows_are_points=False)
    runs = Runs.check([] if samples is None else samples, space, resolution, rows_are_points=False)
    return _draw(PoolExpansion(runs, added), seed, progress).points


def analyse_outputs(
    samples: Any,
    evaluations: Any,
    domain: Any,
    *,
    level: float = 0.95,
    resolution: Any = None,
    failed: str = "refuse",
    drawn_from: Any = None,
    seed: Seed = None,
) -> OutputAnalysis:
    """Estimate statistics of the outputs, each with a confidence interval.

    Parameters
    ----------
    samples : array-like of shape (dimension, size)
        The finished runs.
    evaluations : array-like of shape (size, ...)
        Their outputs, as ``chaospy.fit_regression`` takes them.
    domain : int, bounds or distribution
        The space of the inputs. For a pool, give ``openturns.Sample(pool.T)``.
    level : float
        The confidence level of the intervals.
    failed, drawn_from
        As ``failed`` and ``drawnFrom`` of `ot_elhs.OutputAnalysis`.
    resolution, seed
        As for `expand_samples`.

    Returns
    -------
    ot_elhs.OutputAnalysis
        The analysis.

    Examples
    --------
    >>> from ot_elhs.chaospy import analyse_outputs, optimal_samples
    >>> x = optimal_samples(40, 2, criterion="smooth", seed=0)
    >>> round(analyse_outputs(x, x[0] * x[1], 2, seed=0).computeMean().getValue(), 6)
    0.25
    """
    options = seed, level, resolution, failed, drawn_from
    analysis = OutputAnalysis._around(_estimator(samples, evaluations, domain, *options))
    analysis._is_of_chaospy = True
    return analysis


def fit_chaos(samples: Any, evaluations: Any, domain: Any, *, seed: Seed = None) -> Any:
    """Fit a sparse polynomial chaos, with its degree and its terms chosen from the runs.

    A warning gives its Q2 if that is poor, or clearly below that of `analyse_outputs`' predictor,
    which need not be a polynomial.

    Parameters
    ----------
    samples, evaluations, domain, seed
        As for `analyse_outputs`.

    Returns
    -------
    numpoly.ndpoly
        A polynomial of q0, q1 and so on, in the inputs' own units and in the shape of one run's
        outputs, as ``chaospy.fit_regression`` returns. ``chaospy.E``, ``Std`` and ``Sens_t``
        take it.

    References
    ----------
    G. Blatman and B. Sudret, "Adaptive sparse polynomial chaos expansion based on least angle
    regression", Journal of Computational Physics 230 (2011).

    Examples
    --------
    >>> import chaospy
    >>> from ot_elhs.chaospy import fit_chaos
    >>> domain = chaospy.J(chaospy.Normal(5, 0.5), chaospy.Uniform(1, 3))
    >>> x = domain.sample(30, rule="latin_hypercube", seed=0)
    >>> polynomial = fit_chaos(x, x[0] * x[1], domain, seed=0)
    >>> round(float(chaospy.E(polynomial, domain)), 6)
    10.0
    """
    from ._estimates.prediction.chaospy_polynomial import as_polynomial

    data = _estimator(samples, evaluations, domain, seed).data
    return as_polynomial(data, np.shape(evaluations)[1:])


def analyse_event(
    samples: Any,
    evaluations: Any,
    domain: Any,
    operator: Any = None,
    threshold: float | None = None,
    *,
    fails_when: str | None = None,
    marginal: int | str = 0,
    quantile: float | None = None,
    parameter: int | str | None = None,
    target: float | None = None,
    least_probability: float | None = None,
    level: float = 0.95,
    resolution: Any = None,
    drawn_from: Any = None,
    previous: ReliabilityAnalysis | None = None,
    seed: Seed = None,
) -> ReliabilityAnalysis:
    """Estimate the probability of a rare event from runs that may lie anywhere.

    Parameters
    ----------
    samples, evaluations, domain, level, resolution, drawn_from, seed
        As for `analyse_outputs`. NaN marks a run that crashed.
    operator : str, optional
        For an event of one limit: ">", ">=", "<" or "<=".
    threshold : float, optional
        The value with which the output is then compared.
    fails_when : str, optional
        In their place, any condition, such as ``"y0 > 6 or y1 < X0 or crashed"``. The inputs are
        X0, X1 and so on, and outputs that have no name y0, y1 and so on.
    marginal : int or str
        The index or the name of the output that is compared with `threshold`, or whose quantile is
        sought.
    quantile, parameter, target, least_probability
        A far quantile in the place of the event, or an input that is chosen, such as ``"X2"`` or 2;
        see `ot_elhs.ReliabilityAnalysis`.
    previous : ot_elhs.ReliabilityAnalysis, optional
        The analysis that proposed the latest runs. Without it no answer is confirmed.

    Returns
    -------
    ot_elhs.ReliabilityAnalysis
        The analysis. Its ``proposePoints`` gives one row for each point: transpose that.

    Examples
    --------
    >>> import chaospy, numpy as np
    >>> from ot_elhs.chaospy import analyse_event
    >>> domain = chaospy.Iid(chaospy.Normal(), 2)
    >>> x = domain.sample(20, seed=0)
    >>> np.transpose(analyse_event(x, x[0] + x[1], domain, ">", 6, seed=0).proposePoints(10)).shape
    (2, 10)
    """
    more = quantile, parameter, target, least_probability
    question = check_question(operator, threshold, marginal, fails_when, *more)
    given = samples, evaluations, domain, resolution, "exclude", drawn_from
    runs = from_arrays(*given, rows_are_points=False, is_sample=False)
    return analyse_runs(runs, question, level, lasting_seed(seed, numpy_stream), previous)


def register_rules() -> None:
    """Add the rules "boslhs" and "optimal_lhs" to chaospy, for this process.

    "optimal_lhs" is `optimal_samples` with "c2" and the native engine, which takes any size.

    Examples
    --------
    >>> import chaospy
    >>> from ot_elhs.chaospy import register_rules
    >>> register_rules()
    >>> chaospy.Iid(chaospy.Normal(), 3).sample(256, rule="boslhs").shape
    (3, 256)
    """
    from chaospy.distributions.sampler import generator

    rules = {
        "boslhs": lambda order, dim: boslhs_samples(order, dim),
        "optimal_lhs": lambda order, dim: optimal_samples(order, dim, engine="native"),
    }
    generator.SAMPLER_FUNCTIONS.update(rules)
    generator.SAMPLER_NAMES.update({name: name for name in rules})


def compute_grade(
    samples: Any,
    domain: Any,
    strata: int | None = None,
    *,
    latin: str = "independent",
    resolution: Any = None,
) -> float:
    """Return the share of strata that hold a point: 1 for a strict Latin hypercube.

    Parameters
    ----------
    strata : int, optional
        The number of strata of each variable. By default, the number of points.
    samples, domain, latin, resolution
        As for `expand_samples`.

    Returns
    -------
    float
        The grade, from 0 to 1.

    Examples
    --------
    >>> from ot_elhs.chaospy import compute_grade
    >>> compute_grade([[1, 2, 6, 9]], (0, 10))
    0.75
    """
    return expand.compute_grade(_runs(samples, domain, resolution, latin), strata)


def predict_grades(
    samples: Any, domain: Any, added: Any, *, latin: str = "independent", resolution: Any = None
) -> Floats:
    """Return the grade that each expansion would have, without drawing it.

    Parameters
    ----------
    added : sequence of int
        The numbers of points to add.
    samples, domain, latin, resolution
        As for `expand_samples`.

    Returns
    -------
    numpy.ndarray
        One grade for each size.

    Examples
    --------
    >>> from ot_elhs.chaospy import predict_grades
    >>> predict_grades([[0.4, 0.6]], 1, [1, 2]).round(3).tolist()
    [0.667, 1.0]
    """
    return expand.predict_grades(_runs(samples, domain, resolution, latin), added)
