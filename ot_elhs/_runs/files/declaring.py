"""What is declared of the runs in some files: by the user, and by the journals among them."""

import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..._declarations import spaces
from ..._declarations.grammar import UsageError
from ..._declarations.reading import Declarations, read_declarations
from ..._declarations.summaries import describe_input, texts_of
from ..._runtime.spelling import joined
from ..._runtime.warning import note, remark
from ..._spaces.hosts.domains import any_space, own_copy
from ..._spaces.space import Space
from ..._spaces.validation.names import find_names
from ..changes import completed, describe_changes, in_order, lacks_inputs
from ..journal.files import RECORD, beside
from ..journal.inputs import INPUT_KEYS, recall_inputs
from ..journal.record import Record
from .options import FileOptions
from .pools import inputs_in, is_within, read_new_pool, read_pool


class Change(NamedTuple):
    """Other inputs than the runs were drawn from, and some `words` for each difference."""

    declared: Declarations
    space: Space
    words: list[str]


def records_of(options: FileOptions) -> dict[Path, dict[str, Any]]:
    """Return the record of each journal that has one."""
    paths = [*options.files, *filter(None, [options.journal])]
    return {p: Record.read(p).data for p in paths if p.is_file() and beside(p, RECORD).is_file()}


def question_in(options: FileOptions) -> dict[str, Any]:
    """Return the question that the first journal remembers, if any does."""
    records = records_of(options).values()
    return next((data["question"] for data in records if "question" in data), {})


def _remembered(options: FileOptions) -> dict[Path, Declarations]:
    """Return the inputs that the journals remember, less those that repeat an earlier one's."""
    found, seen = {}, []
    for path, data in records_of(options).items():
        texts = data.get("declarations") or {}
        # One pool is at another path from each journal, and is known by its digest.
        alike = {"declarations": texts | {"pool": None}} if "pool_digest" in texts else {}
        if (key := [*map((data | alike).get, INPUT_KEYS)]) not in seen and any(key):
            seen.append(key)
            with suppress(ValueError):  # The journal's checks then guard it, as an early one's do.
                found[path] = recall_inputs(data, path)
    return {path: declared for path, declared in found.items() if declared}


def as_declarations(source: Any, encoding: str | None) -> Declarations:
    """Return those of a file, of some lines, or of a library's distribution."""
    if isinstance(source, str) and "=" in source and not os.path.isfile(source):
        source = source.splitlines()
    if isinstance(source, str | os.PathLike):
        return read_declarations(Path(source), encoding)
    if not (isinstance(source, list | tuple) and all(isinstance(line, str) for line in source)):
        return spaces.declarations_of(own_copy(source))
    found = Declarations()
    for line in source:
        try:
            found.add_line(line)
        except ValueError as error:
            raise ValueError(f"The declaration {line!r}: {error}") from None
    return found


def read_declared(options: FileOptions, *, echoes: bool = False) -> Declarations:
    """Return the declarations that are asked about, and perhaps show them.

    A journal gives what is left out: all, or the other inputs where outputs are asked for.
    """
    texts = {kind: getattr(options, kind) for kind in ("input", "correlation", "constraint")}
    declared = options.given or read_declarations(options.inputs, options.encoding, **texts)
    declared = replace(declared, pool=options.pool, weights=options.weights)
    is_given = bool(declared.inputs or declared.pool)
    is_asking = options.has_outputs and not options.journal and declared.domain is None
    known = _remembered(options) if is_asking or not is_given else {}
    if len(known) > 1 and not is_given:
        first, second, *_ = known
        raise UsageError(
            f"{first} and {second} were declared with different inputs. Say which hold, with "
            "--inputs FILE."
        )
    for path, old in known.items() if len(known) == 1 else ():
        if not is_given:
            remark(f"the inputs are those that {path} remembers.")
        if declared == Declarations():
            declared = old
        elif not is_given or (not old.pool and _are_among(declared, old)):
            declared = _revised(old, declared, options.encoding)
    if not (options.files or declared.inputs or declared.pool):
        raise UsageError("Declare the inputs with --input 'NAME=SPEC' or --inputs FILE.")
    for each in declared.inputs if echoes and not declared.pool else ():
        if not each.is_foreign:
            cut = " (before the constraints)" if declared.constraints else ""
            note(f"input {describe_input(each)}{cut}")
    return declared


def _revised(old: Declarations, new: Declarations, encoding: str | None) -> Declarations:
    """A pool takes the place of the old constraints among its own inputs."""
    pooled = inputs_in(new.pool, old.inputs, encoding) if new.pool else []
    kept = [x for x in old.constraints if not (pooled and is_within(x, pooled, old.inputs))]
    is_whole = len(pooled) == len(old.inputs)
    found = spaces.revised(replace(old, constraints=kept), new, is_whole=is_whole)
    texts = [rule.text for rule in new.constraints]
    if texts and (earlier := [rule.text for rule in found.constraints if rule.text not in texts]):
        told = f"{joined(earlier)} still applies. To drop that, declare every input anew."
        remark(told, is_warning=True)
    return found


def has_lost_pool(declared: Declarations) -> bool:
    """Tell whether the pool that a journal names is gone, so that another is taken for it."""
    return declared.pool is not None and not declared.pool.is_file()


def _are_among(new: Declarations, old: Declarations) -> bool:
    return find_names(*([each.name for each in x.inputs] for x in (old, new))) is not None


def space_of_declared(declared: Declarations, encoding: str | None) -> Space:
    """Return the space of some declarations, whose pool may be in a file."""
    return read_pool(declared, encoding) if declared.pool else spaces.declared_space(declared)


def read_drawn(options: FileOptions, asked: Declarations) -> Declarations | None:
    """Return the declarations from which the runs were drawn, if those are told apart."""
    if options.drawn_from is not None:
        old = as_declarations(options.drawn_from, options.encoding)
        if asked.keeps_correlations or not (asked.inputs or asked.pool):
            raise UsageError("--drawn-from needs the new inputs and their correlations declared.")
        if old.domain is None and asked.domain is None and _are_among(old, asked):
            return spaces.in_order_of(old, asked)
        return old
    known = [*_remembered(options).values()] if options.has_outputs and not options.journal else []
    if len(known) != 1 or asked.keeps_correlations or not (options.given or _is_declared(options)):
        return None
    if has_lost_pool(known[0]):
        return None
    is_comparable = asked.domain is not None or known[0].pool or _are_among(asked, known[0])
    return known[0] if is_comparable else None


def _is_declared(options: FileOptions) -> bool:
    return any(
        [options.inputs, options.input, options.correlation, options.constraint, options.pool]
    )


def _new_space(
    drawn: Declarations, old: Space, asked: Declarations, encoding: str | None
) -> tuple[Declarations, Space]:
    """Return what is asked about in the order and the terms of the runs' own space."""
    if asked.domain is None:
        if (asked := _revised(drawn, asked, encoding)).pool:
            return asked, read_new_pool(asked, old, encoding)
        space = spaces.declared_space(asked)
        if not any(each.is_foreign for each in asked.inputs):
            space.declarations = texts_of(asked, spaces.declared_targets(asked, space))
        return asked, space
    if lacks_inputs(space := any_space(asked.domain), old):
        return asked, completed(space, old)
    domain, space = in_order(asked.domain, old.names, "The distribution")
    if hasattr(domain, "setDescription"):
        domain.setDescription([*old.names])
    space.labels = old.labels
    return replace(asked, domain=domain), space


def find_change(
    drawn: Declarations, old: Space, asked: Declarations, encoding: str | None
) -> Change:
    """Return what is asked about. It has no words if it is the runs' own space after all."""
    asked, space = _new_space(drawn, old, asked, encoding)
    words = describe_changes(old, space)
    # A constraint may cut off too little to be seen, and yet much of a rare event.
    if not words and {x.text for x in asked.constraints} - {x.text for x in drawn.constraints}:
        words = ["another constraint"]
    return Change(asked, space, words)
