"""The report of an analysis that was made in Python."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import openturns as ot

from .._estimates.analysis import OutputAnalysis
from .._estimates.estimate import Estimate
from .._estimates.estimator import Estimator
from .._estimates.event_analysis import ReliabilityAnalysis, subject_behind
from .._estimates.questions import Question
from .._runs.diagnosis import find_warnings
from .._runs.markers import describe_markers
from .._runtime.warning import hearing
from .._spaces.hosts.domains import describe_marginals
from .._spaces.hosts.from_openturns import is_openturns_distribution


def writeReport(
    analysis: OutputAnalysis | ReliabilityAnalysis,
    path: str | os.PathLike[str],
    *,
    groups: Mapping[str, Sequence[int | str]] | None = None,
    estimates: Sequence[Estimate] = (),
    title: str | None = None,
    units: Mapping[str, str] | None = None,
) -> None:
    """Write one HTML file that tells a colleague what the runs show. It needs no network.

    Parameters
    ----------
    analysis : OutputAnalysis or ReliabilityAnalysis
        The analysis. For a study, give ``result.getAnalysis()``.
    path : path
        The file to write.
    groups : dict, optional
        As for `OutputAnalysis.computeSobolIndices`.
    estimates : list of Estimate, optional
        Further answers, such as a probability. Each is shown with its output.
    title : str, optional
        The heading of the page.
    units : dict, optional
        The units of outputs and of inputs, by name, such as ``{"stress": "MPa"}``.

    Examples
    --------
    >>> import pathlib, tempfile, openturns as ot, ot_elhs
    >>> runs = ot.LHSExperiment(ot.Normal(1), 12).generate()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "report.html")
    ...     ot_elhs.writeReport(ot_elhs.OutputAnalysis(runs, runs, ot.Normal(1)), path)
    ...     "Conclusions" in path.read_text(encoding="utf-8")
    True
    """
    from .contents import write_report
    from .request import Request

    if not isinstance(analysis, OutputAnalysis | ReliabilityAnalysis):
        raise TypeError(
            "analysis must be an OutputAnalysis or a ReliabilityAnalysis, not "
            f"{type(analysis).__name__}. For a study, give result.getAnalysis()."
        )
    estimates = list(estimates)
    if not all(isinstance(estimate, Estimate) for estimate in estimates):
        raise TypeError("estimates must be a list of Estimate, such as computeProbability returns.")
    if isinstance(analysis, OutputAnalysis):
        event, whole, question = None, analysis._estimator, Question(groups=groups)
        warnings = find_warnings(whole.data)
    elif estimates or groups:
        raise TypeError("estimates and groups are for the outputs of an OutputAnalysis.")
    else:
        event, question = subject_behind(analysis), analysis._question
        whole = Estimator(event.runs, event.level, event.seed)
        warnings = describe_markers(event.runs.names, event.runs.outputs)
    domain = whole.runs.domain
    is_tied = is_openturns_distribution(domain) and not domain.hasIndependentCopula()
    request = Request(
        whole=whole,
        question=question if question.parameter else Question(groups=groups),
        has_sample=event is None,
        declared=describe_marginals(domain, whole.runs.space),
        warnings=warnings,
        command="ot_elhs.writeReport",
        ties=[f"They are tied by {ot.Distribution(domain).getCopula()}"[:300]] if is_tied else [],
        given=estimates,
        subject=event,
        title=title,
        units=units or {},
    )
    with hearing(request.warnings.append):
        write_report(request, Path(path))
