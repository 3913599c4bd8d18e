"""``ot-elhs run``: from a deck to an answer, with the user's own solver."""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._declarations.grammar import UsageError
from ..._estimates.data.events import Event
from ..._estimates.data.notes import common_notes
from ..._estimates.data.run_data import RunData
from ..._estimates.estimate import TooEarlyError
from ..._estimates.estimator import Estimator
from ..._estimates.questions import event_question, sobol_question
from ..._estimates.reliability.analysis import TOLERANCE, ReliabilityAnalysis
from ..._estimates.reliability.marks import is_mark
from ..._runtime.spelling import listed
from ..._runtime.warning import note, quietly, warn, warn_of
from ..._spaces.space import Space
from ..._studies.external.choosing import find_wanted
from ..._studies.external.model import ExternalModel
from ..._studies.given import Given
from ..._studies.reliability import SequentialReliabilityAlgorithm
from ..._studies.run import Run
from ..._studies.sequential import SequentialLHSAlgorithm
from ..._studies.stopping import PrecisionCriterion
from ..._studies.storage.journal import output_names_in
from ..._studies.study_result import SEED, SequentialResult
from ..analysing import analyse, split_series
from ..arguments import parse_groups
from ..drawing import survey
from ..entries import Answers, questions_of
from ..events import analyse_event, needed_outputs, thresholds_of
from ..loading.options import FileOptions, options_of
from ..loading.runs import Loaded, check_journal, load_runs, read_declared
from ..solver import model_of, show_one_run, try_one_run

_BATCH, _AIMED_BATCH = 20, 10
_GROWTH = 1.25  # Unless a batch is given: each costs a fit, so they grow with the study.


def _given(loaded: Loaded) -> Given:
    """Return the runs of the files as a study starts from them."""
    rows = zip(loaded.every.points.T, loaded.every_output.T, loaded.marks, strict=True)
    runs = []
    for number, (point, outputs, mark) in enumerate(rows):
        run = Run(number, 0, tuple(point.tolist()), "ok", tuple(outputs.tolist()))
        run = replace(run, is_aimed=bool(mark), witness=mark if is_mark(mark) else "")
        if np.isnan(outputs).any():
            run = replace(run, status="failed", outputs=(), message="it has no output in its file")
        runs.append(replace(run, version=loaded.versions[number]))
    return Given(runs, list(loaded.files.names) if runs else [], None)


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


def _stems(names: Sequence[str]) -> list[str]:
    """Return the outputs' names, with each series named once."""
    parts = (name.rpartition("_") for name in names)
    return [*dict.fromkeys(a if a and n.isdigit() else a + b + n for a, b, n in parts)]


class _Goal(PrecisionCriterion):
    """The tolerance, on each output and each statistic that the arguments ask for."""

    def __init__(self, arguments: Namespace) -> None:
        is_relative = not (arguments.absolute or arguments.sensitivity)
        super().__init__(arguments.tolerance, relative=is_relative, level=arguments.level)
        self.arguments = arguments

    def _answers(self, whole: Estimator) -> Iterator[tuple[Iterable[Any], RunData]]:
        arguments, names = self.arguments, whole.data.names
        asked = {name: find_wanted(names, name) for name in arguments.of or _stems(names)}
        for part in split_series(whole, asked).values():
            questions = questions_of(part, arguments)
            if arguments.sensitivity:
                questions = [sobol_question(parse_groups(arguments.group))]
            yield (question.ask(part) for question in questions if question.is_asked), part.data


def _as_journal(
    journal: Path, space: Space, outputs: Sequence[str], given: FileOptions
) -> FileOptions:
    """Return the options by which another command would read a study's journal.

    A given run that was in range only as far as its few digits told cannot keep the answer back.
    """
    options = dict(space.declarations or {})
    options |= {"pool": given.pool, "encoding": given.encoding, "resolution": given.resolution}
    return FileOptions([journal], of=outputs, replicates=True, discard_outside=True, **options)


def _can_sample_answer(loaded: Loaded, reliability: ReliabilityAnalysis, asking: Namespace) -> bool:
    """Tell whether ``estimate`` would prefer the sample to a provisional answer from all runs."""
    if not reliability.isProvisional() or np.count_nonzero(~loaded.files.is_crashed) < 2:
        return False
    with quietly():
        sample = analyse(loaded, asking.level, SEED, asking.resolution)
    question = event_question(*thresholds_of(asking)[0])
    return question.with_aimed_runs(reliability, sample).reliability is None


def _answer(arguments: Namespace, options: FileOptions, *, is_event: bool) -> str:
    """Answer from the journal as ``estimate`` and ``sensitivity`` do, with the same warnings."""
    condition = arguments.fails_when
    loaded = load_runs(options, read_declared(options), is_for_event=is_event)
    asking = Namespace(**vars(arguments) | {"seed": SEED})
    if is_event:
        event = condition or Event(loaded.files.names[0], *thresholds_of(arguments)[0])
        reliability = analyse_event(loaded, event, asking)
        if condition or not _can_sample_answer(loaded, reliability, asking):
            return reliability.getSummary()
    estimator, blocks = analyse(loaded, arguments.level, SEED, options.resolution), []
    answers = Answers(None, common_notes(estimator.data))
    for name, part in split_series(estimator, loaded.files.series).items():
        for question in questions_of(part, asking, loaded):
            answers.add(name, part, question)
        try:
            if arguments.sensitivity:
                blocks.append(str(sobol_question(parse_groups(arguments.group)).ask(part)))
        except TooEarlyError as error:
            warn(str(error))
    return "\n\n".join(["\n".join([*answers.lines, *map(str, answers.common)]), *blocks])


def _study(arguments: Namespace, model: ExternalModel, space: Space, **options: Any) -> Any:
    events, batch = thresholds_of(arguments), arguments.batch
    if arguments.fails_when or (arguments.tolerance and events and not arguments.absolute):
        event: dict[str, Any] = {"failsWhen": arguments.fails_when}
        if len(events) == 1 == len(arguments.of):
            event = {
                "operator": events[0][0],
                "threshold": events[0][1],
                "marginal": arguments.of[0],
            }
        elif events:
            raise UsageError("Runs are aimed at one event. Join several limits with --fails-when.")
        if arguments.sensitivity or arguments.quantile or arguments.absolute:
            raise UsageError(
                "Runs are aimed at the event alone, to within a share of its probability. Leave "
                "out --absolute, --quantile and --sensitivity, and ask the rest of the "
                "journal later."
            )
        return SequentialReliabilityAlgorithm(
            model,
            batch or max(_AIMED_BATCH, arguments.jobs),
            distribution=space,
            tolerance=arguments.tolerance or TOLERANCE,
            level=arguments.level,
            **event,
            **options,
        )
    return SequentialLHSAlgorithm(
        model,
        space,
        batch or max(_BATCH, arguments.jobs),
        growth=1.0 if batch else _GROWTH,
        criterion=_Goal(arguments) if arguments.tolerance else None,
        **options,
    )


def run(arguments: Namespace) -> None:
    """Run the command."""
    options = options_of(arguments)
    declared = read_declared(options, echoes=True)
    options = replace(options, of=(needed := needed_outputs(arguments, declared.inputs)))
    options = options if options.files else replace(options, of=(), require=())
    if arguments.journal and any(
        path.exists() and arguments.journal.exists() and path.samefile(arguments.journal)
        for path in options.files
    ):
        raise UsageError("The journal resumes by itself. Do not give it as a FILE too.")
    loaded = load_runs(options, declared, arguments.max_runs or 1, is_averaged=True)
    space, given = loaded.every.space, _given(loaded)
    warn_of(survey(loaded.files, options.resolution).warnings())
    model = model_of(arguments, space, given.names or needed)
    if arguments.dry_run or arguments.is_try:
        with _ending_like_ctrl_c():
            return (show_one_run if arguments.dry_run else try_one_run)(model, space)
    if output_names_in(arguments.journal, space.dimension):
        check_journal(arguments.journal, loaded.declared)
    with _ending_like_ctrl_c(), _executor(arguments.jobs, arguments.scheduler) as executor:
        study = _study(
            arguments,
            model,
            space,
            maximumRuns=arguments.max_runs,
            executor=executor,
            journal=arguments.journal,
            maximumFailures=arguments.max_failures,
            retryFailed=arguments.retry_failed,
            progressBar=True,
            inputSample=given,
            seed=arguments.seed or 0,
        )
        study.run()
    result, recorded = study.getResult(), output_names_in(arguments.journal, space.dimension)
    if recorded and (lacking := [name for name in needed if not find_wanted(recorded, name)]):
        raise ValueError(
            f"{arguments.journal} has the outputs {listed(recorded)}, and not {listed(lacking)}."
        )
    with quietly():
        summary, _, estimate = str(result).partition("\n")
    note(summary)
    is_event = not isinstance(result, SequentialResult)
    if estimate if is_event else len(result.getInputSample()) > 1:
        journal = _as_journal(arguments.journal, space, needed or _stems(recorded), options)
        print(_answer(arguments, journal, is_event=is_event))
    if result.getStopReason() == "failures" or not len(result.getInputSample()):
        raise ValueError("The solver keeps crashing. Mend the cause, and add --retry-failed.")
