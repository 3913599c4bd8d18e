"""Where the table or the section under a title ends, so that a pattern does not leave it."""

import re

from .headings import headings_in, is_title, words_of
from .numbers_in_logs import looks_numeric

_NEAR = 2**16  # Characters under a title, and above a row, in which lines are looked at one by one.
_EMPTY = re.compile(r"(?i)\W*+(?:no|none|nothing|empty|there (?:are|were) no)\b")


def _is_row(line: str) -> bool:
    cells = [cell for cell in re.split(r"[\s,;|]++", line) if cell.strip("-=*+_~")]
    return "=" not in line and 2 * sum(map(looks_numeric, cells)) > len(cells) > 1


def _is_header(line: str, above: str) -> bool:
    """A row may have more words than numbers, so a line with a number must start a paragraph."""
    has_number = any(map(looks_numeric, line.replace("-", "").split()))
    return bool(words_of(line)) and not _is_row(line) and not (has_number and above.strip())


def _shown(line: str) -> str:
    return " ".join(line.split())[:200]


def _other_table(lines: list[str], has_marks: bool, is_alone: bool) -> str:
    """Return the heading that parts a title from a row. `lines` runs from the title down."""
    headers, has_rows, is_empty, other = {words_of(lines[0])}, False, False, ""
    for place, line in enumerate(lines[1:], 1):
        has_gaps = (
            not lines[place - 1].strip() and not "".join(lines[place + 1 : place + 2]).strip()
        )
        if _is_row(line):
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
    is_aligned = len(line) - len(line.lstrip()) == len(title) - len(title.lstrip())
    has_same_end = len(words_of(line)) > 2 and words_of(line)[-2:] == words_of(title)[-2:]
    return (
        is_aligned
        and not _EMPTY.match(line)
        and (has_same_end or (is_title(line) and line.istitle()))
    )


def heading_passed(text: str, start: int, found: re.Match[str]) -> str:
    """Return the heading of another table or section between a title's end and a later match."""
    first, last = (text.rfind("\n", 0, place) + 1 for place in (start, found.start()))
    if first == last:
        return ""
    below = text.find("\n", start) + 1
    above = text.rfind("\n", 0, max(0, first - 1)) + 1
    around = headings_in(text, above, below + 400)
    own = next((heading for heading in around if first <= heading[0] < below), None)
    for place, style, words in headings_in(text, below, last + 400) if own else ():
        if own and place < last and style == own[1] and words != own[2]:
            return _shown(text[place : place + 200].partition("\n")[0])
    row = text[last : found.end() + 400].partition("\n")[0]
    if not (_is_row(row) or sum(map(looks_numeric, row.split())) > 1) or re.search("[=:] ", row):
        return ""
    between = (
        text[first:last]
        if last - first < 2 * _NEAR
        else (
            text[first : first + _NEAR].rpartition("\n")[0]
            + "\n"
            + text[last - _NEAR : last].partition("\n")[2]
        )
    )
    lines = between.split("\n")[:-1]
    is_alone = not text[above:first].strip() and not "".join(lines[1:2]).strip()
    return _shown(_other_table(lines, own is not None, is_alone))
