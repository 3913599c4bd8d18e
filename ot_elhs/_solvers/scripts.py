"""The braces that belong to a script's own language, though they hold the name of an input."""

import ast
import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import PurePath

_PYTHON_TEXT = re.compile(
    r"#[^\n]*+|(?<!\w)(?P<prefix>[A-Za-z]{0,2})(?P<quote>'''|\"\"\"|['\"])"
    r"(?:\\.|(?!(?P=quote))[^\\])*+(?P=quote)",
    re.DOTALL,
)
_QUOTED = re.compile(r"\"[^\"\n]*+\"|(?<![\w)\]])'[^'\n]*+'")
_INDEXED = re.compile(r"(?:(?<![\w.])[^\W\d][\w.]*+|->|})\Z")
_INDEXING = {".m", ".jl", ".pl"}  # As in c{n}, Vector{T} and $h{a}.


def _variables(scope: ast.AST, line: int) -> set[str]:
    """Return the variables that a line can see: a scope's, and those of the functions around it."""
    found = set()
    for node in ast.iter_child_nodes(scope):
        match node:
            case ast.Name(name, ast.Store()) | ast.arg(name) | ast.ExceptHandler(_, str(name)):
                found.add(name)
            case ast.alias(name, other):
                found.add(other or name)
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.Lambda():
                if not node.lineno <= line <= (node.end_lineno or line):
                    inner = (x for x in ast.walk(node) if isinstance(x, ast.Global))
                    found |= {name for statement in inner for name in statement.names}
                    continue
        found |= _variables(node, line)
    return found


def _is_formatted(tree: ast.AST, line: int, field: str) -> bool:
    """Tell whether the text on a line gets a field from ``format``, at once or by its variable."""

    def is_here(node: ast.expr) -> bool:
        return isinstance(node, ast.Constant) and node.lineno <= line <= (node.end_lineno or line)

    nodes = [*ast.walk(tree)]
    holders = {
        ast.unparse(target)
        for node in nodes
        if isinstance(node, ast.Assign) and is_here(node.value)
        for target in node.targets
    }
    for node in nodes:
        match node:
            case ast.Call(ast.Attribute(text, "format" | "format_map" as method), _, keywords):
                is_given = method != "format" or any(k.arg in (None, field) for k in keywords)
                if is_given and (is_here(text) or ast.unparse(text) in holders):
                    return True
    return False


def _own_in_python(text: str, marks: Sequence[re.Match[str]]) -> set[int]:
    """An f-string keeps the field of a variable, and any text a field that is formatted."""
    code, tree, own = text, None, set()
    for mark in marks:
        code = code[: mark.start()] + "_" * len(mark[0]) + code[mark.end() :]
    with (
        suppress(SyntaxError, ValueError, RecursionError),
        warnings.catch_warnings(action="ignore"),
    ):
        tree = ast.parse(code.removeprefix("\ufeff").encode(errors="replace").decode())
    for found in _PYTHON_TEXT.finditer(code):
        for mark in (
            x for x in marks if found["quote"] and found.start() < x.start() < found.end()
        ):
            line, name = code.count("\n", 0, mark.start()) + 1, mark["name"]
            if "f" in found["prefix"].lower():
                is_own = tree is None or name in _variables(tree, line)
            else:
                is_own = tree is not None and _is_formatted(tree, line, name)
            own |= {mark.start()} if is_own else set()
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
    attached = (start for start in starts if _INDEXED.search(text, max(0, start - 80), start))
    return {start for start in attached if not any(start in span for span in quoted)}
