"""A program as plain data: its commands, its files, and the making of one run."""

import hashlib
import itertools
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._runs.journal.run import Reading
from .._runs.journal.versions import COMMAND, TEMPLATE, Version
from .._runtime.processes import OverdueError, Watch
from .._spaces.space import Space
from .case import Loan, inner_link, lay_out
from .formats import Formats
from .steps import STDOUT, RunError, SetupError, run_step
from .templates import Placeholders, Value
from .verdicts import Reader, write_receipt
from .versions import digest_of, files_of


def attempts_at(parent: Path, name: str) -> Iterator[Path]:
    """Yield, without end, the folders of the attempts at a run."""
    for attempt in itertools.count(1):
        yield parent / (f"{name}-{attempt}" if attempt > 1 else name)


def _new_folder(parent: Path, name: str | None) -> Path:
    """No attempt uses the folder of another, whose solver may still be writing there."""
    parent.mkdir(parents=True, exist_ok=True)
    for folder in attempts_at(parent, name) if name else ():
        with suppress(FileExistsError):
            folder.mkdir()
            return folder
    return Path(tempfile.mkdtemp(prefix="run-", dir=parent))


@dataclass(frozen=True)
class Program:
    """`given` has each step's words as the user wrote them, and `steps` with their whole paths.

    `templates` has the text and the permissions of each file that is filled in, and `copied` the
    other names under the folder `case`. `encodings` has those templates that are in UTF-16 or 32.
    """

    inputs: list[str]
    levels: dict[str, dict[float, str]]
    given: list[list[str]]
    steps: list[list[str]]
    templates: dict[str, tuple[str, int]]
    encodings: dict[str, str]
    case: Path | None
    copied: list[str]
    folder: Path
    seconds: float
    reader: Reader

    @cached_property
    def marks(self) -> Placeholders:
        """The placeholders of the inputs."""
        return Placeholders(self.inputs)

    def formats_used(self) -> list[tuple[str, str]]:
        """Return each input that is written somewhere, with each of its formats."""
        texts = [*itertools.chain(*self.steps), *(text for text, _ in self.templates.values())]
        return sorted({pair for text in texts for pair in self.marks.formats_in(text)})

    def formats_in(self, space: Space, order: Sequence[int]) -> Formats:
        """Return the formats of the numbers. `order` has the variable of each of the inputs."""
        formats: dict[int, list[str]] = {}
        for name, form in self.formats_used():
            if name not in self.levels:
                formats.setdefault(order[self.inputs.index(name)], []).append(form)
            mark, words = f"{{{name}:{form}}}", {*self.levels.get(name, {}).values()}
            if len({self.marks.fill(mark, {name: word}) for word in words}) < len(words):
                raise ValueError(f"{mark} writes several levels alike. Write {{{name}}}.")
        return Formats(formats, space)

    def values_at(self, point: Any) -> dict[str, Value]:
        """Return the inputs by name, with words for the levels of a category."""
        if len(numbers := np.ravel(point).tolist()) != len(self.inputs):
            raise ValueError(f"The model has {len(self.inputs)} inputs, not {len(numbers)}.")
        values: dict[str, Value] = dict(zip(self.inputs, map(float, numbers), strict=True))
        for name, words in self.levels.items():
            if values[name] not in words:
                raise SetupError(f"{name} is {values[name]}, for which levels has no text.")
            values[name] = words[float(values[name])]
        return values

    def _encoded(self, file: str, text: str) -> bytes:
        return text.encode(self.encodings.get(file, "utf-8"), "surrogateescape")

    def prepare(self, point: Any, name: str | None) -> tuple[Path, list[list[str]], list[Loan]]:
        """Make a run's folder. Return it, the words of each step, and the large files in it."""
        values, folder = self.values_at(point), _new_folder(self.folder, name)
        loans = lay_out(self.case, self.copied, folder) if self.case else []
        try:
            for file, (text, mode) in self.templates.items():
                filled = self.marks.fill(text, values)
                (folder / file).write_bytes(self._encoded(file, filled))
                (folder / file).chmod(mode)
            return folder, [[self.marks.fill(w, values) for w in s] for s in self.steps], loans
        except ValueError as error:
            raise RunError(f"{error} See {folder}") from None

    def _run_steps(self, steps: list[list[str]], folder: Path, watch: Watch) -> list[int]:
        statuses, seconds = list[int](), min(watch.seconds, self.seconds)
        deadline = time.monotonic() + seconds
        try:
            for step, words in enumerate(steps):
                left = replace(watch, seconds=deadline - time.monotonic())
                statuses.append(run_step(words, step, folder, left))
                if not self.reader.accepts(step, statuses[-1]):
                    break
        except OverdueError:
            raise RunError(f"the time limit of {seconds:g} s was reached; see {folder}") from None
        except RunError as error:
            raise RunError(f"{error} See {folder}") from None
        return statuses

    def run(self, point: Any, name: str | None, watch: Watch) -> tuple[Reading, Path]:
        """Make one run, in a folder of some name, and return its outputs and that folder."""
        folder, steps, loans = self.prepare(point, name)
        answer, values = None, self.values_at(point)
        try:
            statuses = self._run_steps(steps, folder, watch)
            write_receipt(folder, values, statuses)
            answer = self.reader.judge(folder, values, statuses)
        except RunError as error:
            error.folder = folder
            raise
        finally:
            # After a crash, a job that is still in some queue could write through a link.
            for loan in loans:
                loan.give_back(leaves_link=answer is not None)
        return answer, folder

    def check_found(self) -> None:
        """Refuse a program that is not on this machine."""
        for step, (program, *_) in enumerate(self.steps):
            is_local = program.startswith("./") and (step or program[2:] in self.files)
            if not (is_local or "{" in program) and shutil.which(program) is None:
                fault = "is not executable" if Path(program).is_file() else "was not found"
                raise SetupError(
                    f"The solver {program} {fault}. Check its name, its permissions and the PATH."
                )

    @property
    def files(self) -> set[str]:
        """The names of all that a run's folder starts with."""
        return {*self.templates, *self.copied}

    @cached_property
    def _fixed_parts(self) -> Version:
        parts = {
            COMMAND: "\n".join(map(shlex.join, self.given)),
            "the file of results": self.reader.results or STDOUT,
        }
        for name, (text, _) in self.templates.items():
            digest = hashlib.sha256(self._encoded(name, text))
            parts[TEMPLATE + name] = digest.hexdigest()
        return parts | {f"the levels of {name}": str(words) for name, words in self.levels.items()}

    def version(self) -> Version:
        """Return what makes the program the one that it is at this moment."""
        parts = dict(self._fixed_parts)
        for words in self.steps:
            parts |= files_of(words, self.folder / "run")
        if self.case is None:
            return parts
        for name in self.copied:
            if target := inner_link(path := self.case / name, self.case):
                parts[f"the link {name}"] = target
            elif path.is_file():
                parts[f"the file {name}"] = digest_of(path)
        return parts
