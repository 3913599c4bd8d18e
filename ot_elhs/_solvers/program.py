"""A program as plain data: its commands, its files, and the making of one run."""

import hashlib
import itertools
import math
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._runs.journal.run import Reading
from .._runs.journal.versions import COMMAND, DATA, TEMPLATE, Version
from .._runtime.files import digest_of
from .._runtime.processes import OverdueError, Watch
from .._runtime.warning import warn
from .._spaces.space import Space
from .case import Loan, inner_link, lay_out
from .formats import Formats
from .includes import named_in, named_in_file, with_theirs
from .receipts import write_receipt
from .signals import GOOD_WAIT, SIGNALLED, await_signal, listening
from .steps import STDOUT, RunError, SetupError, run_step
from .templates import Placeholders, Value
from .verdicts import Reader
from .versions import files_of


def _with_languages(words: Sequence[str]) -> list[tuple[str, str]]:
    """Give the code of ``python -c`` the name of a script."""
    has_python = any(Path(word).name.startswith("python") for word in words[:3])
    pairs = zip(words, ["", *words], strict=False)
    return [(word, "-c.py" if has_python and before == "-c" else "") for word, before in pairs]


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
    `study` tells the folders of its study from those of others.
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
    study: str = ""

    @cached_property
    def marks(self) -> Placeholders:
        """The placeholders of the inputs."""
        return Placeholders(self.inputs)

    def formats_used(self) -> list[tuple[str, str]]:
        """Return each input that is written somewhere, with each of its formats."""
        return sorted({pair for own in self._texts() for pair in self.marks.formats_in(*own)})

    def _texts(self) -> list[tuple[str, str]]:
        """Return each word and each template, with a name that tells its language."""
        words = [pair for step in self.steps for pair in _with_languages(step)]
        return words + [(text, file) for file, (text, _) in self.templates.items()]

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

    def check_formats(self, space: Space, order: Sequence[int]) -> None:
        """Refuse a format that loses an input, and tell where a sign could be misread."""
        (formats := self.formats_in(space, order)).check()
        for text, file in self._texts():
            for name, place in self.marks.unsafe_signs(text, file):
                if formats.may_be_negative(order[self.inputs.index(name)]):
                    warn(
                        f"{file or 'The command'} has {place}, and {name} may be negative, "
                        f"which a formula would misread there. Write ({{{name}}}), in brackets."
                    )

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
                filled = self.marks.fill(text, values, file)
                (folder / file).write_bytes(self._encoded(file, filled))
                (folder / file).chmod(mode)
            steps = [
                [self.marks.fill(word, values, file) for word, file in _with_languages(step)]
                for step in self.steps
            ]
            return folder, steps, loans
        except ValueError as error:
            raise RunError(f"{error} See {folder}") from None

    def _run_steps(
        self, steps: list[list[str]], folder: Path, watch: Watch
    ) -> tuple[list[int], list[str]]:
        """Return how each step has ended, and the programs that they left running."""
        statuses, strays, seconds = list[int](), list[str](), min(watch.seconds, self.seconds)
        deadline = time.monotonic() + seconds
        try:
            for step, words in enumerate(steps):
                left = replace(watch, seconds=deadline - time.monotonic())
                status, ended = run_step(words, step, folder, left)
                statuses, strays = [*statuses, status], sorted({*strays, *ended})
                if not self.reader.accepts(step, status):
                    break
        except OverdueError:
            raise RunError(f"the time limit of {seconds:g} s was reached; see {folder}") from None
        except RunError as error:
            raise RunError(f"{error} See {folder}") from None
        return statuses, strays

    def _version_since(self, before: Version) -> Version:
        """A file that changes during a run, such as a shared log, is an output and no part."""
        after = self.version() if any(part.startswith(DATA) for part in before) else before
        return {p: x for p, x in before.items() if not p.startswith(DATA) or after.get(p) == x}

    def run(
        self, point: Any, name: str | None, watch: Watch, label: dict[str, Any] | None = None
    ) -> tuple[Reading, Path]:
        """Make one run, in a folder of some name, and return its outputs and that folder.

        A study's run has a `label`, which its receipt keeps.
        """
        version, answer, values = self.version(), None, self.values_at(point)
        folder, steps, loans = self.prepare(point, name)
        start = time.monotonic()
        try:
            with listening(watch) as has_heard:
                statuses, strays = self._run_steps(steps, folder, watch)
                await_signal(watch, GOOD_WAIT * (seconds := time.monotonic() - start))
                is_signalled = has_heard() or statuses[-1] in SIGNALLED
            await_signal(watch, math.inf if is_signalled else 0)
            version = self._version_since(version)
            own = {"study": self.study, "run": label, "version": version} if label else {}
            write_receipt(folder, values, statuses, strays=strays, **own)
            try:
                answer = self.reader.judge(folder, values, statuses)
            except RunError:
                await_signal(watch, 0 if is_signalled else seconds)
                raise
        except RunError as error:
            error.folder, error.version = folder, self._version_since(version)
            raise
        finally:
            # After a crash, a job that is still in some queue could write through a link.
            for loan in loans:
                loan.give_back(leaves_link=answer is not None)
        return replace(answer, version=version, strays=strays), folder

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

    def _named_by_steps(self) -> dict[str, Path]:
        """Return the files outside a run's folder that its commands name, as parts."""
        return {
            part: path
            for words in self.steps
            for part, path in files_of(words, self.folder / "run")
        }

    def included(self, scripts: Iterable[Path]) -> list[tuple[str, str, Path]]:
        """Return the files outside a run's folder that its own name: by whom, how, and where.

        `scripts` are those that the commands name, which may name others.
        """
        run, found = self.folder / "run", []
        for file, (text, _) in self.templates.items():
            found += [(file, *pair) for pair in named_in(text, (run / file).parent)]
        for file in self.copied if self.case else ():
            named = named_in_file(Path(self.case or "", file), (run / file).parent, is_copied=True)
            found += [(file, *pair) for pair in named]
        for path in scripts:
            found += [(path.name, *pair) for pair in named_in_file(path, run, is_copied=False)]
        return [each for each in with_theirs(found, run) if not each[2].is_relative_to(run)]

    def version(self) -> Version:
        """Return what makes the program the one that it is at this moment."""
        parts = dict(self._fixed_parts)
        named = self._named_by_steps()
        outside = {DATA + piece: path for _, piece, path in self.included(named.values())}
        for part, path in (outside | named).items():
            with suppress(OSError):
                parts[part] = digest_of(path)
        if self.case is None:
            return parts
        for name in self.copied:
            if target := inner_link(path := self.case / name, self.case):
                parts[f"the link {name}"] = target
            elif path.is_file():
                parts[f"the file {name}"] = digest_of(path)
        return parts
