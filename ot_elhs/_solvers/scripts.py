"""The braces that belong to a script's own language, though they hold the name of an input."""

import ast
import re
import warnings
from collections.abc import Sequence
from pathlib import PurePath

_PYTHON_TEXT = re.compile(
    r"#[^\n]*+|(?<!\w)(?P<prefix>[A-Za-z]{0,2})(?P<quote>'''|\"\"\"|['\"])"
    r"(?:\\.|(?!(?P=quote))[^\\])*+(?P=quote)",
    re.DOTALL,
)
_QUOTED = re.compile(r"\"[^\"\n]*+\"|(?<![\w)\]])'[^'\n]*+'")
_INDEXING = {".m", ".jl", ".pl"}  # As in c{n}, Vector{T} and $h{a}.


def _python_names(code: str) -> tuple[set[str], set[str]] | None:
    """Return the variables of a program, and the fields that it formats; "" may be any."""
    try:
        with warnings.catch_warnings(action="ignore"):
            nodes = [*ast.walk(ast.parse(code))]
    except (SyntaxError, ValueError, RecursionError):
        return None
    variables, fields = set(), set()
    for node in nodes:
        match node:
            case ast.Name(name, ast.Store()) | ast.arg(name) | ast.ExceptHandler(_, str(name)):
                variables.add(name)
            case ast.alias(name, other):
                variables.add(other or name)
            case ast.Call(ast.Attribute(_, "format" | "format_map" as method), _, keywords):
                fields |= {each.arg or "" for each in keywords} if method == "format" else {""}
    return variables, fields


def _own_in_python(text: str, marks: Sequence[re.Match[str]]) -> set[int]:
    """An f-string keeps the field of a variable, and any text a field that is formatted."""
    code = text
    for mark in marks:
        code = code[: mark.start()] + "_" * len(mark[0]) + code[mark.end() :]
    names = {mark["name"] for mark in marks}
    variables, fields = _python_names(code) or (names, set())
    own = set()
    for found in _PYTHON_TEXT.finditer(code):
        is_formatted = code.startswith(".format", found.end())
        kept = variables if "f" in (found["prefix"] or "").lower() else fields
        for mark in (mark for mark in marks if found.start() < mark.start() < found.end()):
            if mark["name"] in kept or (is_formatted and "" in kept):
                own.add(mark.start())
    return own


def is_python(file: str, text: str) -> bool:
    """Tell a Python script by its name or its first line."""
    return file.lower().endswith(".py") or bool(re.match(r"#!.*python", text))


def own_braces(file: str, text: str, marks: Sequence[re.Match[str]]) -> set[int]:
    """Return where those of some placeholders start that are the script's own."""
    if is_python(file, text):
        return _own_in_python(text, marks)
    suffix, starts = PurePath(file).suffix.lower(), [mark.start() for mark in marks]
    if suffix == ".rb":
        return {start for start in starts if text[start - 1 : start] == "#"}
    if suffix == ".js":
        return {mark.start() for mark in marks if re.match(r"\s*=[^=]", text[mark.end() :][:9])}
    if suffix not in _INDEXING:
        return set()
    quoted = [range(*found.span()) for found in _QUOTED.finditer(text)]
    attached = (start for start in starts if re.search(r"(?:\w|->|})\Z", text[:start][-2:]))
    return {start for start in attached if not any(start in span for span in quoted)}
