"""The analysis of a design's outputs."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import openturns as ot

from .._designs.runs import Runs
from .._designs.streams import openturns_stream
from .._plots.convergence import draw_convergence
from .._runtime.public import public
from .._runtime.types import Floats, Integers
from .._runtime.warning import warn
from .._spaces import checks
from .._spaces.domains import any_space
from .._spaces.from_openturns import is_openturns_distribution
from .._spaces.names import find_names, labels_of
from .._spaces.samples import as_outputs
from .chaos import chaos_result
from .estimate import Estimate
from .polynomials import Basis
from .surrogate import FEWEST_RUNS, Fitter, Surrogate

if TYPE_CHECKING:
    from .assisted import Assisted
    from .classical import Bounds

Marginal = int | str
Statistic = Callable[["OutputAnalysis"], Estimate]
_FEWEST_ASSISTED = 20
_LEAST_Q2, _LEAST_TAIL_Q2 = 0.5, 0.85
_SYMBOLS = {"Greater": ">", "GreaterOrEqual": ">=", "Less": "<", "LessOrEqual": "<=", "Equal": "="}
_TESTS = {">": np.greater, ">=": np.greater_equal, "<": np.less, "<=": np.less_equal, "=": np.equal}


def _symbol(operator: Any) -> str:
    if isinstance(operator, ot.ComparisonOperator):
        operator = operator.getImplementation()
    if isinstance(operator, ot.ComparisonOperatorImplementation):
        operator = _SYMBOLS.get(operator.getClassName())
    if not isinstance(operator, str) or operator not in _TESTS:
        raise TypeError('operator must be ot.Greater(), ot.Less() or the like, or ">", "<="...')
    return operator


def _check_outputs(outputs: Any, size: int) -> tuple[Floats, list[str]]:
    values = np.array(as_outputs(outputs, "The outputs").T)
    if values.shape[1] != size or not len(values):
        remedy = "Pass their transpose." if len(values) == size else "Give one row for each run."
        raise ValueError(f"There are {size} runs, but outputs of shape {values.T.shape}. {remedy}")
    names = labels_of(outputs) or [getattr(outputs, "name", "")] * len(values)
    names = [str(name or f"y{j}") for j, name in enumerate(names)]
    if len(lost := np.argwhere(~np.isfinite(values.T))):
        row, column = lost[0]
        raise ValueError(
            f"Row {row} of output {column} ({names[column]}) is NaN or infinite, as are "
            f"{len(lost) - 1} other values. Run those points again, or remove their rows from the "
            "inputs and the outputs; that biases estimates if failure depends on the inputs."
        )
    if size < 2:
        raise ValueError(f"An interval needs at least 2 runs, not {size}.")
    return values, names


@public
class OutputAnalysis:
    """Statistics of the outputs of finished runs, each with a confidence interval.

    A sparse polynomial chaos is fitted to each output that is asked for. Where it predicts runs
    that it has not seen, it narrows the interval. Where it does not, or with fewer than 20 runs,
    the classical estimate and interval are given. Each `Estimate` says which it is.

    Parameters
    ----------
    inputSample : array-like of shape (size, dimension)
        The runs: a design of any kind that samples the distribution.
    outputSample : array-like of shape (size,) or (size, outputs)
        Their outputs, all finite.
    distribution : ot.Distribution, chaospy.Distribution or ot.Sample
        The distribution of the inputs, or the pool of candidates that stands for it.
    level : float
        The confidence level of the intervals.
    resolution : float or array-like, optional
        The step to which the inputs were rounded.
    seed : int or numpy.random.Generator, optional
        A private random stream, for the folds. By default ``ot.RandomGenerator`` governs.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> model, distribution = ot.SymbolicFunction(["a", "b"], ["exp(a / 4) + b"]), ot.Normal(2)
    >>> runs = ot.LHSExperiment(distribution, 50).generate()
    >>> analysis = ot_elhs.OutputAnalysis(runs, model(runs), distribution, seed=0)
    >>> mean = analysis.computeMean()
    >>> round(mean.getValue(), 3), mean.getMethod(), mean.getHalfWidth() < 0.001
    (1.032, 'surrogate', True)
    """

    def __init__(
        self,
        inputSample: Any,
        outputSample: Any,
        distribution: Any,
        *,
        level: float = 0.95,
        resolution: Any = None,
        seed: checks.Seed = None,
    ) -> None:
        runs = Runs.check(inputSample, any_space(distribution), resolution, rows_are_points=True)
        rng = checks.check_seed(seed) or openturns_stream()
        self._start(runs, outputSample, distribution, level, int(rng.integers(2**63)))
        self._warn_of_doubts()

    def _start(self, runs: Runs, outputs: Any, domain: Any, level: float, seed: int) -> None:
        self._level = checks.check_share(level, "level")
        self._outputs, self._names = _check_outputs(outputs, runs.size)
        self._runs = Runs(runs.space, runs.points.copy(), runs.resolution)
        self._domain = ot.Distribution(domain) if is_openturns_distribution(domain) else domain
        self._seed = seed
        self._surrogates: dict[int, Surrogate] = {}
        self._latest: tuple[int, Assisted] | None = None

    def _warn_of_doubts(self) -> None:
        for doubt in self._runs.doubts(self._runs.locate()):
            warn(doubt)

    @classmethod
    def _of(cls, runs: Runs, outputs: Any, domain: Any, level: float, seed: int) -> Self:
        """Return the analysis of runs that are already checked."""
        analysis = object.__new__(cls)
        analysis._start(runs, outputs, domain, level, seed)
        return analysis

    def _of_rows(self, rows: Integers) -> Self:
        part = self._of(
            self._runs.take(rows), self._outputs.T[rows], self._domain, self._level, self._seed
        )
        part._names, part._basis = self._names, self._basis
        return part

    def __repr__(self) -> str:
        return f"OutputAnalysis of {self._runs.size:,} runs and {len(self._names):,} outputs"

    def __getstate__(self) -> dict[str, Any]:
        keys = ("_outputs", "_names", "_domain", "_level", "_seed")
        runs = {"points": self._runs.points, "resolution": self._runs.resolution}
        return {key: vars(self)[key] for key in keys} | runs

    def __setstate__(self, state: dict[str, Any]) -> None:
        runs = Runs(any_space(state["_domain"]), state["points"], state["resolution"])
        self._start(runs, state["_outputs"].T, state["_domain"], state["_level"], state["_seed"])
        self._names = state["_names"]

    @cached_property
    def _basis(self) -> Basis:
        return Basis(self._runs.space, self._seed)

    @cached_property
    def _fitter(self) -> Fitter:
        return Fitter(self._basis, self._runs.points)

    def _column(self, marginal: Marginal) -> int:
        if not isinstance(marginal, str):
            return checks.check_count(marginal, "marginal", 0, len(self._names) - 1)
        if (found := find_names(self._names, [marginal])) is None:
            raise ValueError(f"No single output is named {marginal!r}. They are {self._names}.")
        return found[0]

    def _surrogate(self, column: int) -> Surrogate | None:
        y = self._outputs[column]
        if column not in self._surrogates and len(y) >= FEWEST_RUNS and np.ptp(y) > 0:
            self._surrogates[column] = self._fitter.best(y)
        return self._surrogates.get(column)

    def _estimate(
        self,
        label: str,
        column: int,
        plain: "Bounds",
        assist: Callable[["Assisted"], "Bounds"],
        least_q2: float = _LEAST_Q2,
    ) -> Estimate:
        """Use the surrogate if it is good, narrows the interval, and agrees with the runs."""
        from .assisted import Assisted

        y, bounds, method = self._outputs[column], plain, "classical"
        surrogate = self._surrogate(column) if len(y) >= _FEWEST_ASSISTED else None
        if surrogate is not None and surrogate.q2 >= least_q2:
            if self._latest is None or self._latest[0] != column:
                self._latest = column, Assisted(self._fitter, surrogate, y, self._level)
            found = assist(self._latest[1])
            # The classical interval misses one time in twenty by itself, so it is doubled here.
            agrees = found[1] <= 2 * plain[2] - plain[0] and found[2] >= 2 * plain[1] - plain[0]
            is_narrower = found[2] - found[1] < 0.8 * (plain[2] - plain[1])
            if is_narrower and (agrees or surrogate.q2 > 0.99):
                bounds, method = found, "surrogate"
        return Estimate(label, bounds, method, self._level, len(y))

    def computeMean(self, marginal: Marginal = 0) -> Estimate:
        """Estimate the mean of the output that has this index or name."""
        from . import classical

        column = self._column(marginal)
        plain = classical.mean(self._outputs[column], self._level)
        return self._estimate(f"mean of {self._names[column]}", column, plain, lambda a: a.mean())

    def computeStandardDeviation(self, marginal: Marginal = 0) -> Estimate:
        """Estimate the standard deviation of the output that has this index or name."""
        from . import classical

        column = self._column(marginal)
        plain = classical.deviation(self._outputs[column], self._level)
        label = f"standard deviation of {self._names[column]}"
        return self._estimate(label, column, plain, lambda assisted: assisted.deviation())

    def computeProbability(
        self, operator: Any, threshold: float, marginal: Marginal = 0
    ) -> Estimate:
        """Estimate the probability that an output passes a threshold.

        Parameters
        ----------
        operator : ot.ComparisonOperator or str
            ``ot.Greater()``, ``ot.LessOrEqual()`` and the like, or ">", "<=" and the like.
        threshold : float
            The value with which the output is compared.
        marginal : int or str
            The index or the name of the output.

        Returns
        -------
        Estimate
            If no run has met the event, the interval is that of counting: a surrogate cannot
            vouch for a region in which nothing was run.
        """
        from . import classical

        column, symbol = self._column(marginal), _symbol(operator)
        threshold, y = checks.check_number(threshold, "threshold"), self._outputs[column]
        count = int(np.count_nonzero(_TESTS[symbol](y, threshold)))
        plain = classical.probability(count, len(y), self._level)
        label = f"P({self._names[column]} {symbol} {threshold:g})"

        def assist(assisted: "Assisted") -> "Bounds":
            value, lower, upper = assisted.exceedance(threshold)
            return (value, lower, upper) if ">" in symbol else (1 - value, 1 - upper, 1 - lower)

        if symbol == "=" or np.count_nonzero(y == threshold) > 1:  # The output has a mass there.
            return Estimate(label, plain, "classical", self._level, len(y))
        estimate = self._estimate(label, column, plain, assist, _LEAST_TAIL_Q2)
        if count in (0, len(y)):
            value = estimate.getValue()
            bounds = value, min(value, plain[1]), max(value, plain[2])
            return Estimate(label, bounds, estimate.getMethod(), self._level, len(y))
        return estimate

    def computeQuantile(self, probability: float, marginal: Marginal = 0) -> Estimate:
        """Estimate the value that an output stays below with this probability.

        If that is beyond every run, the interval is open on the far side.
        """
        from . import classical

        column, share = self._column(marginal), checks.check_share(probability, "probability")
        y, label = self._outputs[column], f"{100 * share:g}% quantile of {self._names[column]}"
        plain = classical.quantile(y, share, self._level)
        estimate = self._estimate(label, column, plain, lambda a: a.quantile(share), _LEAST_TAIL_Q2)
        lower = -math.inf if estimate._upper < y.min() else estimate._lower
        upper = math.inf if estimate._lower > y.max() else estimate._upper
        return Estimate(
            label, (estimate._value, lower, upper), estimate._method, self._level, len(y)
        )

    def getQ2(self) -> ot.Point:
        """Return the share of each output's variance that its surrogate predicts on unseen runs.

        It is 1 for a constant output, and NaN with fewer than 10 runs.
        """
        known = 1.0 if self._runs.size >= FEWEST_RUNS else math.nan
        surrogates = map(self._surrogate, range(len(self._names)))
        return ot.Point([known if found is None else found.q2 for found in surrogates])

    def getChaosResult(self, marginal: Marginal | None = None) -> ot.FunctionalChaosResult:
        """Return the chaos of one output or of all, as ``ot.FunctionalChaosSobolIndices`` takes it.

        It is of the output itself, even where the intervals use one of its logarithm.
        """
        columns = list(range(len(self._names))) if marginal is None else [self._column(marginal)]
        if self._runs.size < FEWEST_RUNS:
            raise ValueError(f"A chaos needs at least {FEWEST_RUNS} runs, not {self._runs.size}.")
        outputs, names = self._outputs[columns], [self._names[column] for column in columns]
        return chaos_result(self._fitter, self._runs.points, outputs, names, self._domain)

    def getOutputDescription(self) -> ot.Description:
        """Return the names of the outputs."""
        return ot.Description(self._names)

    def drawConvergence(self, statistic: Statistic | None = None, sizes: Any = None) -> ot.Graph:
        """Draw an estimate and its interval, as they were with the first runs alone.

        Parameters
        ----------
        statistic : callable, optional
            Takes an `OutputAnalysis` and returns an `Estimate`. By default, the first mean.
        sizes : sequence of int, optional
            The numbers of runs, best those at which batches ended. By default, up to eight.

        Returns
        -------
        ot.Graph
            The graph.
        """
        statistic = checks.check_callback(statistic, "statistic") or OutputAnalysis.computeMean
        size = self._runs.size
        if sizes is None:
            counts = np.geomspace(max(size / 16, min(10, size)), size, 8).round().astype(int)
        else:
            counts = np.array([checks.check_count(n, "Each size", 2, size) for n in sizes], int)
        counts = np.unique(np.append(counts[counts < size], size))
        found = [statistic(self._of_rows(np.arange(n)) if n < size else self) for n in counts]
        bounds = np.array([[e._value, e._lower, e._upper] for e in found]).T
        return draw_convergence(counts, bounds, found[-1].getName(), self._level)
