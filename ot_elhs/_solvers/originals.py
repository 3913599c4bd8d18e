"""Keep a solver from the unfilled originals of a run's files, however their paths are written."""

import os
import re
from collections.abc import Collection, Sequence
from pathlib import Path

from .._runtime.spelling import listed
from .._runtime.warning import warn
from .case import read_if_text
from .includes import LARGEST, PIECE
from .logs import read_text
from .program import Program
from .versions import SCRIPTS, files_of


def _is_script(path: Path) -> bool:
    is_readable = path.is_file() and os.access(path, os.R_OK)
    return is_readable and (path.suffix.lower() in SCRIPTS or os.access(path, os.X_OK))


class Originals:
    """Knows the name in a run's folder of each template, and of all that is in a case."""

    def __init__(
        self, templates: Sequence[Path], case: str | None, names: Sequence[str], folder: str
    ) -> None:
        self.run, self.brought = Path(folder, "run"), {*names}
        self.names = {Path(case, name).resolve(): name for name in names[::-1]} if case else {}
        self.names |= {
            path.resolve(): path.name for path in templates if path.resolve() not in self.names
        }
        # CalculiX and Abaqus are given a deck's name without its ending.
        self.stems = {
            path.with_suffix(""): os.path.splitext(name)[0] for path, name in self.names.items()
        }
        self.brought |= {*self.stems.values()}
        self.names |= {Path(case): "."} if case else {}
        self.case = case

    def spare_copied(self, command: str, plain: Collection[str]) -> None:
        """A command that copies a `plain` file from the case means the original."""
        if re.search(r"\b(?:cp|ln|rsync)\s", command):
            self.names = {path: name for path, name in self.names.items() if name not in plain}

    def _copy_of(self, piece: str, is_relative: bool) -> str | None:
        option = re.match(r"-\w(?=/)|", piece)[0]  # type: ignore[index]
        path = Path(os.path.expanduser(piece[len(option) :]))
        if os.sep not in piece or "\0" in piece or os.path.normpath(piece) in self.brought:
            return None
        for base in (Path(), self.run) if is_relative or path.is_absolute() else ():
            found = Path(os.path.realpath(os.path.normpath(base / path)))
            name = self.names.get(found) or (
                None if os.path.exists(found) else self.stems.get(found)
            )
            if name:
                return option + (name if name == "." else f"./{name}") + "/" * piece.endswith("/")
        return None

    def as_copies(self, word: str, *, is_relative: bool = True) -> str:
        """Return a word of a command with the run's own copy for each original that it names."""
        option, equals, rest = word.partition("=")
        if whole := self._copy_of(word, is_relative):
            return whole
        if equals and (value := self._copy_of(rest, is_relative)):
            return f"{option}={value}"
        pieces = rf"(?<=[\"'])[^\"'\n]*/[^\"'\n]*(?=[\"'])|{PIECE.pattern}"

        def copied(found: re.Match[str]) -> str:
            inner = found[0] if PIECE.fullmatch(found[0]) else PIECE.sub(copied, found[0])
            return self._copy_of(found[0], is_relative) or inner

        return re.sub(pieces, copied, word)

    def _warn_of_case(self, program: Program, outside: list[Path]) -> None:
        """A script that names the case's folder may reach any of its files through a variable."""
        if self.case is None or not program.templates:
            return
        paths = [*(Path(self.case, name) for name in program.files), *outside]
        for path in (path for path in paths if _is_script(path) and path.stat().st_size < LARGEST):
            if re.search(rf"(?m)^[^#\n]*?{re.escape(self.case)}/?(?![\w./-])", read_text(path)):
                warn(
                    f"{path.name} names {self.case}, whose decks are unfilled. Have it read those "
                    "of the folder in which it runs."
                )

    def check(self, program: Program) -> None:
        """Refuse a file that names an unfilled template, and tell of one that is never filled."""
        marks = program.marks
        given = [path for words in program.steps for _, path in files_of(words, self.run)]
        named = program.included(given) + [("The command", path.name, path) for path in given]
        deck = "\n".join(text for text, _ in program.templates.values())
        self._warn_of_case(program, [path for _, _, path in named])
        for owner, piece, path in named:
            name = self.names.get(path.resolve())
            if (
                name
                and name != owner
                and marks.formats_in(program.templates.get(name, [""])[0], name)
            ):
                raise ValueError(
                    f"{owner} names {piece}, which is the template before it is filled in. Write "
                    f"{name}, which each run has in its own folder."
                )
            if (
                name
                or _is_script(path)
                or not os.access(path, os.R_OK)
                or path.stat().st_size > LARGEST
            ):
                continue
            if unfilled := marks.unfilled_in(read_if_text(path), deck):
                warn(
                    f"{owner} names {piece}, whose {listed([f'{{{x}}}' for x in unfilled])} will "
                    "reach the solver unfilled. Make it a template, or put it in the case."
                )
