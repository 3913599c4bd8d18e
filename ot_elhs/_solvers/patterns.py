"""Find outputs by the text around them, as in ``Max stress: {stress} MPa``.

The `parse` library has this notation, but its fields are unbounded, so its time is quadratic or
worse in a log's size. Here a field is one word of bounded length, and the stretches between two
``{*}`` are sought one after another, so nothing is scanned more than a fixed number of times.
"""

import math
import re

from .extents import header_of, heading_passed
from .logs import line_start
from .numbers_in_logs import is_scaled, is_unit, looks_numeric, read_value
from .statements import Statement

_FIELD = re.compile(r"\{(|[^\W\d][^{}:\"']*?)(?::[^{}\s]*)?\}")
_LONGEST_WORD = 200
_NUMERIC = r"(?=[-+.]{0,2}\d|(?i:[-+]?(?:nan|inf))|\*\*)"
_FUSED = re.compile(r"[-+]?\d*\.\d+(?:[EeDd][-+]\d\d)?(?:[-+]\d*\.\d|\d{2}\.\d{2})[-+.\dEeDd]*")
_GROUPED = re.compile(r"(?<![\d.])\d{1,3}[ \u00a0\u202f]\d{3}(?![\d])")
_ROW = r"[ \t]*+[-+.]*+\d[-+.\dEeDd \t,;|]*+$"  # A line of numbers and nothing else.
_INDENT = re.compile(r"(?m)^[ \t]*+")
_ROWS = re.compile(rf"(?m)^{_ROW}(?:\n{_ROW})*+")


def _literal(text: str, *, is_first: bool, is_last: bool) -> str:
    """Any white space matches any, and around punctuation there may be none."""
    tokens, parts = re.findall(r"\s+|\w+|\S", text), []
    for place, token in enumerate(tokens):
        around = tokens[max(0, place - 1)] + tokens[min(len(tokens) - 1, place + 1)]
        if token.isspace():
            parts.append(r"\s*+" if re.search("[=:,;]", around) else r"\s++")
        else:
            parts.append(re.escape(token))
    if is_first and re.match(r"\w", text):  # The row 21 is not 121, nor the end of 0.21 or E-21.
        before = r"[\w.+-]" if text[0].isdigit() else r"\w"
        parts[0] += rf"(?<!{before}{parts[0]})"
    if is_last and re.search(r"\w$", text):
        parts.append(r"(?!\w|\.\d)")
    elif not is_last and re.search(r"[=:,;(\[]$", text):
        parts.append(r"[ \t]*+")
    return "".join(parts)


def _token_end(before: str, after: str, has_sequel: bool) -> str:
    """Keep a field from ending inside a number. A mark that parts fields is none of it."""
    marks = "".join(m for m in ",:/'" if not (before.endswith(m) or (has_sequel and after == m)))
    inside = rf"\d|\.\d|\.?[eEdD][-+]?\d|[{marks}]\d"
    return rf"(?!(?<=\d)(?:{inside})|(?<=\d[eEdD])[-+]?\d|(?<=[-+.])\d|(?<=[-+])\.\d)"


def _last(expression: str) -> re.Pattern[str]:
    """Return what finds the match that starts last, by trying each place from the end."""
    return re.compile(rf"(?s:.*)(?P<whole>{expression})")


_LAST_WORD = _last(r"[^\W\d]{2}")


def _shape(text: str, place: int) -> str:
    """Return the line at a place, less its numbers."""
    start = line_start(text, place)
    line = text[start : place + _LONGEST_WORD].partition("\n")[0]
    return re.sub(r"\s++|[-+]?\d[-+.\dEe]*+", "", line)


def _heading_above(text: str, place: int) -> int:
    """Return where the last line with a word starts, above a place."""
    found = _LAST_WORD.match(text, 0, line_start(text, place))
    return line_start(text, found.start("whole")) if found else 0


class _Stretch:
    """The part of a pattern between two ``{*}``. `names` has "" for a word that is skipped."""

    def __init__(self, text: str) -> None:
        pieces = _FIELD.split(text)
        self.literals, self.names = pieces[::2], [name.strip() for name in pieces[1::2]]
        if not all(self.literals[1:-1]):
            raise ValueError("put a blank or some text between two fields")
        count, has_text = len(self.names), bool("".join(self.literals).strip())
        texts = [
            _literal(literal, is_first=place == 0, is_last=place == count)
            for place, literal in enumerate(self.literals)
        ]
        parts = [texts[0] or r"(?<![^\s=:(\[])"]
        for place, (name, after) in enumerate(zip(self.names, texts[1:], strict=True)):
            # With no text to go by, an output is known by being a number.
            word = rf"{_NUMERIC if name and not has_text else ''}\S{{1,{_LONGEST_WORD}}}"
            is_whole = not self.literals[place + 1][:1].strip()
            word = rf"(?P<f{place}>{word}+)(?!\S)" if is_whole else rf"(?P<f{place}>{word}?)"
            if not is_whole:
                word += _token_end(
                    self.literals[place], self.literals[place + 1], place < count - 1
                )
            parts.append(f"(?>{word}{after})")
        self.first, self.last = re.compile("".join(parts)), _last("".join(parts))
        # A row is known by the number with which it starts.
        self.is_row = bool(re.match(r"\d+(?:\s|$)", self.literals[0]))
        self.words = re.findall(r"\w+", " ".join(self.literals))
        self.lead = _last(texts[0]) if re.search(r"[^\W\d]", self.literals[0]) else None

    def in_its_row(self, found: re.Match[str], *, is_last: bool) -> re.Match[str]:
        """Prefer, in the table of a match, the row that starts with the label to a cell like it."""
        text, start = found.string, line_start(found.string, found.start())
        if not (self.is_row and text[start : found.start()].strip() and _ROWS.match(text, start)):
            return found
        above = _heading_above(text, start) if is_last else start
        table = next(rows for rows in _ROWS.finditer(text, above) if rows.end() > start)
        starts = [row.end() for row in _INDENT.finditer(text, *table.span())]
        matches = (self.first.match(text, place) for place in starts[:: -1 if is_last else 1])
        return next(filter(None, matches), found)

    def _runs_into_next_row(self, found: re.Match[str]) -> bool:
        """A row that has lost a cell is shorter than the next, which starts with its own label."""
        if not self.is_row or "\n" not in found[0] or "\n" in "".join(self.literals):
            return False
        text, end = found.string, found.string.index("\n", found.start())
        if text[line_start(text, found.start()) : found.start()].strip():
            return True  # Its label is a mere cell, too late in its row.
        row_words = text[line_start(text, found.start()) : end].split()
        below = text[end : end + 5 * _LONGEST_WORD].lstrip().partition("\n")[0].split() or [""]
        return len(row_words) < len(below) and below[0].isdigit()

    def is_spoilt_after(self, text: str, place: int) -> bool:
        """Tell whether the words before the first field come again, with no value after them."""
        if not (self.lead and self.names and self.names[0]):
            return False
        if not (found := self.lead.match(text, place)):
            return False
        start = found.start("whole") + len(found["whole"].rstrip())
        rest, newline, _ = text[start : start + _LONGEST_WORD].partition("\n")
        word = (rest.split() or [""])[0]
        is_label = self.literals[0].rstrip()[-1] in ":="
        is_lost = math.isnan(read_value(word).number) and (is_label or looks_numeric(word))
        return is_lost or (not newline and start + len(rest) == len(text))

    def statements(
        self, found: re.Match[str], *, title: str, header: str, is_free: tuple[bool, bool]
    ) -> list[Statement]:
        """Read the outputs of a match. Numbers that have run together shift every later word.

        `is_free` tells whether a ``{*}`` takes the rest of the line, on the left and on the right.
        """
        text, read = found.string, []
        before = text[
            max(line_start(text, found.start()), found.start() - _LONGEST_WORD) : found.start()
        ]
        beyond = text[found.end() : found.end() + _LONGEST_WORD].partition("\n")[0]
        shown = " ".join(found[0].split())
        skipped = (found[f"f{place}"] for place, name in enumerate(self.names) if not name)
        units = [word for word in skipped if word[0] in "([" and is_unit(word.strip("()[]:"))]
        is_shifted = any(_FUSED.fullmatch(word) for word in found.groups())
        is_shifted |= self._runs_into_next_row(found)
        for place, name in enumerate(self.names):
            start, end = found.span(f"f{place}")
            low = start - 4 * (place == 0 and not self.literals[0])
            high = end + 4 * (place == len(self.names) - 1 and not self.literals[-1])
            is_grouped = _GROUPED.search(text, max(0, low), high + 1) and (low, high) != (
                start,
                end,
            )
            is_last = high > end  # The pattern ends here, and leaves the unit open.
            is_spoilt = is_shifted or is_grouped or (is_last and is_scaled(beyond))
            number = math.nan if is_spoilt else read_value(found[f"f{place}"]).number
            has_gap = not is_last and not self.literals[place + 1].strip()
            read.append(
                Statement(
                    name,
                    {name: number},
                    start,
                    shown,
                    before=None if is_free[0] else " ".join([before, *units]),
                    after=text[start : end + _LONGEST_WORD].partition("\n")[0],
                    beyond=None if is_free[1] or has_gap else "" if is_last else beyond,
                    is_last=is_last,
                    label=self.literals[0].strip(),
                    title=title,
                    header=header,
                    column=len(before.split()) * self.is_row,
                )
            )
        return [statement for statement in read if statement.name]


class Pattern:
    """``{name}`` is an output, ``{}`` skips a word, and ``{*}`` as little text as it can."""

    def __init__(self, text: str) -> None:
        self.text = text
        try:
            parts = [part.strip() for part in text.split("{*}")]
            self._stretches = [_Stretch(part) for part in parts if part]
            self.names = [name for part in self._stretches for name in part.names if name]
            if not self.names:
                raise ValueError("name an output in braces, as in 'Max stress: {stress} MPa'")
        except ValueError as error:
            raise ValueError(f"The pattern {text!r}: {error}.") from None

    def read(self, text: str) -> list[Statement]:
        """Return the outputs of the last match, or raise a `LookupError`."""
        start, stretches = len(text), self._stretches
        for stretch in reversed(stretches):
            has_words = all(word in text for word in stretch.words)
            if not (found := has_words and stretch.last.match(text, 0, start)):
                raise LookupError(f"nothing matches the pattern {self.text!r}")
            start = found.start("whole")
        end, statements, above, header = start, [], "", ""
        for stretch in stretches:
            if not (found := stretch.first.search(text, end)):
                raise LookupError(f"nothing matches the pattern {self.text!r}")
            is_first = stretch is stretches[0]
            found = stretch.in_its_row(found, is_last=is_first)
            may_leave = not is_first and (any(stretch.names) or stretch.is_row)
            if may_leave and (other := heading_passed(text, end, found)):
                raise LookupError(
                    f"the pattern {self.text!r} finds nothing under its title, and would go on "
                    f"under {other!r}. If that is meant, name it in the pattern"
                )
            on_its_line = not is_first and "\n" not in text[end : found.start()]
            above = "" if on_its_line and not header else above
            is_free = (
                on_its_line or self.text.lstrip().startswith("{*}"),
                stretch is not stretches[-1] or self.text.rstrip().endswith("{*}"),
            )
            header = (header_of(text, end, found) or header) if may_leave else ""
            statements += stretch.statements(found, title=above, header=header, is_free=is_free)
            if not (stretch.is_row or any(stretch.names) or self.text.lstrip().startswith("{*}")):
                place = max(found.start(), line_start(text, found.end()))
                above = text[place : place + _LONGEST_WORD].partition("\n")[0]
            end = found.end()
        title = len(stretches) > 1 and stretches[0].last.match(text, end)
        is_repeated = title and _shape(text, title.start("whole")) == _shape(text, start)
        if is_repeated or stretches[0].is_spoilt_after(text, end):
            raise LookupError(f"the last match of the pattern {self.text!r} is incomplete")
        return statements
