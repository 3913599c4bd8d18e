"""From the arguments to the files that are read, and to the question that is put to their runs."""

from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from .._declarations.grammar import UsageError
from .._declarations.reading import Declarations
from .._estimates.estimator import Estimator
from .._estimates.events import warn_of_target
from .._estimates.questions import Item, Question
from .._estimates.tolerance import Tolerance
from .._runs.files.declaring import question_in, read_declared
from .._runs.files.loading import Loaded, load_runs
from .._runs.files.options import FileOptions
from .._runtime.spelling import fold
from .._runtime.warning import remark, warn_of
from .._tables.writing import check_target
from .arguments import parse_groups
from .drawing import survey

EXAMPLE = Path(__file__).parent / "example"


def options_of(arguments: Namespace) -> FileOptions:
    """Take the options that a command has, and refuse an output that would replace a source."""
    given = vars(arguments)
    options = FileOptions(
        **{field.name: given[field.name] for field in fields(FileOptions) if field.name in given}
    )
    if arguments.example:
        path = options.inputs or (None if options.input else EXAMPLE / "inputs.txt")
        files = [EXAMPLE / "runs.csv", *options.files] if "files" in given else []
        options = replace(options, files=files, inputs=path)
    if given.get("output") is not None:
        others = filter(None, [options.inputs, options.pool, options.drawn_from])
        check_target(arguments.output, [*options.files, *options.outputs, *others])
    return options


def question_of(arguments: Namespace) -> Question:
    """Return what the arguments ask. A command has only some of the options."""
    get = vars(arguments).get
    has_indices = arguments.command == "sensitivity" or bool(get("sensitivity"))
    is_relative = not (get("absolute") or has_indices)
    return Question(
        outputs=arguments.of,
        limits=[(">", x) for x in get("above", ())] + [("<", x) for x in get("below", ())],
        condition=get("fails_when") or "",
        quantiles=get("quantile", ()),
        indices=has_indices,
        groups=parse_groups(get("group", ())),
        tolerance=Tolerance(arguments.tolerance, is_relative) if get("tolerance") else None,
        level=arguments.level or Question.level,
        parameter=get("parameter") or "",
        target=get("target"),
        least=get("least_probability") or Question.least,
    )


def check_parameter(question: Question, arguments: Namespace) -> Question:
    """Return a question, unless it has options of a curve that do not go with the rest."""
    has_least = bool(vars(arguments).get("least_probability"))
    if not question.parameter:
        if question.target or has_least:
            raise UsageError("Name the input whose value is chosen, with --parameter INPUT.")
        return question
    if question.event is None or question.quantiles or question.indices:
        raise UsageError(
            "A curve is of one event: give --fails-when, or --of with --above or --below."
        )
    if question.target and has_least:
        raise UsageError("Give --target, or --least-probability for the whole curve, but not both.")
    if question.tolerance and not question.tolerance.is_relative:
        raise UsageError("With --parameter, the tolerance is a share. Leave out --absolute.")
    return question


def _as_remembered(asked: Question, old: Question, arguments: Namespace) -> Question:
    """Take from a journal's question what the arguments leave open."""
    has_least = bool(vars(arguments).get("least_probability"))
    if asked.target or has_least:
        asked = replace(asked, parameter=asked.parameter or old.parameter)
    if asked.outputs or asked.condition:
        return asked
    is_same = fold(asked.parameter) == fold(old.parameter) and asked.target in (None, old.target)
    if asked.parameter and (has_least or not is_same):  # It is another curve of the same event.
        curve = {key: getattr(asked, key) for key in ("parameter", "target", "least")}
        old = replace(old, **curve, quantiles=(), indices=False, tolerance=None, is_aimed=False)
    groups, level = asked.groups or old.groups, arguments.level or old.level
    is_bare = not (asked.limits or asked.quantiles or asked.indices)
    if is_bare:
        tolerance = asked.tolerance or old.tolerance
        return replace(old, groups=groups, level=level, tolerance=tolerance)
    return replace(asked, outputs=old.outputs, groups=groups, level=level)


def needed_by(question: Question, declared: Declarations) -> list[str]:
    """Return the outputs that a question needs."""
    words = [word for each in declared.inputs for word in each.words]
    return question.needed([each.name for each in declared.inputs], words)


def load_asked(arguments: Namespace) -> tuple[Question, Loaded, Estimator]:
    """Return the question, and the runs with every output that it needs."""
    options, question = options_of(arguments), question_of(arguments)
    old = Question.from_plain(question_in(options))
    if arguments.command == "predict":
        old = Question(old.outputs, groups=old.groups, level=old.level)
    question = check_parameter(_as_remembered(question, old, arguments), arguments)
    warn_of_target(question.target)
    loaded, whole = load_for(question, options, arguments.seed or 0)
    warn_of(filter(None, [question.describe_averaging(old, whole.runs.space)]))
    return question, loaded, whole


def load_for(question: Question, options: FileOptions, seed: int) -> tuple[Loaded, Estimator]:
    """Return the runs of some files, and their estimator."""
    declared = read_declared(replace(options, reads_all=True))
    needed = needed_by(question, declared)
    if question.condition and not needed:
        raise UsageError(
            "The condition names no output. Give one with --of COLUMN, so that crashes can be seen."
        )
    loaded = load_runs(replace(options, of=needed, reads_all=not needed), declared)
    if not loaded.runs.names:
        raise ValueError(f"{options.files[0]} has no output yet.")
    return loaded, Estimator(loaded.runs, question.level, seed)


def tell_of_sample(loaded: Loaded, whole: Estimator, resolution: float | None) -> None:
    """Check the sample among the runs, and say what is suspect in it."""
    files = loaded.files
    if files.aimed:
        remark(files.aimed)
    survey(files, resolution)
    if whole.data.is_crashed.any():
        remark(f"{files.name_lines(np.flatnonzero(whole.data.is_crashed))}: no output.")
    whole.warned()


def find_items(
    question: Question, loaded: Loaded, whole: Estimator, resolution: float | None
) -> tuple[list[Item], bool]:
    """Return the items of a question, and whether any is of the sample, which is then checked."""
    has_sample = not question.is_single and bool(question.outputs or not question.condition)
    if has_sample:
        tell_of_sample(loaded, whole, resolution)
    items = question.answer(whole, loaded.times)
    for subject in (item.subject for item in items if item.subject):
        if whole.runs.is_aimed.any() or not has_sample:
            subject.warn_of_markers()
    return items, has_sample
