"""The report of an analysis that was made in Python."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import openturns as ot

from .._estimates.analysis import OutputAnalysis
from .._estimates.data.markers import describe_markers
from .._estimates.data.notes import find_warnings
from .._estimates.data.run_data import RunData, is_series
from .._estimates.estimate import Estimate, subject_of
from .._estimates.estimator import Estimator
from .._estimates.reliability.analysis import ReliabilityAnalysis
from .._runtime.warning import hearing
from .._spaces.hosts.from_openturns import is_openturns_distribution
from .._spaces.validation.names import stem_of


def _declared(data: RunData) -> Iterator[str]:
    domain = data.domain
    for j in range(data.space.dimension):
        if data.space.pool is not None:
            yield "a column of the pool"
        elif is_openturns_distribution(domain):
            yield str(domain.getMarginal(j))[:300]
        else:
            yield f"variable {j} of {domain!r}"[:300]


def _all_runs(analysis: Any) -> tuple[RunData, Estimator | None]:
    """Return every run of an analysis, and the estimator of those that are known to be a sample."""
    if isinstance(analysis, ReliabilityAnalysis):
        return analysis._run_data(), None
    if not isinstance(analysis, OutputAnalysis):
        raise TypeError(
            "analysis must be an OutputAnalysis or a ReliabilityAnalysis, not "
            f"{type(analysis).__name__}. For a study, give result.getAnalysis()."
        )
    whole = analysis._estimator
    return whole.data.with_runs(*whole.aimed) if whole.aimed else whole.data, whole


def _giving(estimate: Estimate) -> Callable[[Estimator], Estimate]:
    return lambda estimator: estimate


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
    from .._estimates.questions import Question, condition_question, with_usual
    from .contents import write_report
    from .request import Request

    (every, whole), estimates, parts = _all_runs(analysis), list(estimates), {}
    if not all(isinstance(estimate, Estimate) for estimate in estimates):
        raise TypeError("estimates must be a list of Estimate, such as computeProbability returns.")
    if whole is None and (estimates or groups):
        raise TypeError("estimates and groups are for the outputs of an OutputAnalysis.")
    if whole and is_series(whole.data) and whole.has_steps:
        parts = {stem_of(every.names): whole}
    elif whole:
        parts = {name: Estimator(whole.data.of_columns([j])) for j, name in enumerate(every.names)}
    given: dict[str, list[Question]] = {}
    for estimate in estimates:
        owners = (
            name for name, part in parts.items() if subject_of(estimate)[1] in part.data.names
        )
        question = Question("given", _giving(estimate), False)
        given.setdefault(next(owners, next(iter(parts))), []).append(question)
    parts = {name: parts[name] for name in [*given, *parts]}
    domain = every.domain
    is_tied = is_openturns_distribution(domain) and not domain.hasIndependentCopula()
    request = Request(
        every=every,
        sample=whole.data if whole else None,
        parts=parts,
        questions=lambda name: with_usual(parts[name], []) + given.get(name, []),
        explain=lambda *event: None,
        declared=[*_declared(every)],
        warnings=find_warnings(whole.data)
        if whole
        else describe_markers(every.names, every.outputs),
        command="ot_elhs.writeReport",
        ties=[f"They are tied by {ot.Distribution(domain).getCopula()}"[:300]] if is_tied else [],
        groups=groups,
        title=title,
        units=units or {},
    )
    if isinstance(analysis, ReliabilityAnalysis):
        request.condition = condition_question(analysis)
    with hearing(request.warnings.append):
        write_report(request, Path(path))
