"""The analysis of a design's outputs."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np
import openturns as ot

from .._declarations.expressions import is_expression
from .._designs.streams import lasting_seed, openturns_stream
from .._runs.arrays import find_output, from_arrays, from_plain, to_plain
from .._runtime.public import public
from .._runtime.warning import warn
from .._spaces.validation import checks
from .._spaces.validation.fields import Form
from .._spaces.validation.names import are_placeholders, find_names, labels_of, stem_of
from .._spaces.validation.samples import check_points, check_resolution
from .._surrogates.fitted import FittedRuns
from .estimate import Estimate
from .estimator import Estimator
from .events import Event, check_operator
from .failures import Failures
from .prediction.handover import chaos_result
from .prediction.metamodel import as_function
from .prediction.predictor import predict_and_warn
from .prediction.result import Prediction
from .probability import Probability
from .quantile import Quantile
from .questions import Question
from .sensitivity.indices import compute_indices
from .sensitivity.result import SobolIndices
from .statistics.band import Band
from .statistics.one_output import Statistics

Marginal = int | str
Statistic = Callable[["OutputAnalysis"], Estimate]


def _by_name(part: Estimator, column: int) -> tuple[Estimator, str]:
    """Return an estimator in which an output is known by its name, as an event needs it."""
    if part.runs.names.count(name := part.runs.names[column]) > 1:
        runs = replace(part.runs, results=part.runs.results[[column]], names=[name], form=None)
        part = Estimator(runs, part.level, part.seed)
    return part, name


@public
class OutputAnalysis:
    """Statistics of the outputs of finished runs, each with a confidence interval.

    A surrogate, which blends a sparse polynomial chaos and a Gaussian process, is fitted to each
    output that is asked for. Where it predicts runs that it has not seen, it narrows the interval.
    Where it does not, or with fewer than 20 runs, the classical estimate and interval are given.
    Each `Estimate` says which it is.

    Parameters
    ----------
    inputSample : array-like of shape (size, dimension)
        The runs: a design of any kind that samples the distribution.
    outputSample : array-like or ot.ProcessSample
        Their outputs: for each run a number, several, an array of any shape, or a field.
    distribution : ot.Distribution, chaospy.Distribution or ot.Sample
        The distribution of the inputs, or the pool of candidates that stands for it.
    level : float
        The confidence level of the intervals.
    resolution : float or array-like, optional
        The step to which the inputs were rounded.
    failed : {"refuse", "exclude"}
        Whether a row with NaN is an error, or a run that crashed; see `getFailures`.
    drawnFrom : ot.Distribution, chaospy.Distribution or ot.Sample, optional
        The distribution that the runs sample, if it is not `distribution`. They are then weighted.
        A pool as `distribution` may then hold only some of the inputs, by their names.
    seed : int or numpy.random.Generator, optional
        A private random stream, for the folds. By default ``ot.RandomGenerator`` governs.

    References
    ----------
    G. Blatman and B. Sudret, "Adaptive sparse polynomial chaos expansion based on least angle
    regression", Journal of Computational Physics 230 (2011).

    C. E. Rasmussen and C. K. I. Williams, "Gaussian Processes for Machine Learning" (2006).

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

    _labels: Sequence[str] = ()  # The names of the runs' columns, if the distribution has none.
    _is_of_chaospy = False

    def __init__(
        self,
        inputSample: Any,
        outputSample: Any,
        distribution: Any,
        *,
        level: float = 0.95,
        resolution: Any = None,
        failed: str = "refuse",
        drawnFrom: Any = None,
        seed: checks.Seed = None,
    ) -> None:
        data = from_arrays(inputSample, outputSample, distribution, resolution, failed, drawnFrom)
        self._estimator = Estimator(data, level, lasting_seed(seed, openturns_stream)).warned()
        if are_placeholders(data.space.names) and not find_names(
            labels := labels_of(inputSample), data.space.names
        ):
            self._labels = labels

    @classmethod
    def _around(cls, estimator: Estimator) -> "OutputAnalysis":
        """Return the public face of runs that are already checked."""
        analysis = object.__new__(cls)
        analysis._estimator = estimator
        return analysis

    @property
    def _data(self) -> FittedRuns:
        return self._estimator.data

    def __repr__(self) -> str:
        data = self._data
        return f"OutputAnalysis of {data.runs.size:,} runs and {len(data.names):,} outputs"

    def __getstate__(self) -> dict[str, Any]:
        estimator, own = self._estimator, ("_labels", "_is_of_chaospy")
        state = to_plain(estimator.runs) | {"level": estimator.level, "seed": estimator.seed}
        return state | {key: getattr(self, key) for key in own}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = {key.removeprefix("_"): value for key, value in state.items()}
        self._labels = state.get("labels", ())
        self._is_of_chaospy = state.get("is_of_chaospy", False)
        self._estimator = Estimator(from_plain(state), state["level"], state["seed"])

    def _column(self, marginal: Marginal) -> int:
        return find_output(marginal, self._data.names)

    def _find(self, marginal: Marginal) -> tuple[Estimator, int]:
        """Return the estimator and the column of an output, or of an expression of outputs."""
        if isinstance(marginal, str) and is_expression(marginal, self._data.names):
            return Question([marginal]).parts(self._estimator)[marginal], 0
        return self._estimator, self._column(marginal)

    def _statistics(self, marginal: Marginal) -> Statistics:
        part, column = self._find(marginal)
        return part.statistics(column)

    def computeMean(self, marginal: Marginal = 0) -> Estimate:
        """Estimate the mean of an output.

        Parameters
        ----------
        marginal : int or str
            The index or the name of the output.

        Returns
        -------
        Estimate
        """
        return self._statistics(marginal).mean()

    def computeStandardDeviation(self, marginal: Marginal = 0) -> Estimate:
        """Estimate the standard deviation of an output.

        Parameters
        ----------
        marginal : int or str
            The index or the name of the output.

        Returns
        -------
        Estimate
        """
        return self._statistics(marginal).deviation()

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
            vouch for a region in which nothing was run. The aimed runs of a study count too.
        """
        symbol, threshold = check_operator(operator), checks.check_number(threshold, "threshold")
        part, name = _by_name(*self._find(marginal))
        return Probability(part, Event(name, symbol, threshold)).estimate()

    def computeQuantile(self, probability: float, marginal: Marginal = 0) -> Estimate:
        """Estimate a quantile of an output.

        Parameters
        ----------
        probability : float
            That of a smaller output, between 0 and 1.
        marginal : int or str
            The index or the name of the output.

        Returns
        -------
        Estimate
            If the quantile is beyond every run, the interval is open on the far side. The aimed
            runs of a study count too.
        """
        share, (part, column) = checks.check_share(probability, "probability"), self._find(marginal)
        if not part.runs.is_aimed.any():
            return part.statistics(column).quantile(share)
        return Quantile(*_by_name(part, column), share).estimate()

    def computeMeanBand(self) -> Band:
        """Estimate the mean of every output at once, as of a time series or a field."""
        return self._estimator.series.mean()

    def computeStandardDeviationBand(self) -> Band:
        """Estimate the standard deviation of every output at once."""
        return self._estimator.series.deviation()

    def computeQuantileBand(self, probability: float) -> Band:
        """Estimate a quantile of every output at once.

        Parameters
        ----------
        probability : float
            That of a smaller output, between 0 and 1.

        Returns
        -------
        Band
        """
        return self._estimator.series.quantile(checks.check_share(probability, "probability"))

    def computeSobolIndices(
        self,
        marginal: Marginal | None = 0,
        *,
        groups: Mapping[str, Sequence[Marginal]] | None = None,
    ) -> SobolIndices:
        """Tell which inputs matter, by Sobol' indices with confidence intervals.

        They need no further run, but at least 20. A poor surrogate gives wide intervals.

        Parameters
        ----------
        marginal : int, str or None
            The index or the name of the output. None aggregates all of them, each weighted by its
            variance.
        groups : dict, optional
            Lists of inputs, by name or index, that share one index under the key's name. The other
            inputs keep their own.

        Returns
        -------
        SobolIndices
            The indices. For dependent inputs they are Var E[Y | X] and E Var[Y | the others], over
            the variance.
        """
        part, column = (self._estimator, None) if marginal is None else self._find(marginal)
        return compute_indices(part.data, column, groups)

    def computePrediction(self, points: Any, marginal: Marginal | None = 0) -> Prediction:
        """Predict what runs at some points would give, with intervals that include any noise.

        The intervals are calibrated on runs left out of the fit, and are wider where runs are
        sparse. A point that is outside what the runs cover, or where runs crash, is flagged, and
        the call then gives one warning.

        Parameters
        ----------
        points : array-like of shape (size, dimension)
            The inputs. Columns that have names are matched by name.
        marginal : int, str or None
            The index or the name of the output. None gives all of them, as for a series.

        Returns
        -------
        Prediction
            It has one entry for each point; with None, in the shape of one run's outputs.
        """
        data, names = self._data, self._data.names
        columns = range(len(names)) if marginal is None else [self._column(marginal)]
        space = copy(data.tried.space)
        if self._labels and not find_names(labels_of(points), space.names):
            space.names = tuple(self._labels)
        x = check_points(points, space)
        if self._is_of_chaospy and len(x) == x.shape[1] > 1:
            warn(
                "Each row is taken for a point. If each column is one, as in chaospy, pass its .T."
            )
        steps = check_resolution(None, x, rows_are_points=True)
        bounds, flags = predict_and_warn(self._estimator.predictor, x, columns, steps)
        shape = (data.form or Form([len(names)])).shape if marginal is None else []
        name = stem_of(names) if marginal is None else names[columns[0]]
        return Prediction(name, bounds.reshape(3, len(flags), *shape), flags, data.level)

    def getMetaModel(self) -> ot.Function:
        """Return the predictor of `computePrediction` as a function of OpenTURNS.

        It has every output and a gradient, and can be pickled. It cannot tell where it is
        extrapolating, so check a point that matters, such as an optimum, with `computePrediction`.

        Returns
        -------
        ot.Function
            The function of the inputs, in their own units.
        """
        return as_function(self._estimator.predictor)

    def getFailures(self) -> Failures:
        """Return the share of the runs that crashed, and the inputs on which crashes depend.

        If it depends on any, every estimate is among the runs that succeed, and says so.
        """
        return Failures(self._data)

    def getEffectiveSize(self) -> float:
        """Return the number of independent runs that these are worth, given groups and weights."""
        return self._data.weighting.count

    def getQ2(self) -> ot.Point:
        """Return the share of each output's variance that its surrogate predicts on unseen runs.

        These are the surrogates of `getMetaModel`. It is 1 for a constant output,
        and NaN with fewer than 10 runs.
        """
        return ot.Point([*map(self._data.together.q2, range(len(self._data.names)))])

    def getChaosResult(self, marginal: Marginal | None = None) -> ot.FunctionalChaosResult:
        """Return a chaos of the outputs, as ``ot.FunctionalChaosSobolIndices`` takes it.

        Parameters
        ----------
        marginal : int or str, optional
            The index or the name of one output. By default, all.

        Returns
        -------
        ot.FunctionalChaosResult
            Where the surrogate is of another kind, the chaos is fitted to that. If it then falls
            short of `getQ2`, a warning gives its own score.
        """
        data = self._data
        return chaos_result(data if marginal is None else data.alone(self._column(marginal)))

    def getOutputDescription(self) -> ot.Description:
        """Return the names of the outputs."""
        return ot.Description(self._data.names)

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
        if sizes is not None:
            most = self._data.runs.size
            sizes = np.array([checks.check_count(n, "Each size", 2, most) for n in sizes], int)
        return self._estimator.draw_convergence(lambda part: statistic(self._around(part)), sizes)
