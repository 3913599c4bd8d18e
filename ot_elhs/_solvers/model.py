"""The public face of a program that is run in a folder of its own."""

import math
import os
import shlex
import shutil
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from .._runs.journal.versions import COMMAND
from .._runtime.processes import Watch
from .._runtime.public import public
from .._runtime.spelling import listed
from .._runtime.warning import warn
from .._spaces.validation import checks
from .case import inner_link, read_if_text, walk_case, wide_encoding
from .originals import Originals
from .program import Program
from .receipts import RECEIPT
from .steps import STDOUT, logs_of
from .templates import Placeholders
from .verdicts import Reader, compiled
from .versions import SCRIPTS

Command = str | Sequence[str]
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1", "&"}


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
    for name, words in levels.items():
        pairs = words.items() if isinstance(words, Mapping) else enumerate(words)
        found[name] = {float(value): str(text) for value, text in pairs}
    return found


def _split_command(command: Command, marks: Placeholders) -> list[str]:
    words = marks.split(command) if isinstance(command, str) else [*map(os.fspath, command)]
    if not words:
        raise ValueError("The command is empty.")
    if isinstance(command, str) and (operators := _SHELL_WORDS & {*words} & {*command.split()}):
        raise ValueError(
            f"No shell runs the command, so {min(operators)} would be an argument. Put such "
            "lines in a script, and run that."
        )
    return words


def _several(given: Any, check: Callable[[Any], bool], what: str, kind: str) -> list[Any]:
    """Return a list, for which one item may stand."""
    items = list(given) if hasattr(given, "__iter__") and not isinstance(given, str) else [given]
    if wrong := [item for item in items if not check(item)]:
        raise TypeError(f"{what} must be a list of {kind}, and {wrong[0]!r} is none.")
    return items


def _texts(given: Any, what: str) -> list[str]:
    return _several(given, lambda text: isinstance(text, str) and text.strip() != "", what, "texts")


@public
class ExternalModel:
    """A model, for any study, that is a program which reads a deck and writes its results.

    Each run gets a new folder, in which the templates are filled in and the command is run. Its
    standard output and error are kept there. A run has crashed if its exit status is bad, if it
    reaches the time limit, or if an output is missing, ambiguous or unreadable. The message then
    names the cause and the folder.

    Parameters
    ----------
    command : str or list of str
        It is split into words before values go in, and no shell sees it. ``{load}`` becomes that
        input in 20 characters at most, and ``{load:10.3e}`` takes Python's formats. A study records
        the value as it is written, and refuses a format that would lose it. Other braces, and
        ``${load}``, are left alone, as are those of a script's own f-strings. The program, and a
        script that it is given, are looked for in the current folder.
    inputNames : list of str
        The names of the inputs.
    templates : list of paths
        Files that are copied into each folder under their own names, with the same placeholders.
    case : path, optional
        A folder of which each run gets a copy. Any text file in it may have placeholders. A large
        file that a run leaves untouched is not kept in that run's folder.
    then : list of commands
        Further steps, such as a post-processor, which run in turn in the same folder.
    results : str, optional
        The file in a run's folder that holds the outputs; by default they are in standard output.
        They may be ``name = value`` lines among other text, JSON, Dakota's ``value name`` lines, or
        a table. A table of several rows is a series, whose column T gives the outputs T_0, T_1 and
        so on.
    outputNames : list of str, optional
        The outputs to take, or names with wildcards such as "T_*". By default they are those of the
        patterns, or else every number that has a name, other than an input.
    patterns : list of str
        Texts such as "Max stress: {stress} MPa". ``{name}`` is an output, ``{}`` skips a word, and
        ``{*}`` skips as little text as it can. Any white space matches any. The last match wins.
    expect, reject : list of str
        Literal texts that a run must print, and must not, in its logs or in its results.
    exitCodes : list of int
        The exit statuses of a good run. The steps of `then` may also end with 0.
    failedValues : list of float
        Outputs, such as -999, by which the solver marks a crash.
    levels : dict, optional
        For a category, the texts that its values 0, 1 and so on stand for: a list, or a dictionary
        by value.
    folder : path
        Where the runs' folders are made. On a cluster, every worker must see it.
    timeLimit : float, optional
        The seconds after which a run is ended, with its processes and its Slurm jobs.

    Examples
    --------
    >>> import sys, tempfile, ot_elhs
    >>> command = [sys.executable, "-c", "print('Max stress:', 2 * {load}, 'MPa')"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model = ot_elhs.ExternalModel(
    ...         command, ["load"], patterns=["Max stress: {stress} MPa"], folder=folder
    ...     )
    ...     model([1.5])
    {'stress': 3.0}
    """

    def __init__(
        self,
        command: Command,
        inputNames: Sequence[str],
        *,
        templates: Sequence[str | os.PathLike[str]] = (),
        case: str | os.PathLike[str] | None = None,
        then: Sequence[Command] = (),
        results: str | os.PathLike[str] | None = None,
        outputNames: Sequence[str] = (),
        patterns: Sequence[str] = (),
        expect: Sequence[str] = (),
        reject: Sequence[str] = (),
        exitCodes: Sequence[int] = (0,),
        failedValues: Sequence[float] = (),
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
        self._set_rules(patterns, expect, reject, exitCodes, failedValues)
        marks = Placeholders(self._inputs)
        commands = [command, *([then] if isinstance(then, str) else then)]
        self._given, *self._then_given = (_split_command(words, marks) for words in commands)
        is_queued = Path(self._given[0]).name == "sbatch" and "--parsable" in self._given
        if is_queued and not (results or self._then_given or STDOUT in "".join(self._given)):
            raise ValueError("sbatch prints only its job's number. Name the file of results.")
        if isinstance(templates, str | os.PathLike):
            templates = [templates]
        texts = self._set_files(paths := [*map(Path, templates)], case, marks)
        originals = Originals(paths, self._case, [*self._templates, *self._copied], self._folder)
        originals.spare_copied(
            " ".join(map(" ".join, (self._given, *self._then_given))), self._copied
        )
        self._given, *self._then_given = (
            [originals.as_copies(word, is_relative=False) for word in words]
            for words in (self._given, *self._then_given)
        )
        self._words, *self._then = (
            [self._located(originals.as_copies(word), place) for place, word in enumerate(words)]
            for words in (self._given, *self._then_given)
        )
        originals.check(build_program(self))
        texts[COMMAND] = "\n".join(map(" ".join, (self._given, *self._then_given)))
        self._warn_of_unfilled(texts, marks)

    def __repr__(self) -> str:
        return f"ExternalModel({shlex.join(self._given)!r}, {self._inputs})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_rules((), (), (), (0,), ())  # Older pickles lack these.
        vars(self)["_encodings"] = {}
        vars(self).update({"_case": None, "_copied": [], "_then": [], "_then_given": []} | state)

    def _set_rules(self, patterns: Any, expect: Any, reject: Any, codes: Any, values: Any) -> None:
        self._patterns = _texts(patterns, "patterns")
        named = [name for text in self._patterns for name in compiled(text).names]
        for name in named:
            if named.count(name) > 1 or name in self._inputs:
                raise ValueError(
                    f"A pattern has {{{name}}}, which is already an input or an output. Give it "
                    "another name, or write {} to skip a word."
                )
        self._expect, self._reject = _texts(expect, "expect"), _texts(reject, "reject")
        codes = _several(codes, lambda code: isinstance(code, Integral), "exitCodes", "integers")
        if not codes:
            raise ValueError("exitCodes is empty, so that no run could succeed.")
        self._exit_codes = sorted({*map(int, codes)})
        values = _several(values, lambda x: hasattr(x, "__float__"), "failedValues", "numbers")
        self._failed_values = sorted({float(x) for x in values if math.isfinite(x)})

    def _set_files(self, templates: list[Path], case: Any, marks: Placeholders) -> dict[str, str]:
        """Sort the files into templates and copies. Return the text of each that has a brace."""
        results = Path(self._results or STDOUT)
        if results.is_absolute() or ".." in results.parts:
            raise ValueError(
                f"The results must be inside a run's own folder, and {results} is not: runs would "
                "read one another's. Give the name that the solver writes in its current folder."
            )
        logs = (name for step in range(1 + len(self._then_given)) for name in logs_of(step))
        written = {results.as_posix(), RECEIPT, *logs}
        self._templates: dict[str, tuple[str, int]] = {}
        self._encodings: dict[str, str] = {}
        self._copied: list[str] = []
        self._case = None if case is None else str(Path(case).resolve())
        texts = self._read_case(Path(self._case), written, marks) if self._case else {}
        for path in templates:
            if self._case and path.is_file() and path.resolve().is_relative_to(self._case):
                continue
            if path.name in (*self._templates, *self._copied, *written):
                raise ValueError(
                    f"A run's folder would have two files named {path.name}. Rename the template."
                )
            self._add_template(path.name, path)
            texts[path.name] = self._templates[path.name][0]
        return texts

    def _add_template(self, name: str, path: Path) -> None:
        """Keep a file's text, whatever its encoding, and the permissions of its copies."""
        data = path.read_bytes()
        if b"{" in data and (encoding := wide_encoding(path)):
            self._encodings[name] = encoding
        text = data.decode(self._encodings.get(name, "utf-8"), "surrogateescape")
        self._templates[name] = text, path.stat().st_mode & 0o777 | 0o600

    def _read_case(self, root: Path, written: set[str], marks: Placeholders) -> dict[str, str]:
        """What a run writes is left out, so that an old result is never taken for a new one."""
        if not root.is_dir():
            raise ValueError(f"The case {root} is not a folder.")
        if Path(self._folder).resolve().is_relative_to(root):
            raise ValueError(
                f"The runs' folder {self._folder} is inside the case, which every run would copy. "
                "Keep the case in a folder of its own."
            )
        texts = {}
        for name, path in walk_case(root):
            is_link = inner_link(path, root)
            if name in written or not (is_link or path.is_dir() or path.is_file()):
                continue
            texts[name] = read_if_text(path) if path.is_file() and not is_link else ""
            if marks.formats_in(texts[name], name):
                self._add_template(name, path)
            else:
                self._copied.append(name)
        return texts

    def _located(self, word: str, place: int) -> str:
        """Give a program or a script in the current folder its whole path: runs are elsewhere."""
        path, name = Path(word), os.path.normpath(word)
        is_brought = name in self._templates or name in self._copied
        if is_brought and place == 0:
            is_shadowed = os.sep not in word and name in self._copied and shutil.which(word)
            return word if is_shadowed else f"./{name}"
        if is_brought or name == self._results or path.is_absolute() or not os.path.isfile(word):
            return word
        if place == 0 and os.sep not in word and shutil.which(word):
            return word
        if self._case and path.resolve().is_relative_to(self._case):  # The run has its own copy.
            return f"./{path.resolve().relative_to(self._case)}"
        if place == 0 or path.suffix.lower() in SCRIPTS or os.access(path, os.X_OK):
            return str(path.absolute())
        warn(
            f"{word} is in the current folder, but the solver runs in another. If it is to read "
            "that file, make it a template or give its whole path."
        )
        return word

    def _warn_of_unfilled(self, texts: dict[str, str], marks: Placeholders) -> None:
        used = {name for name, _ in build_program(self).formats_used()}
        if unused := [name for name in self._inputs if name not in used]:
            warn(
                "Neither the command nor a template has "
                f"{listed([f'{{{name}}}' for name in unused])}, so the solver cannot depend on it."
            )
        for file, text in texts.items():
            if misses := [*marks.near_misses(text)]:
                places = listed([f"line {line}: {mark}" for line, mark, _ in misses])
                warn(
                    f"{file}, {places} will reach the solver unfilled. Only a name alone in braces "
                    f"is replaced, as in {{{misses[0][2]}}}: leave any formula outside them."
                )

    def getInputDescription(self) -> list[str]:
        """Return the names of the inputs."""
        return list(self._inputs)

    def __call__(self, point: Any) -> dict[str, float]:
        """Run the program at one point, and return its outputs by name."""
        return build_program(self).run(point, None, Watch(math.inf))[0].values


def build_program(model: ExternalModel) -> Program:
    """Return the program that a model describes."""
    return Program(
        inputs=model._inputs,
        levels=model._levels,
        given=[model._given, *model._then_given],
        steps=[model._words, *model._then],
        templates=model._templates,
        encodings=model._encodings,
        case=Path(model._case) if model._case else None,
        copied=model._copied,
        folder=Path(model._folder),
        seconds=model._seconds,
        reader=Reader(
            model._outputs,
            model._results or None,
            model._patterns,
            model._expect,
            model._reject,
            model._exit_codes,
            model._failed_values,
            [word for words in model._levels.values() for word in words.values() if word.strip()],
        ),
    )
