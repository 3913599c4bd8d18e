"""Open a journal in Python, with no model and no declarations."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import openturns as ot

from .._declarations.reading import Declarations
from .._estimates.questions import series_form
from .._runs.arrays import from_plain, to_plain
from .._runs.files.options import FileOptions
from .._runs.journal.files import read_form
from .._runs.journal.inputs import Region, domain_of, recall_inputs
from .._runs.journal.journal import Journal
from .._runs.journal.reading import read_study
from .._runs.journal.record import Record, describe_mixture, spans
from .._runs.journal.run import Run, as_run_set, as_runs, points_of, with_all_needed
from .._runs.run_set import RunSet
from .._runtime.public import public
from .._runtime.spelling import listed
from .._runtime.warning import in_python, warn, warn_of
from .._spaces.hosts.domains import space_of
from .._spaces.hosts.from_openturns import to_sample
from .._spaces.space import Space
from .._spaces.validation import checks
from .._spaces.validation.names import common_stem, find_wanted
from .ledger import good_versions
from .study import check_domain
from .study_result import SequentialResult


@public
class StoredResult(SequentialResult):
    """The runs of a journal or of other files, as `loadStudy` and `loadRuns` return them.

    The samples hold every run that succeeded. Those that were aimed at an event are no sample of
    the distribution, so `getOutputAnalysis` uses them for probabilities and predictions alone.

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

    _source: dict[str, Any] | None = None  # What a `RunSet` holds beside the runs, if anything.
    _Region = Region  # Pickles name it here, where it can stay for ever.

    def __repr__(self) -> str:
        names = ", ".join(self._output_names[:8])
        names += " and more" if len(self._output_names) > 8 else ""
        return f"{self._count_runs()} of {names or 'no output'}"

    def __getstate__(self) -> dict[str, Any]:
        runs = self._runs
        is_plain = (
            runs.drawn_from is None and runs.tried.resolution is None and not runs.is_presumed
        )
        return super().__getstate__() | {"_source": None if is_plain else to_plain(runs)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self._source:
            self._runs = from_plain(self._source)

    def _sample(self) -> SequentialResult:
        runs = [run for run in self._every_run() if not run.is_aimed]
        drawn = self._distribution if self._runs.drawn_from is None else self._runs.drawn_from
        return SequentialResult(drawn, runs, self._output_names, "", self._latin)

    def _inputs(self, runs: list[Run]) -> ot.Sample:
        names = self._runs.space.names
        return to_sample(points_of(runs, len(names)), names)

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
        If it differs from the one that the journal remembers, the answers are for it, by weights
        and the surrogate. A pool may then hold only some of the inputs. It is needed if the journal
        remembers none: for a distribution that is written in Python, a very large pool, or a
        journal of an early release.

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
    from .._runs.files.declaring import (
        as_declarations,
        find_change,
        has_lost_pool,
        space_of_declared,
    )

    (path := Path(journal)).stat()
    record, asked = Record.read(path), None
    if distribution is not None:
        asked = as_declarations(check_domain(distribution), None)
    drawn = recall_inputs(record.data, path)
    if (drawn := asked if drawn is None or (asked and has_lost_pool(drawn)) else drawn) is None:
        raise ValueError(
            f"{path} does not remember the distribution of its inputs. Give it as the second "
            "argument, as in loadStudy(journal, distribution)."
        )
    with in_python():
        space = space_of_declared(drawn, None)
    space.declarations = record.data.get("declarations")
    book, runs = _read(path, space, drawn.domain)
    runs, names = _without_gaps(book, sorted(runs, key=lambda run: run.number))
    form = read_form(path) if names == book.output_names else None
    found = as_run_set(runs, names, space, domain=None, form=form)
    if asked and asked is not drawn:
        asked, target, words = find_change(drawn, space, asked, None)
        found = replace(found, target=target if words else None)
    is_declared = "latin" not in record.data and "declarations" in record.data
    latin = record.data.get("latin", "marginals" if is_declared else "independent")
    result = _stored(found, runs, names, drawn, asked, latin)
    result._asked = record.data.get("question")
    result._mixture = describe_mixture({path: good_versions(record, runs)})
    warn_of(filter(None, [result._mixture]))
    return result


def _stored(
    found: RunSet,
    runs: list[Run],
    names: list[str],
    drawn: Declarations,
    asked: Declarations | None,
    latin: str,
) -> StoredResult:
    """Return runs with their distributions as Python is given them."""
    domain = domain_of(asked or drawn, found.space)
    drawn_from = domain_of(drawn, found.tried.space) if found.target else None
    result = StoredResult(domain, runs, names, "", latin, found.form)
    result._runs = replace(found, domain=domain, drawn_from=drawn_from)
    return result


def _paths(files: Any) -> list[Path]:
    return [*map(Path, [files] if isinstance(files, str | os.PathLike) else files)]


def loadRuns(
    files: Any,
    inputs: Any = None,
    *,
    outputs: str | Sequence[str] | None = None,
    drawnFrom: Any = None,
    failedValues: Sequence[float | str] = (),
    replicates: bool = False,
    discardOutside: bool = False,
    dropMissing: bool = False,
    resolution: float | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> StoredResult:
    """Return the runs of some files, read and checked as the command does.

    Rows that are left out, such as repeats, are told of in a warning.

    Parameters
    ----------
    files : path or list of paths
        Tables or journals. Several are one sample.
    inputs : distribution, path or list of str, optional
        A distribution of either library, a pool, a file of declarations, or its lines. By default,
        what a journal remembers. If they differ from that, the answers are for them.
    outputs : str or list of str, optional
        Columns, series or expressions, as for ``--of``. By default, every other column of numbers.
    drawnFrom : distribution, path or list of str, optional
        The inputs from which the runs were drawn, if they are others and no journal tells them.
    failedValues, replicates, discardOutside, dropMissing, resolution, sheet, encoding
        The command's ``--failed-value``, ``--replicates`` and so on.

    Returns
    -------
    StoredResult
        A category's words are numbered from 0, as they were declared.

    Examples
    --------
    >>> import os, pathlib, tempfile, ot_elhs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     rows = "load,stress", "1.1,30", "1.4,50", "1.6,40", "1.9,60"
    ...     _ = path.write_text(os.linesep.join(rows))
    ...     runs = ot_elhs.loadRuns(path, ["load = 1..2"])
    >>> print(runs.getOutputAnalysis().computeMean("stress"))
    mean of stress: 45 ± 21 (95% confidence, classical, 4 runs)
    """
    from .._runs.files.declaring import as_declarations, question_in, read_declared
    from .._runs.files.loading import load_runs

    if not (paths := _paths(files)):
        raise ValueError("Give at least one file of runs.")
    for path in paths:
        path.stat()
    asked = [outputs] if isinstance(outputs, str) else [*(outputs or ())]
    options = FileOptions(
        paths,
        of=asked,
        reads_all=not asked,
        given=None if inputs is None else as_declarations(inputs, encoding),
        drawn_from=drawnFrom,
        failed_value=[*map(str, failedValues)],
        replicates=checks.check_flag(replicates, "replicates"),
        discard_outside=checks.check_flag(discardOutside, "discardOutside"),
        drop_missing=checks.check_flag(dropMissing, "dropMissing"),
        resolution=None
        if resolution is None
        else abs(checks.check_number(resolution, "resolution")),
        sheet=sheet,
        encoding=encoding,
    )
    with in_python():
        if not ((declared := read_declared(options)).inputs or declared.pool or asked):
            raise ValueError("Give the inputs, or name the outputs, to tell the columns apart.")
        loaded = load_runs(options, declared)
    if not (found := loaded.runs.with_expressions(asked)).names:
        raise ValueError(f"{paths[0]} has no column of outputs.")
    if asked:  # An expression takes the place of what it is made of.
        names = [*dict.fromkeys(name for text in asked for name in find_wanted(found.names, text))]
        is_series = len(asked) == 1 < len(names) and common_stem(names)
        found = found.of_outputs(
            names, series_form(found, names, loaded.times) if is_series else None
        )
    runs = as_runs(found, "it has no output in its file")
    result = _stored(found, runs, found.names, loaded.declared, loaded.asked, loaded.declared.latin)
    result._asked = question_in(options)
    return result


def _read(path: Path, space: Space, distribution: Any) -> tuple[Journal, list[Run]]:
    """With dependent inputs, the checks of a journal depend on the sense in which it is Latin."""
    files = read_study(path, space.names)
    warn_of(files.findings.for_readers() if files else ())
    try:
        return (book := Journal(path, space)), book.read(files)
    except ValueError:
        if space.copula is None or distribution is None:
            raise
    return (book := Journal(path, space_of(distribution, "independent"))), book.read(files)


def _without_gaps(book: Journal, runs: list[Run]) -> tuple[list[Run], list[str]]:
    """Return the runs that have the outputs which the study was last asked for."""
    kept, names = with_all_needed(runs, book.output_names, book.record, book.space.names)
    if partial := [run.number for run in runs if any(map(math.isnan, run.outputs))]:
        warn(
            f"Runs {spans(partial)} of {book.path} have only some of the outputs, so "
            f"{len(kept)} runs of {listed(names)} are taken. For every run that has a certain "
            "output, use loadRuns(journal, outputs=name)."
        )
    return kept, names
