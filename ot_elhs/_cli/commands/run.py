"""``ot-elhs run``: from a deck to an answer, with the user's own solver."""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..._declarations.expressions import find_needed
from ..._declarations.grammar import UsageError
from ..._estimates.estimate import TooEarlyError
from ..._estimates.events import FEWEST_RUNS, SeriesError
from ..._estimates.notes import common_notes
from ..._estimates.questions import Question
from ..._runs.files.checking import check_journal
from ..._runs.files.declaring import read_declared
from ..._runs.files.loading import Loaded, load_runs
from ..._runs.files.options import FileOptions
from ..._runs.journal.files import COPY, POOL, beside
from ..._runs.journal.run import as_runs
from ..._runtime.spelling import listed
from ..._runtime.warning import in_python, note, quietly, warn, warn_of
from ..._solvers.model import ExternalModel
from ..._spaces.parameters import find_parameter
from ..._studies.given import Given
from ..._studies.reliability import SequentialReliabilityAlgorithm
from ..._studies.sequential import SequentialLHSAlgorithm
from ..._studies.stopping import PrecisionCriterion
from ..._studies.study_result import SEED
from ..analysing import Answers
from ..asking import check_parameter, find_items, load_for, needed_by, options_of, question_of
from ..drawing import survey
from ..solver import model_of, show_one_run, try_one_run

_BATCH, _AIMED_BATCH = 20, 10
_FAR = 0.01  # A sample knows a quantile with such a tail well, and tells all the rest too.
_GROWTH = 1.25  # Unless a batch is given: each costs a fit, so they grow with the study.


@contextmanager
def _executor(jobs: int, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        with ThreadPoolExecutor(jobs) as pool:
            yield pool
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'dask[distributed]'.") from None
    with Client(scheduler, set_as_default=False) as client:
        yield client.get_executor()


@contextmanager
def _ending_like_ctrl_c() -> Iterator[None]:
    """A scheduler's SIGTERM, or a closed terminal, must not leave solvers running either."""
    signals = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    is_main = threading.current_thread() is threading.main_thread()
    heard = [number for number in signals if is_main and signal.getsignal(number) == signal.SIG_DFL]
    for number in heard:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in heard:
            signal.signal(number, signal.SIG_DFL)


def _given(loaded: Loaded) -> Given:
    """Return the runs of the files as a study starts from them."""
    pairs = zip(as_runs(loaded.runs, "it has no output in its file"), loaded.versions, strict=True)
    runs = [replace(run, version=version) for run, version in pairs]
    return Given(runs, list(loaded.files.names) if runs else [], None)


def _aimed(question: Question, arguments: Namespace) -> Question:
    """Aim at a condition or a curve; with a tolerance, at one limit or at one far quantile too."""
    tolerance, share = check_parameter(question, arguments).tolerance, question.quantile
    if tolerance and share and not _FAR <= share <= 1 - _FAR:
        return replace(question, is_aimed=True)
    has_limit = question.limits and tolerance and not arguments.absolute
    if not (question.condition or question.parameter or has_limit):
        return question
    if question.event is None:
        raise UsageError("Runs are aimed at one event. Join several limits with --fails-when.")
    if question.indices or question.quantiles or arguments.absolute:
        raise UsageError(
            "Runs are aimed at the event alone, to within a share of its probability. Leave out "
            "--absolute, --quantile and --sensitivity, and ask the rest of the journal later."
        )
    return replace(question, is_aimed=True, tolerance=question.wanted)


def _study(
    question: Question, arguments: Namespace, model: ExternalModel, loaded: Loaded, **options: Any
) -> SequentialLHSAlgorithm | SequentialReliabilityAlgorithm:
    declared, batch, tolerance = loaded.declared, arguments.batch, question.tolerance
    domain = loaded.runs.space if declared.domain is None else declared.domain
    if question.is_aimed and tolerance:
        named = question.to_arguments()
        size = batch or max(_AIMED_BATCH, arguments.jobs)
        named |= {"distribution": domain, "level": question.level}
        named |= {"tolerance": tolerance.value, "relative": tolerance.is_relative}
        return SequentialReliabilityAlgorithm(model, size, **named, **options)
    study = SequentialLHSAlgorithm(
        model,
        domain,
        batch or max(_BATCH, arguments.jobs),
        growth=1.0 if batch else _GROWTH,
        criterion=PrecisionCriterion(tolerance.value) if tolerance else None,
        latin="independent" if declared.domain is None else declared.latin,
        **options,
    )
    study._asked = question
    return study


def _answer(question: Question, given: FileOptions) -> str:
    """Answer from the journal as ``estimate`` does, with the same warnings.

    A given run that was in range only as far as its few digits told cannot keep the answer back.
    """
    assert given.journal is not None
    options = FileOptions(
        [given.journal],
        encoding=given.encoding,
        sheet=given.sheet,
        resolution=given.resolution,
        discard_outside=True,
    )
    with in_python():
        loaded, whole = load_for(question, options, SEED)
    items, has_sample = find_items(question, loaded, whole, given.resolution)
    common, answered = common_notes(whole.data) if has_sample else [], []
    for item in items:
        try:
            item.answer  # noqa: B018
            answered.append(item)
        except TooEarlyError as error:
            warn(str(error))
    return Answers(answered, None, common).write([*map(str, common)])


def _with_kept_pool(options: FileOptions) -> FileOptions:
    """Have the same line resume a study whose pool's original is gone."""
    journal, pool = options.journal, options.pool
    if not (journal and pool and journal.exists()) or pool.exists():
        return options
    if not (kept := beside(journal, POOL)).is_file():
        return options
    note(f"note: {pool} is gone, so the study's own {kept} is taken.")
    return replace(options, pool=kept)


def run(arguments: Namespace) -> None:
    """Run the command."""
    options, question = options_of(arguments), _aimed(question_of(arguments), arguments)
    options = _with_kept_pool(options)
    declared = read_declared(options, echoes=True)
    options = replace(options, of=(needed := needed_by(question, declared)))
    options = options if options.files else replace(options, of=(), require=())
    if arguments.journal and any(
        path.exists() and arguments.journal.exists() and path.samefile(arguments.journal)
        for path in options.files
    ):
        raise UsageError("The journal resumes by itself. Do not give it as a FILE too.")
    loaded = load_runs(options, declared, arguments.max_runs or 1, is_averaged=True)
    space, given = loaded.runs.space, _given(loaded)
    if question.parameter:
        find_parameter(space, question.parameter, is_aimed=True)
    warn_of(survey(loaded.files, options.resolution).warnings())
    model = model_of(arguments, space, loaded.declared.inputs, given.names or needed)
    if arguments.dry_run or arguments.is_try:
        with _ending_like_ctrl_c():
            return (show_one_run if arguments.dry_run else try_one_run)(model, space)
    check_journal(arguments.journal, loaded.declared, options)
    if not arguments.journal.exists() and beside(arguments.journal, COPY).exists():
        note(
            f"note: {arguments.journal} is gone, so a new study starts. The runs of the earlier "
            "one are kept, in a journal that ends in .old."
        )

    def follow(question: Question) -> SequentialLHSAlgorithm | SequentialReliabilityAlgorithm:
        study = _study(
            question,
            arguments,
            model,
            loaded,
            maximumRuns=arguments.max_runs,
            executor=executor,
            journal=arguments.journal,
            maximumFailures=arguments.max_failures,
            retryFailed=arguments.retry_failed,
            progressBar=True,
            inputSample=given,
            seed=arguments.seed or 0,
        )
        if journal := study._ledger.journal:
            journal.encoding, journal.sheet = options.encoding, options.sheet
        study.run()
        return study

    with _ending_like_ctrl_c(), _executor(arguments.jobs, arguments.scheduler) as executor:
        try:
            study = follow(question)
        except SeriesError:  # Only a run tells that. The quantiles of a series come from a sample.
            if not question.quantile:
                raise
            study = follow(question := replace(question, is_aimed=False))
    result, recorded = study.getResult(), study._ledger.names
    lacking = [name for name in needed if not find_needed(recorded, name, space.names)]
    if recorded and lacking:
        raise ValueError(
            f"{arguments.journal} has the outputs {listed(recorded)}, and not {listed(lacking)}."
        )
    with quietly():
        note(result._summary())
    if len(result.getInputSample()) >= (FEWEST_RUNS if question.is_aimed else 2):
        print(_answer(question, options))
    if result.getStopReason() == "failures" or not len(result.getInputSample()):
        raise ValueError("The solver keeps crashing. Mend the cause, and add --retry-failed.")
