"""Find a program's outputs among all that its log says. What is in doubt is a `LookupError`."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from .._declarations.expressions import operands_of
from .._runs.journal.run import Reading
from .._runtime.spelling import fold, listed
from .._spaces.validation.names import find_wanted
from .choosing import note_times, take_table
from .line_shapes import Shapes
from .logs import quoted
from .numbers_in_logs import looks_numeric, read_value
from .patterns import Pattern
from .statements import Statement, read_json, read_labelled, read_pairs
from .tables_in_logs import Columns, read_bare_table, read_last_table, read_table_file

_COMMENTS = ("# ", "// ", "% ", "! ")
_SECTION = re.compile(r"\n\[([^\W\d][^\n\]]{0,80})][ \t]*+(?=\n)")  # As in an INI file.


class SpoiltError(LookupError):
    """The last statement of an output, at a `place` in the text, has no number."""

    def __init__(self, message: str, place: int) -> None:
        super().__init__(message)
        self.place = place


def _stem(name: str) -> str:
    return re.sub(r"_(?:\d+|\*)$", "", name)


def _is_longer(name: str, wanted: str) -> bool:
    """Tell whether a name is the wanted one after other words, or before a unit in brackets."""
    words = re.sub(r"\s(?:\(.*\)|\[.*])$", "", name).split()
    endings = (fold(" ".join(words[start:])) for start in range(len(words)))
    return not name.startswith(_COMMENTS) and fold(wanted) in endings


def _is_echo(statement: Statement, inputs: Mapping[str, Any]) -> bool:
    """In another case a name is an input's only with its value, to the digits that are printed."""
    if (number := statement.cells.get(statement.name)) is None:
        return False
    return statement.name in inputs or any(
        fold(name) == fold(statement.name)
        and isinstance(value, float)
        and any(number == float(f"{value:.{k}{kind}}") for k in range(2, 18) for kind in "ef")
        for name, value in inputs.items()
    )


def _owners(statements: Sequence[Statement]) -> dict[str, Statement]:
    return {cell: statement for statement in statements for cell in statement.cells}


def _filter(wanted: Sequence[str]) -> Callable[[str], Any]:
    """Return a quick test of whether a line may name a wanted output."""
    words = [re.findall(r"[^\W_]+", re.sub(r"(_\d+)+$|\..*|\[.*", "", name)) for name in wanted]
    keys = {max(found, key=len, default="").lower() for found in words} or {""}
    if "" in keys:
        return bool
    is_open = any(re.search("[*?]", name) for name in wanted)
    search = re.compile(f"(?:{'|'.join(keys)})" + ("(?![a-z0-9])" if not is_open else "")).search
    return lambda line: search(line.lower())


class _Log:
    """The forms in which a text may hold outputs, each read when it is first needed."""

    def __init__(
        self,
        text: str,
        wanted: Sequence[str],
        inputs: Mapping[str, Any],
        file: Path | None,
        shapes: Shapes,
    ) -> None:
        self.text, self.wanted, self.inputs, self.file = text, wanted, inputs, file
        self.may_matter, self.answer = _filter(wanted), Reading()
        self.objects, self.spoilt = read_json(text, self.may_matter, {*map(_stem, wanted)})
        self.pairs = read_pairs(text, self.may_matter, set(wanted))
        self.tables: dict[str, Columns | None] = {}
        self.shapes = shapes

    @cached_property
    def statements(self) -> dict[str, Statement]:
        """The last statement of each name, other than an echo of an input that is not asked for."""
        ordered = sorted([*self.objects, *self.pairs], key=lambda statement: statement.place)
        kept = (s for s in ordered if s.name in self.wanted or not _is_echo(s, self.inputs))
        return {statement.name: statement for statement in kept}

    @cached_property
    def labelled(self) -> list[Statement]:
        """Dakota's lines. Among others, such as "12 nodes", they count only when asked for."""
        return read_labelled(self.text, self.may_matter, is_alone=not self.wanted)

    @cached_property
    def whole_table(self) -> Columns | None:
        """The text as one table, if it is one."""
        may_be_bare = not self.wanted or any(re.match(r"y[\d*?]|\*", n) for n in self.wanted)
        if self.file and (may_be_bare or "\0" in self.text or self.may_matter(self.text)):
            table = read_table_file(self.file, self.text, self.wanted)
            if table is not None:
                return table
        return read_bare_table(self.text) if may_be_bare else None

    def table_with(self, name: str) -> Columns | None:
        """Return the last table with such a column; any column, if the name is empty."""

        def is_wanted(names: list[str]) -> bool:
            outputs = [other for other in names if other not in self.inputs or other == name]
            return not name or bool(find_wanted(outputs, name) or find_wanted(outputs, _stem(name)))

        for table in self.tables.values():
            if table and is_wanted(table.names):
                return table
        if (stem := _stem(name)) not in self.tables:
            last = read_last_table(self.text, _filter([name]), is_wanted, is_named=bool(name))
            whole = self.whole_table
            is_whole = (
                whole and is_wanted(whole.names) and not (last and self._overrules(last, whole))
            )
            self.tables[stem] = whole if is_whole else last
        return self.tables[stem]

    def _overrules(self, last: Columns, whole: Columns) -> bool:
        """A file of several tables is a log. And 1 234.5 under one name is no label and value."""
        title = self.text[last.place :].partition("\n")[0]
        is_repeated = f"{title}\n" in self.text[: last.place] and ";" not in title
        is_split = whole.values.shape[1] == 1 and len(whole.names) > len(last.names)
        return is_repeated or (bool(last.fault) and (is_split or not title))

    def _check_later(self, statement: Statement) -> None:
        """Look below a result for a word of its loss, and for a value that is said to be final."""
        below = self.text[statement.place :] if len(statement.cells) == 1 else ""
        name = re.escape(statement.name)
        for found in re.finditer(rf"\n[ \t]*+{name}[ \t]*+:[ \t]*+(\S+)", below):
            if looks_numeric(found[1]) and read_value(found[1]).is_word | (
                "nan" in found[1].lower()
            ):
                raise LookupError(f"the output {statement.name} is lost ({quoted(found[0])})")
        for other in self.pairs:
            is_final = re.match(r"(?i)(?:final|converged|last)\b", other.name)
            if (
                is_final
                and other.place > statement.place
                and _is_longer(other.name, statement.name)
            ):
                self.answer.warnings.append(
                    f"{statement.name} is read by its exact name, though {other.name!r} comes "
                    "after it. If that is the result, ask for it by that name."
                )

    @cached_property
    def _sections(self) -> dict[str, dict[str, None]]:
        """The headings under which each name stands, in the order of its last statement there."""
        parts, found = _SECTION.split(f"\n{self.text}"), dict[str, dict[str, None]]()
        for heading, body in zip(parts[1::2], parts[2::2], strict=True):
            for statement in read_pairs(body, self.may_matter, set(self.wanted)):
                found.setdefault(statement.name, {}).pop(heading, None)
                found[statement.name][heading] = None
        return found

    def _check_sections(self, name: str) -> None:
        """Under several headings, a name is more likely several results than one that changes."""
        if len(headings := [*self._sections.get(name, ())]) > 1:
            self.answer.warnings.append(
                f"{name} is read under [{headings[-1]}], though [{headings[0]}] has it too. For "
                f"that one, give the pattern '[{headings[0]}] {{*}} {name} = {{{name}}}'."
            )

    def take(self, statement: Statement, names: Sequence[str], wanted: str = "") -> None:
        """Add some numbers of a statement to the answer, under a wanted name if it has a longer."""
        if self.spoilt and self.spoilt.place > statement.place:
            raise LookupError(f"the last JSON is cut off or spoilt ({quoted(self.spoilt.text)})")
        for name in names:
            output = wanted + name.removeprefix(statement.name) if wanted else name
            if not math.isfinite(statement.cells[name]):
                fault = f"the output {output} is not a finite number ({quoted(statement.text)})"
                raise SpoiltError(fault, statement.place)
            self.answer.values[output] = statement.cells[name]
        if names and (key := wanted or statement.name) not in self.answer.lines:
            self.answer.lines[key] = self.shapes.of_statement(
                statement, statement.name * bool(wanted)
            )
        if wanted:
            self.answer.warnings.append(
                f"No output is named just {wanted}, so {statement.name!r} is taken for it."
            )

    def _take_table(self, table: Columns, names: Sequence[str]) -> None:
        taken, line = {*self.answer.values}, self.shapes.of_table(table.place)
        take_table(self.answer, table, names, self.inputs)
        stems = {*map(_stem, self.answer.values.keys() - taken)} | (
            self.answer.values.keys() - taken
        )
        self.answer.lines |= {name: line for name in table.names if name in stems}

    def take_all(self) -> None:
        """Take every number of the first form that has any, other than the echoes of inputs."""
        pairs = [pair for pair in self.pairs if not pair.name.startswith(_COMMENTS)]
        for statements in (self.objects, pairs):
            kept = [s for s in statements if not (s.is_word or _is_echo(s, self.inputs))]
            for statement in kept:
                latest = self.statements.get(statement.name, statement)
                self.take(latest, [*latest.cells])
                self._check_sections(latest.name)
            if kept:
                return
            if self.spoilt:
                self.take(Statement("", {}, -1, ""), [])
        for statement in self.labelled:
            self.take(statement, [] if _is_echo(statement, self.inputs) else [*statement.cells])
        if not self.answer.values and (table := self.table_with("")):
            self._take_table(table, [])

    def _among(self, owners: dict[str, Statement], name: str) -> dict[str, Statement]:
        found = {cell: owners[cell] for cell in find_wanted(owners, name)}
        if len({fold(cell) for cell in found}) < len(found) and not re.search("[*?]", name):
            raise LookupError(f"{name} may be any of {listed([*found])}. Ask for one of them")
        is_pattern = re.search("[*?]", name)
        return {cell: s for cell, s in found.items() if not (is_pattern and s.is_word)}

    def take_wanted(self) -> list[str]:
        """Take each output by its own name, or else by one longer name. Return those not found."""
        lacking, tabled = [], dict[int, tuple[Columns, list[str]]]()
        stated = [*self.statements.values()]
        owners = _owners(stated)
        for name in self.wanted:
            found = self._among(owners, name)
            last = max((statement.place for statement in found.values()), default=-1)
            table = self.table_with(name) if not found or self._may_follow(name, last) else None
            if table and (not found or (table.place > last and table.values.shape[1] < 2)):
                tabled.setdefault(id(table), (table, []))[1].append(name)
            elif found := found or self._among(_owners(self.labelled), name):
                for cell, statement in found.items():
                    self.take(statement, [cell])
                if name in found:
                    self._check_later(found[name])
                    self._check_sections(name)
            elif len(longer := [s for s in stated if _is_longer(s.name, name)]) > 1:
                others = listed([repr(statement.name) for statement in longer])
                raise LookupError(f"no output is named {name}, which may be any of {others}")
            elif longer:
                self.take(longer[0], [*longer[0].cells], name)
            else:
                lacking.append(name)
        for table, names in tabled.values():
            self._take_table(table, names)
            lacking += [n for n in names if not find_wanted(self.answer.values, n)]
        return lacking

    def note_axes(self) -> None:
        """Find the times of the lists that were taken, unless a table has given an axis."""
        taken = [
            statement
            for statement in self.statements.values()
            if f"{statement.name}_1" in statement.cells
            and statement.cells.keys() & self.answer.values
        ]
        if not taken or self.answer.axis:
            return
        lists = read_pairs(self.text, re.compile(r"=\s*+(?:[\w.]++\()?\[").search, set())
        for series in taken:
            members = [other for other in self.objects if other.place == series.place]
            note_times(self.answer, series, members or lists)

    def _may_follow(self, name: str, place: int) -> bool:
        """Tell whether a table's header may have a name after its last statement."""
        end = self.text.find("\n", place)
        return end >= 0 and self.text.find(name, end) >= 0

    def mention(self, name: str) -> str:
        """Quote the last line that has a name, for a message."""
        if (place := self.text.rfind(name)) < 0 or len(name) < 3:
            return ""
        line = self.text[self.text.rfind("\n", 0, place) + 1 : place + 200].partition("\n")[0]
        return f" (a pattern can read it from a line such as {quoted(line)!r})"


def read_answer(
    text: str,
    wanted: Sequence[str],
    inputs: Mapping[str, Any],
    patterns: Sequence[Pattern] = (),
    file: Path | None = None,
    source: str = "the log",
    levels: Sequence[str] = (),
) -> Reading:
    """Return the outputs that patterns and `wanted` name; with neither, all that have a name.

    `file` holds the text, if that is a file of results and not a log. `levels` are the words of
    all the categories.
    """
    matched = [statement for pattern in patterns for statement in pattern.read(text)]
    rest = [name for name in wanted if not find_wanted([s.name for s in matched], name)]
    is_alone = len(text) < 200 and len(text.split()) == 1 and not re.search("[=,;:{]", text)
    is_one = not patterns and len(rest) < 2 and not re.search("[*?]", "".join(rest))
    if is_alone and is_one and not (value := read_value(text)).is_word and not value.unit:
        name = rest[0] if rest else "y0"
        matched, rest = [Statement(name, {name: value.number}, 0, text, after=text)], []
    shapes = Shapes(text, levels)
    log = _Log(text if rest or not matched else "", rest, inputs, file, shapes)
    lacking = log.take_wanted() if rest else []
    if not (rest or matched):
        log.take_all()
    log.note_axes()
    log.spoilt, spoilt = None, log.spoilt
    for statement in matched:
        log.take(statement, [statement.name])
    # An expression that the solver does not print is worked out later, from what it does.
    if operands := {name: found for name in lacking if (found := operands_of(name, inputs))}:
        parts = (part for name in wanted for part in operands.get(name, [name]))
        with suppress(LookupError):
            return read_answer(
                text, [*dict.fromkeys(parts)], inputs, patterns, file, source, levels
            )
    if lacking and spoilt:
        raise LookupError(f"the last JSON is cut off or spoilt ({quoted(spoilt.text)})")
    if lacking or not (answer := log.answer).values:
        named, hint = (
            (f" named {listed(lacking)}", log.mention(lacking[0])) if lacking else ("", "")
        )
        raise LookupError(f"no output{named} was found in {source}{hint}")
    if lost := [name for name, value in answer.values.items() if not math.isfinite(value)]:
        raise LookupError(f"the output {listed(lost, 3)} is not a finite number")
    if answer.form is None or math.prod(answer.form.shape) != len(answer.values):
        order = [name for pattern in wanted for name in find_wanted(answer.values, pattern)]
        answer.values, answer.form = {n: answer.values[n] for n in order} | answer.values, None
    return answer
