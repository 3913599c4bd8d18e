"""What a sequential study has found so far."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import openturns as ot

from .._designs.design import describe_grade
from .._designs.expand import compute_grade
from .._designs.runs import Runs
from .._designs.streams import lasting_seed, openturns_stream
from .._estimates.analysis import OutputAnalysis, Statistic
from .._estimates.estimate import TooEarlyError
from .._estimates.estimator import Estimator
from .._estimates.event_analysis import ReliabilityAnalysis, analyse_runs, analysis_of
from .._estimates.events import check_question
from .._estimates.questions import Item, Question
from .._estimates.subject import Subject
from .._runs.journal.run import Run, as_run_set, points_of, runs_from_plain, runs_to_plain
from .._runs.run_set import RunSet
from .._runtime.public import public
from .._runtime.spelling import listed
from .._runtime.types import Floats
from .._runtime.warning import warn_of
from .._spaces.hosts.domains import any_space, names_of, own_copy, space_of
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.validation.fields import Form
from .._spaces.validation.samples import check_resolution

SEED = 0  # Of every analysis of a study, so that its journal gives the same numbers later.
_OF_SUBJECT = "operator", "threshold", "marginal", "failsWhen", "quantile"
_OF_DEPTH = "target", "leastProbability"  # Either takes the place of both in the study's own.
_ASKING = *_OF_SUBJECT, "parameter", *_OF_DEPTH  # The arguments of `check_question`, in order.
CAUSES = {
    "runs": "stopped by the budget of runs",
    "time": "stopped by the time limit",
    "criterion": "stopped by the criterion",
    "failures": "stopped because too many runs crashed in a row",
    "exhausted": "stopped because every possible point was run",
    "unreached": "stopped because no run could be made to meet the event",
    "outside": "stopped because the curve does not cross the target in the parameter's range",
    "": "not finished",
}


class StudyResult:
    """The runs of any study. Those that were aimed at an event are no part of its sample."""

    # Older pickles lack these.
    _form: dict[str, Any] | None = None
    _asked: dict[str, Any] | None = None  # The study's question.
    _mixture = ""  # A warning that its runs come from several versions of a model.

    def __init__(
        self, distribution: Any, runs: Sequence[Run], output_names: Sequence[str], stop_reason: str
    ) -> None:
        ordered, self._stop_reason = sorted(runs, key=lambda run: run.number), stop_reason
        self._distribution, self._output_names = distribution, list(output_names)
        self._good = [run for run in ordered if run.status == "ok"]
        self._failed = [run for run in ordered if run.status == "failed"]

    def __getstate__(self) -> dict[str, Any]:
        state = {key: value for key, value in vars(self).items() if key != "_runs"}
        return state | {key: runs_to_plain(state[key]) for key in ("_good", "_failed")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (runs := state.pop("_runs", None)) is not None:  # Format 3 may have one list.
            state["_good"] = [run for run in runs if run["status"] == "ok"]
            state["_failed"] = [run for run in runs if run["status"] == "failed"]
        vars(self).update(state, **{k: runs_from_plain(state[k]) for k in ("_good", "_failed")})

    def _inputs(self, runs: list[Run]) -> ot.Sample:
        names = names_of(self._distribution)
        return to_sample(points_of(runs, len(names)), names)

    def _every_run(self) -> list[Run]:
        return sorted([*self._good, *self._failed], key=lambda run: run.number)

    @cached_property
    def _runs(self) -> RunSet:
        form, space = Form(**self._form) if self._form else None, any_space(self._distribution)
        given = self._every_run(), self._output_names, space
        return as_run_set(*given, domain=self._distribution, form=form)

    def _share_fits(self, earlier: "StudyResult | None") -> None:
        """Take what has been fitted for an earlier result of one study, if it has the same runs."""
        if earlier is None or "_runs" not in vars(earlier):
            return
        own, other = (([*map(id, x._every_run())], x._output_names) for x in (self, earlier))
        if own == other and self._distribution is earlier._distribution:
            self._runs = earlier._runs

    def _ask(self) -> Question:
        return Question.from_plain(self._asked or {})

    def _estimator(self, level: float | None = None) -> Estimator:
        return Estimator(self._runs, self._ask().level if level is None else level, SEED)

    def _items(self, question: Question) -> list[Item]:
        """Return the answers by which a study is judged."""
        if len(self._good) < 2:
            raise TooEarlyError("too few runs have succeeded")
        return question.answer(self._estimator(question.level))

    def _own_question(self) -> Question:
        if not ((asked := self._ask()).event or (asked.is_aimed and asked.quantile)):
            raise TypeError(
                "This study was not asked about one event. Name it by an operator and a threshold, "
                "or by failsWhen."
            )
        return asked

    def _own_subject(self) -> Subject:
        return self._own_question().subject(self._estimator())

    def _warn(self, question: Question) -> None:
        """Warn of runs of several versions, and of a parameter that is taken for random."""
        warn_of(filter(None, [self._mixture]))
        with suppress(TooEarlyError):
            warn_of(filter(None, [question.describe_averaging(self._ask(), self._runs.space)]))

    def getOutputAnalysis(self, *, level: float | None = None) -> OutputAnalysis:
        """Return the analysis of the outputs, with a fixed seed.

        Means and the like come from the runs that were not aimed, those that crashed included.
        Probabilities, quantiles and predictions use all the runs.

        Parameters
        ----------
        level : float, optional
            The confidence level. By default it is the study's, or else 0.95.
        """
        self._warn(Question())
        return OutputAnalysis._around(self._estimator(level).warned())

    def getReliabilityAnalysis(
        self, operator: Any = None, threshold: Any = None, **options: Any
    ) -> ReliabilityAnalysis:
        """Return the analysis of an event from all the runs, aimed or not.

        Parameters
        ----------
        operator, threshold, **options
            As for `ReliabilityAnalysis`, such as ``failsWhen`` or ``marginal``. With no event, it
            is the one that the study was asked about, with its parameter and its target.
        """
        given = {"operator": operator, "threshold": threshold} | options
        options = {key: x for key, x in given.items() if x is not None or key not in _ASKING}
        if not options:
            self._warn(self._own_question())
            return analysis_of(self._own_question(), self._own_subject())
        if not options.keys() & _OF_SUBJECT:
            own = self._own_question().to_arguments()
            if options.keys() & _OF_DEPTH:
                own = {key: x for key, x in own.items() if key not in _OF_DEPTH}
            options = own | options
        asked = [options.pop(key, 0 if key == "marginal" else None) for key in _ASKING]
        level, seed = options.pop("level", self._ask().level), options.pop("seed", SEED)
        runs, previous = self._runs, options.pop("previous", None)
        if (steps := options.pop("resolution", None)) is not None:
            steps = check_resolution(steps, runs.tried.points, rows_are_points=True)
            runs = replace(runs, tried=replace(runs.tried, resolution=steps))
        if options:
            raise TypeError(f"getReliabilityAnalysis takes no argument {listed([*options])}.")
        seed = lasting_seed(seed, openturns_stream)
        analysis = analyse_runs(runs, check_question(*asked), level, seed, previous)
        self._warn(analysis._question)
        return analysis

    def _count_runs(self) -> str:
        aimed = sum(run.is_aimed for run in self._every_run())
        return f"{len(self._every_run())} runs ({aimed} aimed, {len(self._failed)} crashed)"

    def getDistribution(self) -> Any:
        """Return the distribution of the inputs, in the library in which it was given."""
        domain = self._distribution
        if hasattr(domain, "space"):  # Constraints leave a region, which a large sample stands for.
            return to_sample(domain.space.pool, domain.space.names)
        return own_copy(domain)

    def getInputSample(self) -> ot.Sample:
        """Return the inputs of the runs that succeeded."""
        return self._inputs(self._good)

    def getOutputSample(self) -> ot.Sample:
        """Return the outputs of the runs that succeeded, each as one flat row."""
        names = self._output_names or ["y0"]
        outputs = np.array([run.outputs for run in self._good]).reshape(len(self._good), len(names))
        return to_sample(outputs.T, names)

    def getAimedIndices(self) -> ot.Indices:
        """Return the rows of those samples that were aimed at an event."""
        return ot.Indices([row for row, run in enumerate(self._good) if run.is_aimed])

    def getFailedInputSample(self) -> ot.Sample:
        """Return the inputs of the runs that raised an exception or gave no finite output."""
        return self._inputs(self._failed)

    def getFailureMessages(self) -> list[str]:
        """Return what went wrong in each crashed run."""
        return [run.message for run in self._failed]


@public
class SequentialResult(StudyResult):
    """The runs of a `SequentialLHSAlgorithm`, in the order in which they were planned.

    Examples
    --------
    >>> import openturns as ot, ot_elhs
    >>> study = ot_elhs.SequentialLHSAlgorithm(sum, ot.Normal(2), 8, maximumRuns=16, seed=0)
    >>> study.run()
    >>> print(study.getResult())
    16 runs (0 crashed), a strict Latin hypercube (grade 1); stopped by the budget of runs
    """

    _latin, _ahead, _holdup = "independent", 0, ""  # Older pickles lack these.

    def __init__(
        self,
        distribution: Any,
        runs: Sequence[Run],
        output_names: Sequence[str],
        stop_reason: str,
        latin: str = "independent",
        form: Form | None = None,
        ahead: int = 0,
        holdup: str = "",
    ) -> None:
        super().__init__(distribution, runs, output_names, stop_reason)
        self._latin, self._ahead, self._holdup = latin, ahead, holdup
        self._form = None if form is None else vars(form)

    def __repr__(self) -> str:
        return self._summary()

    def _summary(self) -> str:
        cause = CAUSES[self._stop_reason]
        if self._holdup:
            cause += f" while {self._holdup}"
        if self._ahead:
            cause += f"; {self._ahead} more runs were made ahead"
        counts = f"{len(self._good) + len(self._failed)} runs ({len(self._failed)} crashed)"
        if not self._good:
            return f"{counts}, so there is no design; {cause}"
        if not self._failed:
            return f"{counts}, {describe_grade(self.getGrade())}; {cause}"
        # One gap shifts every stratum, so the successes' grade would alarm for nothing.
        space = space_of(self._distribution, self._latin)
        tried = Runs(space, points_of([*self._good, *self._failed], space.dimension), None)
        return f"{counts}, together {describe_grade(compute_grade(tried))}; {cause}"

    def _shaped(self) -> tuple[Form, Floats]:
        rows = np.array(self.getOutputSample())
        return (Form(**self._form) if self._form else Form([rows.shape[1]])), rows

    def getOutputArray(self) -> Floats:
        """Return the outputs of the runs that succeeded, each in the shape that the model gave."""
        return Form.as_array(*self._shaped())

    def getOutputProcessSample(self) -> ot.ProcessSample:
        """Return the outputs as fields: on the model's mesh, or else on steps counted from 0."""
        return Form.as_process_sample(*self._shaped())

    def getAnalysis(self, *, level: float = 0.95) -> OutputAnalysis:
        """Return the same as `getOutputAnalysis`, by default at 95% whatever the study's level."""
        return self.getOutputAnalysis(level=level)

    def getHoldup(self) -> str:
        """Say what kept a `PrecisionCriterion` from being met at the last batch, if anything."""
        return self._holdup

    def drawConvergence(self, statistic: Statistic | None = None) -> ot.Graph:
        """Draw an estimate and its interval after some of the batches; see `OutputAnalysis`."""
        sizes = [size for size in self.getSizeHistory() if size > 1]
        return self.getAnalysis().drawConvergence(statistic, sizes[:: 1 + len(sizes) // 12])

    def getSizeHistory(self) -> ot.Indices:
        """Return the number of successful runs after each batch that had any."""
        counts = np.unique([run.batch for run in self._good], return_counts=True)[1]
        return ot.Indices(np.cumsum(counts).tolist())

    def getMeanHistory(self) -> ot.Sample:
        """Return the mean of the outputs at each size of `getSizeHistory`."""
        outputs, sizes = self.getOutputSample(), np.array(self.getSizeHistory(), dtype=int)
        means = np.cumsum(np.array(outputs), axis=0)[sizes - 1].T / sizes
        return to_sample(means, outputs.getDescription())

    def getGrade(self) -> float:
        """Return the grade of the runs that succeeded; 0 if none did.

        One crash lowers it much, as all the strata then shift, but costs next to no accuracy.
        """
        space = space_of(self._distribution, self._latin)
        runs = Runs(space, points_of(self._good, space.dimension), None)
        return compute_grade(runs) if self._good else 0.0

    def getStopReason(self) -> str:
        """Return "criterion", "runs", "time", "failures" or "exhausted"; empty while unfinished."""
        return self._stop_reason
