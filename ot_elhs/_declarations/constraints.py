"""Constraints: comparisons of arithmetic on the inputs' names. They are parsed, and never run."""

import ast
import keyword
import math
import operator
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any

from .._runtime.spelling import fold

_LONGEST = 100_000
_LOGIC = {"and", "or", "not", "True", "False", "None"}
_KEYWORDS = "|".join(word for word in keyword.kwlist if word not in _LOGIC)
_QUOTED = "_quoted_"
_TOO_DEEP = "it is too long or too deeply nested. Simplify it, or give a --pool of feasible points."
CONSTANTS = {"pi": math.pi}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.Mod: operator.mod,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Not: operator.invert,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.And: operator.and_,
    ast.Or: operator.or_,
}
_FUNCTIONS = ("abs", "sqrt", "exp", "log", "log10", "sin", "cos", "tan", "min", "max")
_SYNTAX = (
    "Compare two expressions, as in x + y < 1, made of names, numbers, + - * / ^ and "
    f"{', '.join(_FUNCTIONS)}. Join comparisons with and, or, not. Put a name that is no plain "
    "word between backquotes, as in `v(out)` > 3."
)


def _chain(node: ast.expr) -> tuple[ast.expr, list[ast.BinOp]]:
    """Return the first operand of a long sum or product, and its operations, without recursion."""
    steps = []
    while isinstance(node, ast.BinOp) and type(node.op) in _OPERATORS:
        steps.append(node)
        node = node.left
    return node, steps[::-1]


def find_name(name: str, inputs: Collection[str]) -> str | None:
    """Find an input by its own spelling or else, unless that is a constant's, in any case."""
    underscored = [label for label in inputs if re.sub(r"\s+", "_", label) == name]
    spelt = [name] if name in inputs else underscored
    found = spelt or [
        label for label in inputs if fold(label) == fold(name) and name not in CONSTANTS
    ]
    if len(found) > 1:
        raise ValueError(f"{name} may be {' or '.join(found)}. Spell it as it is declared.")
    return found[0] if found else None


def _check(node: ast.expr, is_test: bool, has_flags: bool) -> None:
    """Refuse a node that is not a truth value where `is_test`, or not a quantity elsewhere."""
    parts: list[ast.expr] | None = None
    match node:
        case ast.BoolOp() if is_test:
            parts = node.values
        case ast.UnaryOp() if (
            isinstance(node.op, ast.Not) == is_test and type(node.op) in _OPERATORS
        ):
            parts = [node.operand]
        case ast.Compare() if is_test and all(type(op) in _OPERATORS for op in node.ops):
            parts, is_test = [node.left, *node.comparators], False
        case ast.BinOp() if not is_test and type(node.op) in _OPERATORS:
            first, steps = _chain(node)
            parts = [first, *(step.right for step in steps)]
        case ast.Call(ast.Name(name), [*arguments], []) if not is_test and name in _FUNCTIONS:
            fits = len(arguments) > 1 if name in ("min", "max") else len(arguments) == 1
            parts = arguments if fits else None
        case ast.Name() | ast.Constant(int() | float() | str()) if not is_test:
            parts = []
        case ast.Name() if has_flags:
            parts = []
    if parts is None:
        raise ValueError(f"cannot read {ast.unparse(node)[:60]!r}. {_SYNTAX}")
    for part in parts:
        _check(part, is_test, has_flags)


class _Extremes(ast.NodeTransformer):
    """Makes one name of max(T) or min(T), which is an output of its own."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("min" | "max" as extreme), [ast.Name(series)], []):
                return ast.copy_location(ast.Name(f"{extreme}({series})"), node)
        return self.generic_visit(node)


def parse_test(text: str, *, has_flags: bool = False, is_test: bool = True) -> ast.expr:
    """Return the tree of a test, or else of a quantity.

    With `has_flags` it is of outputs too: a name alone is then a test, and max(T) is a name.
    A name that is no plain word, such as v(out), is written between backquotes.
    """
    quoted: list[str] = []

    def replace(found: re.Match[str]) -> str:
        if (name := found[2] or found[3]) is None:
            return found[1] or "**"
        quoted.append(name)
        return f" {_QUOTED}{len(quoted) - 1} "

    # Python's keywords are fair names for inputs, and its ^ binds too loosely for a power.
    source = re.sub(rf"""("[^"]*"|'[^']*')|\^|\b({_KEYWORDS})\b|`([^`]+)`""", replace, text)
    if len(source) > _LONGEST:
        raise ValueError(_TOO_DEEP)
    try:
        tree = ast.parse(source.strip(), mode="eval").body
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and (found := re.fullmatch(rf"{_QUOTED}(\d+)", node.id)):
                node.id = quoted[int(found[1])] if int(found[1]) < len(quoted) else node.id
        tree = _Extremes().visit(tree) if has_flags and re.search("min|max", text) else tree
        _check(tree, is_test, has_flags)
    except SyntaxError:
        raise ValueError(f"cannot read it. {_SYNTAX}") from None
    except (RecursionError, MemoryError):
        raise ValueError(_TOO_DEEP) from None
    return tree


def evaluate(
    tree: ast.expr, values: Mapping[str, Any], levels: Mapping[str, Mapping[str, float]]
) -> Any:
    """Return a test's truths or a quantity's values. `levels` gives those of categories' words."""
    import numpy as np

    def find(node: ast.expr) -> str | None:
        return find_name(node.id, values) if isinstance(node, ast.Name) else None

    def compare(op: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        for one, other in ((left, right), (right, left)):
            if (known := levels.get(find(one) or "")) and type(op) in (ast.Eq, ast.NotEq):
                word = other.value if isinstance(other, ast.Constant) else ast.unparse(other)
                if fold(str(word)) not in known:
                    raise ValueError(f"{word!r} is none of the levels {', '.join(known)}.")
                return _OPERATORS[type(op)](values[find(one) or ""], known[fold(str(word))])
        return _OPERATORS[type(op)](value(left), value(right))

    def value(node: ast.expr) -> Any:
        match node:
            case ast.BoolOp():
                return reduce(_OPERATORS[type(node.op)], map(value, node.values))
            case ast.UnaryOp():
                return _OPERATORS[type(node.op)](value(node.operand))
            case ast.BinOp():
                first, steps = _chain(node)
                total = value(first)
                for step in steps:
                    total = _OPERATORS[type(step.op)](total, value(step.right))
                return total
            case ast.Compare():
                sides = [node.left, *node.comparators]
                return reduce(operator.and_, map(compare, node.ops, sides, sides[1:]))
            case ast.Call(ast.Name("min" | "max" as name)):
                return reduce(getattr(np, f"{name}imum"), map(value, node.args))
            case ast.Call(ast.Name(name)):
                return getattr(np, name)(value(node.args[0]))
            case ast.Constant(int() | float() as number):
                return np.float64(min(number, 1e308))
            case ast.Name() if (key := find(node)) and key not in levels:
                return values[key]
            case ast.Name(name) if name in CONSTANTS:
                return np.float64(CONSTANTS[name])
        if isinstance(node, ast.Name) and not find(node):
            raise ValueError(f"{node.id} is none of the inputs {', '.join(values)}.")
        raise ValueError("compare a category with one of its levels, by == or !=.")

    try:
        with np.errstate(all="ignore"):
            return value(tree)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None


class Constraint:
    """One condition on a run. A category is compared with a level in quotes: mesh != 'fine'."""

    def __init__(self, text: str) -> None:
        self.text, self.tree = text.strip(), parse_test(text)

    def inputs_among(self, names: Collection[str]) -> list[str]:
        """Return the inputs that the condition speaks of."""
        words = (node.id for node in ast.walk(self.tree) if isinstance(node, ast.Name))
        return [name for word in words if (name := find_name(word, names))]

    def holds(self, values: Mapping[str, Any], levels: Mapping[str, Mapping[str, float]]) -> Any:
        """Tell which runs meet the condition. `levels` gives the values of categories' words."""
        import numpy as np

        shape = next(iter(values.values())).shape
        return np.broadcast_to(evaluate(self.tree, values, levels), shape)
