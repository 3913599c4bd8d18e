"""The runs of a study, finished and planned, kept in step with its journal."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from .._runs.journal.checking import is_same_point
from .._runs.journal.files import read_form
from .._runs.journal.journal import Journal
from .._runs.journal.record import Record
from .._runs.journal.run import Run, with_all_needed
from .._runs.journal.versions import Version
from .._runtime.spelling import listed
from .._runtime.warning import warn
from .._solvers.conformity import (
    MisfitError,
    OutdatedError,
    ShapeError,
    basis_of,
    basis_of_form,
    conform,
    describe_remedies,
)
from .._spaces.validation.fields import Form
from .._spaces.validation.names import are_placeholders, find_names, match_outputs
from .execution.evaluation import folder_name

# The message keeps the values, so the run can be restored if its length proves the usual one.
_MISFIT = re.compile(r"\d+ outputs were expected, not (\[[-+.e\d, ]*\])(?:; see .*)?")


def _answer(run: Run) -> tuple[float, ...]:
    """Return the numbers that the model gave, whether or not they were accepted."""
    found = _MISFIT.fullmatch(run.message) if run.status == "failed" else None
    return tuple(json.loads(found[1])) if found else run.outputs


def good_versions(record: Record, runs: Collection[Run]) -> dict[int, Version]:
    """Return the version of the program behind each good run, where that is known."""
    good = [run for run in runs if run.status == "ok"]
    made = {run.number for run in good if run.batch}
    return record.versions_of(made, {run.number for run in good} - made)


def _by_number(runs: Iterable[Run]) -> dict[int, Run]:
    return {run.number: run for run in runs}


class Ledger:
    """A study's runs. Unless `is_fixed`, they must have as many outputs as most of them do."""

    def __init__(
        self, runs: Sequence[Run], planned: Sequence[Run], names: list[str], journal: Journal | None
    ) -> None:
        self.runs, self.planned = _by_number(runs), _by_number(planned)
        self.names, self.journal = names, journal
        self.is_fixed = self.has_advised = False
        self.form: Form | None = None
        self.notes = Record(None)
        self.listener: Callable[[Run], None] | None = None  # It hears of each run that is recorded.

    def resume(self, given: Sequence[Run]) -> None:
        """Take the state of the open journal, which must start with the `given` runs."""
        if (journal := self.journal) is None:
            return
        finished, planned, self.notes = [*journal.runs.values()], journal.planned, journal.record
        points, names = (
            {run.number: run.point for run in finished},
            self.names if self.is_fixed else [],
        )
        if given and not finished and not planned:
            journal.rewrite(given, names)
            journal.write_form(self.form)
            self.notes.note_given({run.number: run.version for run in given if run.version})
            self.notes.note_witnesses({run.number: run.witness for run in given})
            finished = list(given)
        elif not all(is_same_point(points.get(run.number, ()), run.point) for run in given):
            raise ValueError(f"{journal.path} does not start with inputSample. Use another file.")
        if names and len(journal.output_names) not in (0, len(names)):
            raise ValueError(f"{journal.path} has another number of outputs than the model.")
        if names and journal.output_names:
            order = match_outputs(journal.output_names, names, str(journal.path))
            if order != sorted(order):
                finished = [run.reordered(order) for run in finished]
                journal.rewrite(finished, names)
        self.runs, self.planned = _by_number(finished), _by_number(planned)
        is_named = names and not (journal.output_names and are_placeholders(names))
        self.names = names if is_named else journal.output_names
        self.form = read_form(journal.path) or (self.form if self.is_fixed else None)

    def everything(self) -> list[Run]:
        """Return all the runs in the order of their planning."""
        return [run for _, run in sorted((self.runs | self.planned).items())]

    def usable(self, inputs: Sequence[str]) -> tuple[list[Run], list[str]]:
        """Return the finished runs and the names of their outputs, as an analysis takes them."""
        return with_all_needed(self.runs.values(), self.names, self.notes, inputs)

    def good_runs(self) -> list[int]:
        """Return the numbers of the runs that the study's own model has made with success."""
        return [run.number for run in self.runs.values() if run.batch and run.status == "ok"]

    def plan(self, runs: Sequence[Run]) -> None:
        """Add a batch."""
        self.planned |= _by_number(runs)
        if self.journal:
            self.notes.note_witnesses({run.number: run.witness for run in runs})
            self.journal.plan(list(self.planned.values()))

    def _fitted(self, run: Run) -> Run:
        """Return a run as a success if it has the study's number of outputs, or else as crashed."""
        if not (answer := _answer(run)) or (run.status == "ok" and run.message):
            return run
        if run.folder and (order := find_names(run.labels, self.names)):
            return run.reordered(order)  # What else a program printed this time is chatter.
        if run.folder and len(answer) == len(self.names) and not are_placeholders(self.names):
            message = (
                f"the outputs are {listed(run.labels)}, not {listed(self.names)}; see {run.folder}"
            )
            return replace(run, status="failed", outputs=(), message=message)
        if len(answer) != len(self.names):
            message = f"{len(self.names)} outputs were expected, not {list(answer)}"
            message += f"; see {run.folder}" if run.folder else ""
            return replace(run, status="failed", outputs=(), message=message)
        run = replace(run, status="ok", outputs=answer, message="")
        if run.labels:
            return run.reordered(match_outputs(run.labels, self.names, "the model's answer"))
        return run

    def _sets_outputs(self, run: Run) -> bool:
        """Tell whether a success is the first, or makes its number of outputs the commonest."""
        has_all = run.folder and find_names(run.labels, self.names)
        if not self.names or self.is_fixed or has_all or len(run.outputs) == len(self.names):
            return not self.names
        counts = Counter(len(_answer(other)) for other in (self.runs | {run.number: run}).values())
        return counts[len(run.outputs)] > counts[len(self.names)]

    def _note_form(self, run: Run, is_first: bool) -> None:
        if is_first or (self.form is None and run.form is not None):
            self.form = run.form
            if self.journal:
                self.journal.write_form(self.form)
        elif (
            self.form
            and run.form
            and (self.form.shape, self.form.vertices) != (run.form.shape, run.form.vertices)
        ):
            warn("The shape or the mesh of the outputs differs between runs. The first is kept.")

    def _learn_names(self, labels: Sequence[str]) -> None:
        """Take the names of the model's first named answer, if the earlier runs had none."""
        is_news = are_placeholders(self.names) and not are_placeholders(labels)
        if is_news and len(labels) == len(self.names):
            self.names = list(labels)
            if len(labels) > 1:
                warn(
                    f"The earlier outputs have no names, and are taken in order as {self.names}. "
                    "If that is wrong, give outputSample those names."
                )

    def _drop_outdated(self, reason: str) -> None:
        """Count every good run as crashed. Its folder still has its numbers."""
        good = self.good_runs()
        for number in good:
            self.runs[number] = replace(
                self.runs[number], status="failed", outputs=(), labels=(), message=reason
            )
        self.names = []
        warn(f"Run {listed(good)} now counts as crashed: {reason}.")

    def _conformed(self, run: Run) -> Run:
        """Return a program's run on the grid of the earlier ones, or else as crashed."""
        assert run.answer is not None
        answer = run.answer
        basis = self.notes.data.get("basis") or basis_of_form(self.names, self.form)
        try:
            if self.names:
                answer = conform(answer, basis, self.names, len(self.runs))
        except (MisfitError, OutdatedError) as error:
            has_given = any(not old.batch and old.status == "ok" for old in self.runs.values())
            if isinstance(error, MisfitError) or self.is_fixed or has_given:
                if isinstance(error, ShapeError) and not self.has_advised:
                    self.has_advised = True
                    warn(describe_remedies(run.number, basis.get("run")))
                fault = f"an earlier run: {error}" if isinstance(error, OutdatedError) else error
                message = f"{fault}; see {run.folder}"
                return replace(run, status="failed", outputs=(), labels=(), message=message)
            self._drop_outdated(str(error))
        if not self.names or "lines" not in basis:
            self.notes.update(
                basis=basis_of(answer) | (basis if self.names else {}) | {"run": run.number}
            )
        outputs, labels = (*answer.values.values(),), (*answer.values,)
        return replace(run, outputs=outputs, labels=labels, form=answer.form)

    def record(self, run: Run) -> None:
        """Put a finished run on record, in place of an earlier crash at its point."""
        if run.version and self.notes.note_run(run.number, run.version, self.runs):
            basis = self.notes.data.get("basis", {})  # Another version may word its outputs anew.
            self.notes.update(basis={key: basis[key] for key in basis.keys() - {"lines", "strays"}})
        if run.version and self.journal:
            name = Path(run.folder).name
            is_alone = not any(old.batch for old in self.runs.values() if old.number != run.number)
            odd = None if name == folder_name(run) else name
            self.notes.note_folder(run.number, odd, is_first=is_alone)
        run = self._conformed(run) if run.answer else run
        journal, is_again = self.journal, run.number in self.runs
        if is_first := run.status == "ok" and self._sets_outputs(run):
            self.names = [*run.labels] or [f"y{index}" for index in range(len(run.outputs))]
            self.runs = _by_number(map(self._fitted, self.runs.values()))
        self._learn_names(run.labels)
        if (run := self._fitted(run)).status == "ok":
            self._note_form(run, is_first)
        run = replace(run, form=None, folder="", answer=None, version=None)
        if journal and (is_again or is_first or journal.output_names != self.names):
            journal.rewrite(list((self.runs | {run.number: run}).values()), self.names)
        elif journal:
            journal.append(run)
        self.runs[run.number] = run
        self.planned.pop(run.number, None)
        if journal and not self.planned:
            journal.close_batch()
        if self.listener:
            self.listener(run)
