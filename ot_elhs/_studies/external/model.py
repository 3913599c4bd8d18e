"""Run a program in a folder of its own, and read its outputs."""

import hashlib
import itertools
import math
import os
import select
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..._runtime.processes import OverdueError, Watch, describe_status, end_group, end_tree
from ..._runtime.public import public
from ..._runtime.spelling import listed
from ..._runtime.warning import warn
from ..._spaces import checks
from .answers import Answer, read_answer
from .templates import Placeholders, Value

STDOUT, STDERR = "stdout.txt", "stderr.txt"
_SCRIPTS = {".py", ".sh", ".bash", ".r", ".jl", ".m", ".pl", ".js", ".jar", ".rb", ".tcl", ".lua"}
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&"}
_QUOTED_BYTES = 300  # Of standard error, in a failure's message.


class RunError(RuntimeError):
    """One run failed. The message names the cause and the folder."""


class SetupError(ValueError):
    """No run can succeed, so a study stops and records nothing."""


def _names(names: Any, what: str) -> list[str]:
    if isinstance(names, str) or not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"{what} must be a list of names, not {names!r}.")
    if len(set(names)) < len(names):
        raise ValueError(f"{what} has a name twice.")
    return list(names)


def _check_levels(levels: Mapping[str, Any], inputs: list[str]) -> dict[str, dict[float, str]]:
    if unknown := set(levels) - set(inputs):
        raise ValueError(f"levels has {listed(sorted(unknown))}, which is none of the inputs.")
    found = {}
    for name, own in levels.items():
        pairs = own.items() if isinstance(own, Mapping) else enumerate(own)
        found[name] = {float(value): str(text) for value, text in pairs}
    return found


def _read_template(path: Path) -> tuple[str, int]:
    """Return the text, whatever its encoding, and the permissions of its copies."""
    return path.read_bytes().decode(errors="surrogateescape"), path.stat().st_mode & 0o777 | 0o600


def _split_command(command: str | Sequence[str], marks: Placeholders) -> list[str]:
    words = marks.split(command) if isinstance(command, str) else [*map(os.fspath, command)]
    if not words:
        raise ValueError("The command is empty.")
    if isinstance(command, str) and (operators := _SHELL_WORDS & {*words} & {*command.split()}):
        raise ValueError(
            f"No shell runs the command, so {min(operators)} would be an argument. Put such "
            "lines in a script, and run that."
        )
    return words


def _wait(process: "subprocess.Popen[bytes]", watch: Watch) -> None:
    """Hear of the end at once where the system can tell it, as polling would add to a short run."""
    handle = None
    with suppress(AttributeError, OSError):
        handle = os.pidfd_open(process.pid)

    def has_ended(seconds: float) -> bool:
        if handle is not None:
            poll = select.poll()
            poll.register(handle, select.POLLIN)
            poll.poll(1000 * seconds)
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds if handle is None else 0)
        return process.returncode is not None

    try:
        watch.wait(has_ended)
    finally:
        if handle is not None:
            os.close(handle)
        if process.returncode is None:
            end_tree(process.pid)
            process.wait()
        end_group(process.pid)


@public
class ExternalModel:
    """A model, for any study, that is a program which reads a deck and writes its results.

    Each run gets a new folder, in which the templates are filled in and the command is run. Its
    standard output and error are kept there. A bad exit status, a missing output or the time limit
    makes a failed run, whose message names the cause and the folder.

    Parameters
    ----------
    command : str or list of str
        It is split into words before values go in, and no shell sees it. ``{load}`` becomes the
        digits of that input that read back exactly, and ``{load:10.3e}`` takes Python's formats.
        Other braces, and ``${load}``, are left alone. The program, and a script that it is given,
        are looked for in the current folder.
    inputNames : list of str
        The names of the inputs.
    templates : list of paths
        Files that are copied into each folder under their own names, with the same placeholders.
    results : str, optional
        The file in a run's folder that holds the outputs; by default they are in standard output.
        They may be ``name = value`` lines among other text, JSON, or a table. A table of several
        rows is a series, whose column T gives the outputs T_0, T_1 and so on.
    outputNames : list of str, optional
        The outputs to take, or patterns such as "T_*". By default, every number that has a name,
        other than an input.
    levels : dict, optional
        For a category, the texts that its values 0, 1 and so on stand for: a list, or a dictionary
        by value.
    folder : path
        Where the runs' folders are made. On a cluster, every worker must see it.
    timeLimit : float, optional
        The seconds after which a run is ended, with every process that it has started.

    Examples
    --------
    >>> import sys, tempfile, ot_elhs
    >>> command = [sys.executable, "-c", "print('stress =', 2 * {load})"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ot_elhs.ExternalModel(command, ["load"], folder=folder)([1.5])
    {'stress': 3.0}
    """

    def __init__(
        self,
        command: str | Sequence[str],
        inputNames: Sequence[str],
        *,
        templates: Sequence[str | os.PathLike[str]] = (),
        results: str | os.PathLike[str] | None = None,
        outputNames: Sequence[str] = (),
        levels: Mapping[str, Any] | None = None,
        folder: str | os.PathLike[str] = "runs",
        timeLimit: float | None = None,
    ) -> None:
        self._inputs = _names(inputNames, "inputNames")
        self._outputs = _names(outputNames or (), "outputNames")
        self._folder, self._results = str(Path(folder).absolute()), results and os.fspath(results)
        self._seconds = (
            math.inf if timeLimit is None else checks.check_positive(timeLimit, "timeLimit")
        )
        self._levels = _check_levels(levels or {}, self._inputs)
        if isinstance(templates, str | os.PathLike):
            templates = [templates]
        paths = [*map(Path, templates)]
        self._check_files([path.name for path in paths])
        self._templates = {path.name: _read_template(path) for path in paths}
        marks = Placeholders(self._inputs)
        self._given = _split_command(command, marks)
        self._words = [self._located(word, place) for place, word in enumerate(self._given)]
        texts = [*self._words, *(text for text, _ in self._templates.values())]
        used = {name for text in texts for name in marks.names_in(text)}
        if unused := [name for name in self._inputs if name not in used]:
            warn(
                "Neither the command nor a template has "
                f"{listed([f'{{{name}}}' for name in unused])}, so the solver cannot depend on it."
            )

    def __repr__(self) -> str:
        return f"ExternalModel({shlex.join(self._given)!r}, {self._inputs})"

    def _check_files(self, templates: list[str]) -> None:
        results = Path(self._results or STDOUT)
        if results.is_absolute() or ".." in results.parts:
            raise ValueError(
                f"The results must be inside a run's own folder, and {results} is not: runs would "
                "read one another's. Give the name that the solver writes in its current folder."
            )
        names = [*templates, *{os.path.normpath(results), STDOUT, STDERR}]
        if twice := [name for name in templates if names.count(name) > 1]:
            raise ValueError(
                f"A run's folder would have two files named {twice[0]}. Rename the template."
            )

    def _located(self, word: str, place: int) -> str:
        """Give a program or a script in the current folder its whole path: runs are elsewhere."""
        path = Path(word)
        is_in_folder = os.path.normpath(word) in (*self._templates, self._results)
        if is_in_folder or path.is_absolute() or not os.path.isfile(word):
            return f"./{word}" if place == 0 and word in self._templates else word
        if place == 0 and os.sep not in word and shutil.which(word):
            return word
        if place == 0 or path.suffix.lower() in _SCRIPTS or os.access(path, os.X_OK):
            return str(path.absolute())
        warn(
            f"{word} is in the current folder, but the solver runs in another. If it is to read "
            "that file, make it a template or give its whole path."
        )
        return word

    def getInputDescription(self) -> list[str]:
        """Return the names of the inputs."""
        return list(self._inputs)

    def __call__(self, point: Any) -> dict[str, float]:
        """Run the program at one point, and return its outputs by name."""
        return run_program(self, point, None, Watch(math.inf))[0][0]

    def _values(self, point: Any) -> dict[str, Value]:
        if len(numbers := np.ravel(point).tolist()) != len(self._inputs):
            raise ValueError(f"The model has {len(self._inputs)} inputs, not {len(numbers)}.")
        values: dict[str, Value] = dict(zip(self._inputs, map(float, numbers), strict=True))
        for name, own in self._levels.items():
            if values[name] not in own:
                raise SetupError(f"{name} is {values[name]}, for which levels has no text.")
            values[name] = own[float(values[name])]
        return values


def _new_folder(parent: Path, name: str | None) -> Path:
    """No attempt uses the folder of another, whose solver may still be writing there."""
    parent.mkdir(parents=True, exist_ok=True)
    for attempt in itertools.count(1) if name else ():
        with suppress(FileExistsError):
            (folder := parent / (f"{name}-{attempt}" if attempt > 1 else f"{name}")).mkdir()
            return folder
    return Path(tempfile.mkdtemp(prefix="run-", dir=parent))


def prepare_run(model: ExternalModel, point: Any, name: str | None) -> tuple[Path, list[str]]:
    """Make a run's folder with its templates, and return it with the words of the command."""
    marks, values = Placeholders(model._inputs), model._values(point)
    folder = _new_folder(Path(model._folder), name)
    try:
        for file, (text, mode) in model._templates.items():
            (folder / file).write_bytes(marks.fill(text, values).encode(errors="surrogateescape"))
            (folder / file).chmod(mode)
        return folder, [marks.fill(word, values) for word in model._words]
    except ValueError as error:
        raise RunError(f"{error} See {folder}") from None


def _last_words(path: Path) -> str:
    with path.open("rb") as source:
        source.seek(max(0, path.stat().st_size - _QUOTED_BYTES))
        lines = source.read().decode(errors="replace").strip().splitlines()
    return f" ({lines[-1].strip()})" if lines else ""


def run_program(
    model: ExternalModel, point: Any, name: str | None, watch: Watch
) -> tuple[Answer, Path]:
    """Make one run, in a folder of some name, and return its outputs and that folder."""
    folder, words = prepare_run(model, point, name)
    with (folder / STDOUT).open("wb") as out, (folder / STDERR).open("wb") as err:
        try:
            # In a session of its own it hears no Ctrl-C, which would pass for its failure.
            process = subprocess.Popen(
                words,
                cwd=folder,
                env=os.environ | {"PWD": str(folder)},
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        except OSError as error:
            raise SetupError(
                f"The solver {words[0]} cannot be started: {error.strerror}."
            ) from None
    try:
        _wait(process, Watch(min(watch.seconds, model._seconds), watch.halt))
        if process.returncode:
            raise RunError(f"{describe_status(process.returncode)}{_last_words(folder / STDERR)}")
        if not (path := folder / (model._results or STDOUT)).is_file():
            raise RunError(f"the solver wrote no {model._results}")
        values, form = read_answer(path, model._outputs, model._inputs, is_log=not model._results)
        if lost := [name for name, value in values.items() if not math.isfinite(value)]:
            raise RunError(f"the output {listed(lost, 3)} is not a finite number")
    except (OverdueError, RunError, LookupError) as error:
        raise RunError(f"{error}; see {folder}") from None
    return (values, form), folder


def check_program(model: ExternalModel) -> None:
    """Refuse a solver that is not on this machine."""
    program = model._words[0]
    is_made = os.path.normpath(program) in model._templates or "{" in program
    if not is_made and shutil.which(program) is None:
        fault = "is not executable" if os.path.isfile(program) else "was not found"
        raise SetupError(
            f"The solver {program} {fault}. Check its name, its permissions and the PATH."
        )


def folder_of(model: ExternalModel) -> Path:
    """Return the folder in which a model makes those of its runs."""
    return Path(model._folder)


def signature_of(model: ExternalModel) -> dict[str, str]:
    """Return what makes the model the one that it is, by the words for each part."""
    parts = {
        "the command": shlex.join(model._given),
        "the file of results": model._results or STDOUT,
    }
    for name, (text, _) in model._templates.items():
        digest = hashlib.sha256(text.encode(errors="surrogateescape"))
        parts[f"the template {name}"] = digest.hexdigest()
    return parts | {f"the levels of {name}": str(own) for name, own in model._levels.items()}
