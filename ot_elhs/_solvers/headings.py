"""The headings of a log, and the words of a line without what changes from run to run."""

import re
from collections.abc import Iterator
from functools import lru_cache

from .numbers_in_logs import SYMBOL, is_unit

_RULE = r"[ \t]*+(?P<{0}>[-=*~#_+])(?P={0}){{2,}}+"
_TITLE = r"(?P<{0}>[^\W\d_][^\n=]{{0,150}}?)"
# A heading is known by its marks: [Title], === Title ===, a rule on each side, or one under it.
_HEADING = re.compile(
    r"(?m)^(?:[ \t]*+\[(?P<ini>[^\W\d][^\n\]]{0,80})][ \t]*+$"
    rf"|[ \t]*+(?P<mark>[-=*~#])(?P=mark)++[ \t]++{_TITLE.format('inline')}[-=*~# \t]*+$"
    rf"|{_RULE.format('top')}[^\n]*+\n[ \t|*#]*+{_TITLE.format('boxed')}[ \t|*#]*+\n"
    r"(?=[ \t]*+(?P=top){3})"
    rf"|[ \t]*+{_TITLE.format('ruled')}[ \t]*+\n"
    r"(?=[ \t]*+(?P<rule>={3,}+|-{3,}+|\*{3,}+)[ \t]*+$))"
)
_PASSING = re.compile(r"(?i)\b(?:warning|note|notice|caution|error|info|page)s?\b|:\s*+[-+.]*\d")
_DATE = re.compile(
    r"(?i)\b(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?\b|\b(?:jan|feb|mar|apr|may"
    r"|ju[nl]|aug|sep|oct|nov|dec)[a-z]*+(?=[ .,]++\d)|(?<=\d )(?:[ap]m|[A-Z]{1,3}[SD]?T|UTC)\b"
)
_CHANGING = re.compile(
    rf"\d[ \t]++(?:{SYMBOL}|(?:milli)?seconds?|minutes?|hours?|[kKMG]i?B)(?!\w)"  # 12 ms, or 1.2 s.
    r"|(?i:\b(?:nan|inf|n/a|continued)\b)"
)
_COUNTED = re.compile(r"(?<=\d )\w++")  # As in "1 iteration" and "2 iterations".
_WORD = re.compile(r"[^\s,;:=()\[\]{}<>|\"']++")


@lru_cache(4096)
def words_of(text: str) -> tuple[str, ...]:
    """Return a line's words, less its numbers with their units, its dates, paths and plurals."""
    text = _DATE.sub(" ", text) if re.search(r"\d:\d\d|\d{4}", text) else text
    text = _COUNTED.sub(lambda found: singular(found[0]), text)
    tokens = (token.strip(".*#-_+~!?") for token in _WORD.findall(_CHANGING.sub("0 ", text)))
    kept = (token for token in tokens if re.search(r"[^\W\d_]", token))
    return tuple(token for token in kept if _is_lasting(token))


def _is_lasting(token: str) -> bool:
    """Tell a word or a unit from a name with a number, a digest or a path."""
    if is_unit(token) and not re.search(r"[a-zA-Z][014-9]", token):
        return True
    return not re.search(r"[\d\\]|^/|/.*[/.]|^[a-f]{6,}$", token)


def singular(word: str) -> str:
    """Return a word without the s of a plural, which a short symbol may have of its own."""
    return word[:-1] if len(word) > 3 and re.search("[a-rt-z]s$", word) else word


def headings_in(text: str, start: int, end: int) -> Iterator[tuple[int, str, str]]:
    """Yield the place, the style and the words of each marked heading between two line starts."""
    for found in _HEADING.finditer(text, start, end):
        kind = next(kind for kind in ("ini", "inline", "boxed", "ruled") if found[kind])
        title = found[kind]
        # A rule of another length parts two stretches of the log, and underlines nothing.
        is_underlined = kind != "ruled" or abs(len(found["rule"]) - len(title)) < 5
        if (
            is_underlined
            and title[-1] != "."
            and not is_passing(title)
            and (words := words_of(title))
        ):
            mark = found["mark"] or found["top"] or (found["rule"] or "[")[0]
            yield found.start(kind), f"{kind} {mark}", " ".join(words)


def is_passing(line: str) -> bool:
    """Tell a warning, a page's head or a statement, which may come between any two lines."""
    return bool(_PASSING.search(line))


def is_title(line: str) -> bool:
    """Tell whether a line with no marks may be a heading."""
    is_short = 0 < len(words_of(line)) < 7 and not line.rstrip().endswith(".")
    return is_short and not re.search(r"=|\S\s\s+\S", line) and not is_passing(line)
