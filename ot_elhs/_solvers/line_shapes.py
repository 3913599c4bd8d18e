"""The shape of the line that an output came from: its words, its unit and its section.

The first good run shows it. A later run whose line has another has printed something else.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

from .._runs.journal.run import Line
from .headings import headings_in, is_title, singular, words_of
from .logs import GAP, line_start, quoted
from .numbers_in_logs import is_unit, text_after_value
from .statements import Statement

_BLOCK, _BLOCKS = 2**13, 8  # Marked headings are sought so many characters above a line.
_LINES = 60  # And those with no marks so many lines above it.
_MOST_PLACED = 200  # Of very many outputs, only these have their sections looked up.
_TITLE, _ABOVE = "title", "above"  # The styles of a heading with no marks, and of any other line.
_UNIT = re.compile(
    r"[\s\[(]*+((?:1/)?(?:[^\W\d_]|[%°/*·])++(?:\^?-?[1-4](?!\d)[^\s\d,;)\]]*+)?)(?!\w)"
)
_PLACE = re.compile(
    r"\b(?:at|on|near|in(?=\s++(?:\w++\s++\w|\w*_|[A-Z]{4})))\s[^,;(\[]*+"
)  # As in "at node A".


class Shapes:
    """Describes lines of one text. `levels` are the words of categories, which a log may echo."""

    def __init__(self, text: str, levels: Collection[str]) -> None:
        self.text, self.count = text, 0
        self.blocks: dict[int, list[tuple[int, str, str]]] = {}
        words = "|".join(re.escape(word) for word in sorted(levels, key=len, reverse=True))
        self.echo = re.compile(rf"(?i)(?<![^\W_])(?:{words})(?![^\W_])") if words else None

    def _masked(self, text: str) -> str:
        return self.echo.sub("0", text) if self.echo else text

    def _words(self, text: str) -> str:
        return " ".join(words_of(self._masked(text)))

    def _marked_above(self, place: int) -> tuple[list[tuple[str, str]], bool]:
        text, own = self.text, place // _BLOCK
        low = max(0, own - _BLOCKS)
        floor, found = text.rfind(GAP, low * _BLOCK, place), []
        for block in range(low, own + 1):
            if block not in self.blocks:
                start = line_start(text, max(0, block * _BLOCK - 400))
                near = headings_in(text, start, (block + 1) * _BLOCK + 400)
                self.blocks[block] = [x for x in near if x[0] // _BLOCK == block]
            found += [x for x in self.blocks[block] if floor < x[0] < place]
        headings = [(style, self._words(words)) for _, style, words in reversed(found)]
        return headings[:50], low == 0 and floor < 0

    def _unmarked_above(self, place: int, like: str) -> list[tuple[str, str]]:
        """A line is a title if it ends in a colon, or parts this result from one under another."""
        start = max(0, place - 200 * _LINES)
        lines = self.text[start:place].rpartition(GAP)[2].split("\n")[-_LINES - 1 : -1][::-1]
        stated = re.compile(like) if like else None
        passed, is_repeated, is_apart, first = list[str](), False, False, ""
        for line in lines:
            if stated and stated.search(line):
                is_repeated |= bool(passed)
            elif "=" not in line and words_of(line) and not re.search(r":\s*+[-+.]*\d", line):
                if is_repeated:
                    is_pair = first[:1].isupper() and line.strip()[:1].isupper() and is_title(line)
                    is_repeated = is_pair and words_of(line) != words_of(first)
                    break
                first = first or line.strip()
                passed.append(self._words(line))
            is_apart |= not (passed or line.strip())
        else:
            is_repeated = False
        has_title = is_title(first) and (is_repeated or (first.endswith(":") and not is_apart))
        return [(_TITLE, words) for words in passed[:has_title]] + [(_ABOVE, x) for x in passed]

    def _headings(self, place: int, like: str) -> tuple[list[tuple[str, str]] | None, bool]:
        """`like` matches an earlier line of the same result."""
        self.count += 1
        if self.count > _MOST_PLACED:
            return None, False
        start = line_start(self.text, place)
        marked, sees_all = self._marked_above(start)
        unmarked = self._unmarked_above(start, like)
        titles = {(_TITLE, words) for _, words in marked}
        return [x for x in unmarked if x not in titles] + marked, sees_all

    def _line_at(self, place: int) -> tuple[str, bool]:
        start = max(line_start(self.text, place), place - 1000)
        line, newline, _ = self.text[start : place + 1000].partition("\n")
        return line, not newline and start + len(line) == len(self.text)

    def of_statement(self, statement: Statement, name: str) -> Line:
        """Return the line of a statement. It has a `name` if that stands for a shorter one."""
        if statement.form:
            text, unit = quoted(statement.text), statement.unit
            return Line(text, [statement.form], unit, None, place=statement.place)
        rest = _PLACE.sub(" ", text_after_value(statement.after))
        found = _UNIT.match(rest)
        unit = found[1].rstrip("/*") if found and found[1].lower() not in ("n/a", "nan") else ""
        unit = unit if is_unit(unit) else singular(self._masked(unit).strip("0"))
        if statement.beyond is None:
            beyond, unit = "", unit if is_unit(unit) else ""
        else:
            beyond = statement.beyond or rest[found.end() if found else 0 :] * statement.is_last
        words = self._words(
            f"{statement.title} {statement.before or ''} {_PLACE.sub(' ', beyond)}"
        ).split()
        words += [f"after {statement.column} cells"] * bool(statement.column)
        line, is_open = self._line_at(statement.place)
        headings, sees_all = None, False
        if statement.title:
            header = self._words(statement.header or statement.title)
            headings = [(_TITLE, header), (_ABOVE, header)]
        elif statement.before is not None:
            label = re.escape(statement.label or statement.name)
            headings, sees_all = self._headings(statement.place, rf"(?<!\w){label}\W*\d")
        return Line(quoted(line), words, unit, headings, name, sees_all, is_open, statement.place)

    def of_table(self, place: int) -> Line:
        """Return the header of a table, with the line of units under it if it has one."""
        header, _, below = self.text[place : place + 2000].partition("\n")
        units = below.partition("\n")[0]
        units = " ".join(units.split()) if re.match(r"[\s,;|#]*+[\[(]", units) else ""
        headings, sees_all = self._headings(place, re.escape(header.strip()))
        is_open = bool(re.match(r"[ \t]*+[-+.]*\d", self.text[-1000:].rpartition("\n")[2]))
        text = quoted(f"{header} {units}")
        return Line(text, ["table"], units, headings, "", sees_all, is_open, place)


def shape_of(line: Line) -> dict[str, Any]:
    """Return what a record keeps of a line. Its section is its title, and its marked heading."""
    marked = [x for x in line.headings or () if x[0] not in (_TITLE, _ABOVE)]
    section = [x for x in line.headings or () if x[0] == _TITLE] + marked[:1]
    kept = {key: vars(line)[key] for key in ("text", "words", "unit", "name", "is_open")}
    return kept | {"section": dict(section)}


def _strays(line: Line, style: str, words: str) -> bool:
    """Tell whether a line is surely not under a heading. One in another style may come between."""
    if line.headings is None:
        return False
    if style == _TITLE:
        above = [own for kind, own in line.headings if kind == _ABOVE]
        return bool(above) and words not in above
    nearest = next((own for kind, own in line.headings if kind == style), None)
    return line.sees_all if nearest is None else nearest != words


def describe_misfit(name: str, line: Line, shape: Mapping[str, Any]) -> str:
    """Say how a line differs from that of the first good run, with both; nothing if it does not."""
    here = there = ""
    if line.unit != shape["unit"] and (is_unit(line.unit or "") or is_unit(shape["unit"])):
        fault = f"is in {line.unit or 'no unit'}, and not in {shape['unit'] or 'none'}"
    elif (line.words, line.unit) != (shape["words"], shape["unit"]):
        fault = "is on a line of other words"
    elif line.is_open and not shape["is_open"]:
        fault = "is on a line that is cut off"
    elif lost := [x for x in shape["section"].items() if _strays(line, *x)]:
        style, words = lost[0]
        own = (x[1] for x in line.headings or () if x[0] == (_ABOVE if style == _TITLE else style))
        fault, there = "is in another section", f" under {words!r}"
        here = f" under {heading!r}" if (heading := next(own, "")) else " under no heading"
    else:
        return ""
    return (
        f"its {name} {fault}: it has {line.text!r}{here}, where the first good run has "
        f"{shape['text']!r}{there}"
    )
