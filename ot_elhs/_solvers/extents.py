"""Where the table or the section under a title ends, so that a pattern does not leave it."""

import re
from itertools import pairwise

from .headings import headings_in, is_passing, is_title, words_of
from .logs import indent, line_start, quoted
from .numbers_in_logs import looks_numeric

_NEAR = 2**16  # Characters under a title, and above a row, in which lines are looked at one by one.
_EMPTY = re.compile(r"(?i)\W*+(?:no|none|nothing|empty|there (?:are|were) no)\b")


def _cells(line: str) -> list[bool]:
    """Tell which cells of a line are numbers."""
    return [looks_numeric(cell) for cell in re.split(r"[\s,;|]++", line) if cell.strip("-=*+_~")]


def _is_row(line: str, like: list[bool]) -> bool:
    """A row is mostly numbers, or has them where the row that is sought has."""
    cells = _cells(line)
    return "=" not in line and len(cells) > 1 and (cells == like or 2 * sum(cells) > len(cells))


def _is_header(line: str, above: str) -> bool:
    """A row may have more words than numbers, so a line with a number must start a paragraph."""
    has_number = any(map(looks_numeric, line.replace("-", "").split()))
    if re.search(r"\.{3} *+\w", line):  # Dots lead from a name to its value, which may be a word.
        return False
    return bool(words_of(line)) and not _is_row(line, []) and not (has_number and above.strip())


def _row_of(text: str, found: re.Match[str]) -> list[bool]:
    """Return the cells of a match's line, or none if it is a statement and no row."""
    line = text[line_start(text, found.start()) : found.start() + 400].partition("\n")[0]
    return [] if re.search(r"=|\D:\s", line) or not any(_cells(line)) else _cells(line)


def _other_table(lines: list[str], row: list[bool], has_marks: bool, is_alone: bool) -> str:
    """Return the heading that parts a title from a row. `lines` runs from the title down."""
    headers, has_rows, is_empty, other = {words_of(lines[0])}, False, False, ""
    for place, line in enumerate(lines[1:], 1):
        has_gaps = (
            not lines[place - 1].strip() and not "".join(lines[place + 1 : place + 2]).strip()
        )
        if _is_row(line, row):
            has_rows = True
        elif not _is_header(line, lines[place - 1]):
            continue
        elif has_rows:  # A new page repeats the header.
            other = "" if words_of(line) in headers else other or line
        elif is_empty or (is_alone and has_gaps and not has_marks and _is_like(line, lines[0])):
            return line
        else:
            is_empty = bool(_EMPTY.match(line)) and not re.search(r"\S\s\s+\S|^\s*No\.", line)
            is_empty &= not "".join(lines[place + 1 : place + 2]).strip() or line.rstrip().endswith(
                "."
            )
            headers.add(words_of(line))
    return other


def _is_like(line: str, title: str) -> bool:
    """Tell whether a line that stands alone is a title as another is, and no line of names."""
    is_aligned = indent(line) == indent(title)
    has_same_end = len(words_of(line)) > 2 and words_of(line)[-2:] == words_of(title)[-2:]
    return (
        is_aligned
        and not _EMPTY.match(line)
        and (has_same_end or (is_title(line) and line.istitle()))
    )


def _is_peer(line: str, title: str) -> bool:
    """Tell whether a line is a title's like: but for a number, or by the way in which it ends."""
    if indent(line) > indent(title) or not words_of(line) or is_passing(line):
        return False
    if words_of(line) == words_of(title):  # A new page may repeat it.
        return re.findall(r"\d+", line)[:1] != re.findall(r"\d+", title)[:1]
    if line.rstrip().endswith(":") and title.rstrip().endswith(":"):
        return is_title(line)
    own, other = words_of(line), words_of(title)
    if len(own) == len(other) > 1 and own[-1] == other[-1] and is_title(line):
        return True
    leads = [re.fullmatch(r"([\w ]+)\([^()]*\)\s*", x) for x in (line, title)]
    return len({len(lead[1].split()) if lead else -k for k, lead in enumerate(leads, 1)}) == 1


def heading_passed(text: str, start: int, found: re.Match[str]) -> str:
    """Return the heading of another table or section between a title's end and a later match."""
    first, last = (line_start(text, place) for place in (start, found.start()))
    if first == last:
        return ""
    below = text.find("\n", start) + 1
    above = line_start(text, max(0, first - 1))
    around = headings_in(text, above, below + 400)
    own = next((heading for heading in around if first <= heading[0] < below), None)
    for place, style, words in headings_in(text, below, last + 400) if own else ():
        if own and place < last and style == own[1] and words != own[2]:
            return quoted(text[line_start(text, place) : place + 200].partition("\n")[0])
    lines = _lines_between(text, first, last)
    if peer := next((line for line in lines[1:] if _is_peer(line, lines[0])), ""):
        return quoted(peer)
    if not (row := _row_of(text, found)):
        return ""
    is_alone = not text[above:first].strip() and not "".join(lines[1:2]).strip()
    return quoted(_other_table(lines, row, own is not None, is_alone))


def _lines_between(text: str, first: int, last: int) -> list[str]:
    if last - first < 2 * _NEAR:
        return text[first:last].split("\n")[:-1]
    return (
        text[first : first + _NEAR].split("\n")[:-1] + text[last - _NEAR : last].split("\n")[1:-1]
    )


def header_of(text: str, start: int, found: re.Match[str]) -> str:
    """Return the last header of a row under its title. That of a statement ends in a colon."""
    first, last = (line_start(text, place) for place in (start, found.start()))
    lines, row = _lines_between(text, first, last), _row_of(text, found)
    for above, line in reversed([*pairwise(lines)]):
        is_heading = _is_header(line, above) and not _is_row(line, row) and not is_passing(line)
        if is_heading and (row or line.rstrip().endswith(":")):
            return line
    return ""
