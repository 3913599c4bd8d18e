"""What a log says last of each name: in ``name = value``, in JSON, or as Dakota's ``value name``.

A value that cannot be read is NaN, and hides the earlier ones as a number would.
"""

import json
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from .numbers_in_logs import is_unit, looks_numeric, read_list, read_value, text_after_value

_EQUALS = re.compile(r"=(?<![<>=!+*/~-]=)(?![=>])")
_COMMENT = re.compile(r"\s*(#|//|%|!|\*|\$|;|--\s)")
_REMARK = re.compile(r"\s(?:#|//|!)(?!\d)")
# What a logger or a loop writes before a name: [INFO], the end of a time of day, or step 3.
_PREAMBLE = re.compile(
    r"(?:\[[^]]*]\s*|\d\d(?:\.\d+)?Z?\s+(?=[\[A-Z]{4})|(?:INFO|DEBUG)\s+|-\s+"
    r"|(?i:it|iter|iteration|step|inc|increment|epoch|cycle)\.?\s+\d+(?:/\d+)?\s+)*+"
)
_TIME_OF_DAY = re.compile(r"^.*\d\d:\d\d:\d\d(?:[.,]\d+)?Z?\]?\s")
_DASHED = re.compile(r"(?:\d\d:\d\d:\d\d(?:[.,]\d+)?|\b(?:INFO|DEBUG|WARNING)) +- ")
# MATLAB writes a name and its equals sign on one line, and the number, indented, on a later one.
_BELOW = re.compile(r"\n\n? ++(\S++) *+(?:\Z|\n(?![ \t]*+(?:[-+.\d]|NaN|Inf)))")
# NumPy goes on with a long array in indented lines.
_WRAPPED = re.compile(r"(?:\n[ \t]++[^][\n=]*+)++][^\n]*+")
_NEXT_NAME = re.compile(r"[,;|](?![^][]*+])[^,;|]*+$|\s[^\s,;|]++\s*+$")
# Before a colon or in brackets, most words are a heading. These make it another quantity.
_QUALIFIER = re.compile(
    r"(?i)\[?\b(allow(?:able|ed)|limit|target|threshold|reference|expected|initial|"
    r"(?:min|max)(?:imum)?|mean|average)\s*[:\]]\s*"
)
_LONGEST_NAME = 200
_OBJECT = re.compile(r"\{(?<![^\n}]\{)(?=\s*+(?:[\"']|\Z))")  # It starts a line, or follows one.
_PYTHON_WORDS = {"None": "null", "nan": "NaN", "inf": "Infinity", "True": "true", "False": "false"}


@dataclass(frozen=True)
class Statement:
    """The numbers of one name: its own, or those of a series or of an object's members.

    `place` is where it stands in the log, and `text` how it is written there. The rest is for the
    shape of its line: the text `before` it, that from its value on (`after`), and that `beyond` a
    pattern's match, or None for a side that is free. If it `is_last`, `after` runs to the line's
    end. A pattern may have a `label` before it, the line of a `title`, and a `header` under
    that. JSON has a `form` and a `unit`, and no line.
    """

    name: str
    cells: dict[str, float]
    place: int
    text: str
    unit: str = ""
    is_word: bool = False
    before: str | None = ""
    after: str = ""
    beyond: str | None = ""
    is_last: bool = True
    label: str = ""
    title: str = ""
    header: str = ""
    column: int = 0  # The cells of its row before the label that a pattern starts with.
    form: str = ""


def lines_backwards(text: str, may_matter: Callable[[str], Any]) -> Iterator[tuple[int, str]]:
    """Yield each line that may matter with its place, from the last, where results mostly are."""
    end = len(text)
    while end > 0:
        start = text.rfind("\n", 0, max(0, end - 2**16)) + 1
        for line in reversed(block.split("\n")) if may_matter(block := text[start:end]) else ():
            end -= len(line) + 1
            if may_matter(line):
                yield end + 1, line
        end = start - 1


@lru_cache(1024)
def _name_in(before: str, follows_value: bool) -> str:
    """Return all the words before an equals sign, back to a separator or to another value."""
    is_only_name = re.fullmatch(r"\s*[^\W\d]\w*\s*", before)  # The value before it is empty.
    if follows_value and not is_only_name:
        before = re.sub(r"^\s*[^\s,;]+", "", before)
        unit = read_value(f"0{before}").unit
        if unit not in ("", "min", "in") and len(before.split()) > 1:
            before = before.replace(unit, "", 1)
    before = before.rstrip(" \t.:")
    if _DASHED.search(before):  # A logger parts its fields with dashes, which are then no minus.
        before = before.replace(" - ", " : ")
    before = _TIME_OF_DAY.sub("", before)
    before = _QUALIFIER.sub(r"\1 ", before)
    masked = re.sub(r"(?<=\w)\([^()]*\)", lambda found: "_" * len(found[0]), before)
    name = before[max(map(masked.rfind, ":,;>|")) + 1 :].strip()
    name = name[_PREAMBLE.match(name).end() :].strip("\"'` ")  # type: ignore[union-attr]
    return " ".join(name.split()) if re.search(r"[\w)\]]$", name) else ""


def _pairs_in(line: str) -> Iterator[tuple[str, str, str, str]]:
    """Yield a line's names, from the last. A comment's keep its mark.

    Each has what follows it, the start of the line, and its own clause from the value on.
    """
    comment, end = _COMMENT.match(line), ""
    if remark := _REMARK.search(line, line.find("=")):
        line, end = line[: remark.start()], line[remark.start() :]
    parts = _EQUALS.split(line[comment.end() :] if comment else line)
    for place in range(len(parts) - 2, -1, -1):
        if name := _name_in(parts[place][-_LONGEST_NAME:], place > 0):
            after, is_last = parts[place + 1], place == len(parts) - 2
            clause = after + end if is_last else _NEXT_NAME.sub("", after[:_LONGEST_NAME])
            start = parts[0][-_LONGEST_NAME:]
            if place:  # The first pair is another's, and only what leads up to it is shared.
                start = f"{start.rpartition(_name_in(start, False) or '=')[0]} {name}"
            yield f"{comment[1].strip()} {name}" if comment else name, after, start, clause


def _stated(name: str, text: str, place: int, line: str, **shape: Any) -> Statement:
    if (series := read_list(text)) is not None:
        cells = {f"{name}_{k}": x for k, x in enumerate(series)}
        return Statement(name, cells, place, line, **shape)
    value = read_value(text)
    return Statement(name, {name: value.number}, place, line, is_word=value.is_word, **shape)


def _merge(found: dict[str, Statement], earlier: Statement) -> None:
    """Keep the later statement of a name, in the order in which the names first appear."""
    later = found.pop(earlier.name, earlier)
    is_spoilt = later.is_word and not earlier.is_word
    found[earlier.name] = replace(later, is_word=False) if is_spoilt else later


def read_pairs(text: str, may_matter: Callable[[str], Any], enough: set[str]) -> list[Statement]:
    """Read ``name = value`` in the lines that may matter, until the names `enough` are found."""
    found: dict[str, Statement] = {}
    for place, line in lines_backwards(text, lambda line: "=" in line and may_matter(line)):
        for name, after, start, clause in _pairs_in(line):
            if name in found and not found[name].is_word:
                found[name] = found.pop(name)
            else:
                end = place + len(line)
                if below := line == f"{name} =" and _BELOW.match(text, end):
                    after = clause = below[1]
                elif "[" in after and "]" not in after and (more := _WRAPPED.match(text, end)):
                    after = clause = after + more[0]
                _merge(found, _stated(name, after, place, line, before=start, after=clause))
        if enough and enough <= found.keys():
            break
    return [*found.values()][::-1]


def _flattened(name: str, value: Any) -> Iterator[tuple[str, float]]:
    if isinstance(value, dict):
        for key, member in value.items():
            yield from _flattened(f"{name}.{key}", member)
    elif isinstance(value, list) and any(isinstance(item, str) for item in value):
        if any(isinstance(item, int | float) or looks_numeric(str(item)) for item in value):
            yield from ((f"{name}_{k}", read_value(str(x)).number) for k, x in enumerate(value))
    elif isinstance(value, list):
        for place, item in enumerate(value):
            yield from _flattened(f"{name}_{place}", item)
    elif isinstance(value, str):
        if not math.isnan(number := read_value(value).number) and len(value.split()) < 3:
            yield name, number
    else:
        yield name, read_value(str(value)).number


def _decoded(chunk: str) -> Any:
    """Return the object that starts a text, be it JSON or a dictionary that Python printed."""
    with suppress(ValueError, RecursionError):
        return json.JSONDecoder().raw_decode(chunk)[0]
    chunk = re.sub(r"\b(?:np\.\w{1,20}|array)\(([^()]*+)\)", r"\1", chunk).replace("'", '"')
    chunk = re.sub(r'(?<![\w"])[A-Za-z]++', lambda word: _PYTHON_WORDS.get(word[0], word[0]), chunk)
    with suppress(ValueError, RecursionError):
        return json.JSONDecoder().raw_decode(chunk)[0]
    return None


def _members(found: dict[str, Any], place: int) -> Iterator[Statement]:
    for name, value in found.items():
        cells = dict(_flattened(name, value))
        shown = f"{name}: {json.dumps(value)}"
        unit = text_after_value(value).strip() if isinstance(value, str) else ""
        beside = value if isinstance(value, dict) else found
        unit = unit or str(
            beside.get(f"{name}_unit") or beside.get("unit", beside.get("units", ""))
        )
        yield Statement(name, cells or {name: math.nan}, place, shown, unit, not cells, form="JSON")


def read_json(
    text: str, may_matter: Callable[[str], Any], enough: set[str]
) -> tuple[list[Statement], Statement | None]:
    """Read the objects that start a line. Return the last one that is cut off or spoilt too.

    With no names `enough`, only the last object that has a number is read.
    """
    with suppress(ValueError, RecursionError):
        if isinstance(whole := json.loads(text), list):
            whole = {f"y{place}": item for place, item in enumerate(whole)}
        if isinstance(whole, dict):
            return [*_members(whole, 0)], None
    found: dict[str, Statement] = {}
    end, spoilt = len(text), None
    for start in reversed([match.start() for match in _OBJECT.finditer(text)]):
        chunk, end = text[start:end], start
        line = chunk.partition("\n")[0].rstrip()
        if line.endswith("}") and not may_matter(line):
            continue
        if isinstance(decoded := _decoded(chunk), dict):
            for statement in reversed([*_members(decoded, start)]):
                _merge(found, statement)
        else:
            spoilt = Statement("", {}, start, line)
            break
        if enough <= found.keys() and any(not other.is_word for other in found.values()):
            break
    return [*found.values()][::-1], spoilt


def _may_follow_names(values: list[str], names: list[str]) -> bool:
    """Tell whether a line may as well be a count, a name, its value and a unit."""
    is_counted = len(names) > 1 and values[0].isdigit()
    has_unit = any(is_unit(name.strip("()[].,")) for name in names[1:2])
    return is_counted and (has_unit or (len(names) == 2 and not values[1].isdigit()))


def read_labelled(
    text: str, may_matter: Callable[[str], Any], *, is_alone: bool
) -> list[Statement]:
    """Read the lines that hold values before their names; if `is_alone`, only when all do."""
    found: dict[str, Statement] = {}
    for place, line in lines_backwards(text, may_matter):
        words = line.split() if "=" not in line else []
        values, names = words[::2], words[1::2]
        if len(words) > 2 and all(map(looks_numeric, words[:-1])):
            values, names = [" ".join(words[:-1])], words[-1:]
        is_labelled = len(values) == len(names) and all(map(looks_numeric, values))
        if words and is_labelled and not any(map(looks_numeric, names)):
            values = ["?"] * len(values) if _may_follow_names(values, names) else values
            for value, name in zip(values[::-1], names[::-1], strict=True):
                if name not in found:
                    stated = _stated(name, value, place, line, before=" ".join(names))
                    found[name] = replace(stated, is_word=False)
        elif is_alone and line.strip():
            return []
    return [*found.values()][::-1]
