"""Open a journal in Python, with no model and no declarations."""

import os
from pathlib import Path
from typing import Any

import openturns as ot

from .._estimates.analysis import OutputAnalysis
from .._estimates.reliability.analysis import ReliabilityAnalysis
from .._runtime.public import public
from .._runtime.warning import warn
from .._spaces.hosts.domains import any_space, space_of
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.space import Space
from .._spaces.validation.fields import Form
from .run import Run
from .storage.declared import Region, recall_inputs
from .storage.journal import Journal
from .storage.ledger import good_versions
from .storage.record import Record, describe_mixture
from .study import check_domain
from .study_result import SEED, SequentialResult, outputs_of


@public
class StoredResult(SequentialResult):
    """The runs of a journal, as `loadStudy` returns them.

    The samples hold every run that succeeded. Those that were aimed at an event are no sample of
    the distribution, so `getAnalysis` uses them for predictions alone.

    Examples
    --------
    >>> import os, tempfile, openturns as ot, ot_elhs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     journal = os.path.join(folder, "runs.csv")
    ...     options = dict(maximumRuns=20, journal=journal, seed=0)
    ...     ot_elhs.SequentialLHSAlgorithm(sum, ot.Normal(2), 20, **options).run()
    ...     result = ot_elhs.loadStudy(journal)
    >>> print(result)
    20 runs (0 aimed, 0 crashed) of y0
    >>> round(result.getReliabilityAnalysis(">", 2).computeProbability().getValue(), 2)
    0.08
    """

    _mixture = ""
    _Region = Region  # Pickles name it here, where it can stay for ever.

    def __repr__(self) -> str:
        names = ", ".join(self._output_names[:8]) + " and more" * (len(self._output_names) > 8)
        return f"{self._count_runs()} of {names or 'no output'}"

    def _sample(self) -> SequentialResult:
        runs = [run for run in self._every_run() if not run.is_aimed]
        form = Form(**self._form) if self._form else None
        return SequentialResult(self._distribution, runs, self._output_names, "", self._latin, form)

    def _warn_of_mixture(self) -> None:
        if self._mixture:
            warn(self._mixture)

    def getAnalysis(self, *, level: float = 0.95) -> OutputAnalysis:
        """Return the analysis of the runs that were not aimed, those that crashed included."""
        self._warn_of_mixture()
        return super().getAnalysis(level=level)

    def getReliabilityAnalysis(
        self, operator: Any = None, threshold: Any = None, **options: Any
    ) -> ReliabilityAnalysis:
        """Return the analysis of an event from all the runs, aimed or not.

        Parameters
        ----------
        operator, threshold, **options
            As for `ReliabilityAnalysis`, such as ``failsWhen`` or ``marginal``.
        """
        self._warn_of_mixture()
        runs, names = self._every_run(), self._output_names or ["y0"]
        outputs = to_sample(outputs_of(runs, len(names)), names)
        options.setdefault("seed", SEED)
        analysis = ReliabilityAnalysis(
            self._inputs(runs), outputs, self._distribution, operator, threshold, **options
        )
        analysis._marks = [run.witness for run in runs]
        return analysis

    def getGrade(self) -> float:
        """Return the grade of the runs that succeeded and were not aimed."""
        return self._sample().getGrade()

    def getMeanHistory(self) -> ot.Sample:
        """Return the mean of the outputs at each size of `getSizeHistory`."""
        return self._sample().getMeanHistory()

    def getSizeHistory(self) -> ot.Indices:
        """Return the number of successful runs after each batch that was not aimed."""
        return self._sample().getSizeHistory()


def loadStudy(journal: str | os.PathLike[str], distribution: Any = None) -> StoredResult:
    """Return the runs of a journal, with their distribution and their analyses.

    Nothing is run or written, so the study may still be under way.

    Parameters
    ----------
    journal : path
        The journal of ``ot-elhs run`` or of a study in Python.
    distribution : ot.Distribution, chaospy.Distribution or ot.Sample, optional
        It is needed only if the journal does not remember it: for a pool, a distribution of chaospy
        or one written in Python, or a journal of an early release.

    Returns
    -------
    StoredResult
        A category's words are numbered from 0, as they were declared. Under constraints, the
        distribution is a large sample of the feasible region.

    Examples
    --------
    >>> import os, tempfile, openturns as ot, ot_elhs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     journal = os.path.join(folder, "runs.csv")
    ...     options = dict(maximumRuns=20, journal=journal, seed=0)
    ...     ot_elhs.SequentialLHSAlgorithm(sum, ot.Normal(2), 20, **options).run()
    ...     result = ot_elhs.loadStudy(journal)
    >>> round(result.getAnalysis().computeStandardDeviation().getValue(), 2)
    1.41
    """
    path = Path(journal)
    path.stat()
    record = Record.read(path)
    if distribution is not None:
        distribution = check_domain(distribution)
        space = any_space(distribution)
    elif recalled := recall_inputs(record.data):
        distribution, space = recalled
    else:
        raise ValueError(
            f"{path} does not remember the distribution of its inputs. Give it as the second "
            "argument, as in loadStudy(journal, distribution)."
        )
    is_declared = "latin" not in record.data and "declarations" in record.data
    latin = record.data.get("latin", "marginals" if is_declared else "independent")
    book, runs = _read(path, space, distribution)
    result = StoredResult(distribution, runs, book.output_names, "", latin, book.read_form())
    result._mixture = describe_mixture({path: good_versions(record, runs)})
    result._warn_of_mixture()
    return result


def _read(path: Path, space: Space, distribution: Any) -> tuple[Journal, list[Run]]:
    """With dependent inputs, the checks of a journal depend on the sense in which it is Latin."""
    try:
        return (book := Journal(path, space)), book.read()
    except ValueError:
        if space.copula is None:
            raise
    return (book := Journal(path, space_of(distribution, "independent"))), book.read()
