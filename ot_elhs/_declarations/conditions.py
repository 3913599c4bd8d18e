"""The condition under which a system fails: the language of constraints, over outputs too.

It is read into a formula whose leaves are `Comparison` and `Crash`. Negations are carried down to
the leaves, so that each limit is named as it is when it fails.
"""

import ast
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from .._runtime.spelling import fold, listed
from .constraints import CONSTANTS, evaluate, find_name, parse_test
from .logic import Formula, Gate, join, negate, substitute

CRASHED = "crashed"
_SYMBOLS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_NODES = {symbol: kind for kind, symbol in _SYMBOLS.items()}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_MIRRORED = str.maketrans("<>", "><")


def quote(name: str) -> str:
    """Return a name as a condition takes it."""
    return f"`{name}`"


def _names(tree: ast.expr) -> Iterator[ast.Name]:
    """Yield the names of inputs and outputs, and the words of categories."""
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    found = [n for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in called]
    yield from sorted(found, key=lambda node: (node.lineno, node.col_offset))


def _write(tree: ast.expr) -> str:
    """Return an expression as text, with its numbers as short as they can be."""
    return re.sub(
        r"(?<![\w.])\d+(\.\d+)?(e[-+]\d+)?(?![\w.])",
        lambda found: min(f"{float(found[0]):.15g}", found[0], key=len),
        ast.unparse(tree).replace(" ** ", "^"),
    )


@dataclass(frozen=True)
class Crash:
    """The run gives no output or, if `is_negated`, it gives one."""

    is_negated: bool = False

    def __invert__(self) -> "Crash":
        return Crash(not self.is_negated)


@dataclass(frozen=True)
class Comparison:
    """A `quantity` of the outputs beside a `threshold`, which is a number or holds inputs alone.

    Comparisons of one quantity have the same `key`. It is empty if no output is involved.
    """

    key: str
    quantity: ast.expr = field(repr=False)
    symbol: str
    threshold: ast.expr = field(repr=False)

    def __invert__(self) -> "Comparison":
        return replace(self, symbol=_OPPOSITES[self.symbol])

    @property
    def is_constant(self) -> bool:
        """Whether the threshold is the same for every run."""
        return all(node.id in CONSTANTS for node in _names(self.threshold))


def names_in(text: str, *, is_test: bool = True) -> list[str]:
    """Return the names in a condition or a quantity as spelt, less `crashed` and constants."""
    tree = parse_test(text, has_flags=True, is_test=is_test)
    names = (node.id for node in _names(tree))
    return [*dict.fromkeys(n for n in names if fold(n) != CRASHED and n not in CONSTANTS)]


def speaks_of_crashes(text: str) -> bool:
    """Tell whether a condition has the word `crashed`."""
    return any(fold(node.id) == CRASHED for node in _names(parse_test(text, has_flags=True)))


class Condition:
    """A text, read for some names. `formula` is the whole, and `limits` has each part by name.

    `outputs` lists the outputs that it uses. `words` gives the values of each category's words.
    """

    def __init__(
        self,
        text: str,
        inputs: Sequence[str],
        outputs: Sequence[str],
        words: Mapping[str, Mapping[str, float]],
    ) -> None:
        self._inputs, self._known, self._words = inputs, outputs, words
        self.limits: dict[str, Formula] = {}
        self.outputs: list[str] = []
        try:
            self.formula = self._read(parse_test(text, has_flags=True), is_negated=False)
            substitute(self.formula, self._try)
        except ValueError as error:
            raise ValueError(f"The condition {text!r}: {error}") from None
        self.name = " ".join(text.replace("`", "").split())

    @property
    def constant_limit(self) -> tuple[Comparison, float] | None:
        """The comparison and its threshold, if the whole is one quantity beside a number."""
        if isinstance(limit := self.formula, Comparison) and limit.key and limit.is_constant:
            return limit, float(self.evaluate(limit.threshold, {}))
        return None

    def is_enough(self, limit: Formula, whole: Formula = None) -> bool:
        """Tell whether one limit makes the whole fail, whatever the others do."""
        if limit == (whole := whole or self.formula) or not isinstance(whole, Gate):
            return limit == whole
        return (any if whole.is_any else all)(self.is_enough(limit, part) for part in whole.parts)

    def _try(self, leaf: Comparison | Crash) -> Formula:
        """Find at once what only evaluating shows, such as arithmetic on a category."""
        if isinstance(leaf, Comparison):
            import numpy as np

            values = dict.fromkeys([*self._inputs, *self._known], np.ones(1))
            self.evaluate(leaf.quantity, values)
            if np.isnan(self.evaluate(leaf.threshold, values)).any() and leaf.is_constant:
                raise ValueError(f"{_write(leaf.threshold)} is no number.")
        return leaf

    def evaluate(self, tree: ast.expr, values: Mapping[str, Any]) -> Any:
        """Return a quantity or a threshold, from rows of values by name."""
        return 1.0 * evaluate(tree, values, self._words)

    def _has_outputs(self, tree: ast.expr) -> bool:
        """Also give each name its declared spelling."""
        found, is_level = False, {word for known in self._words.values() for word in known}
        for node in _names(tree):
            name = find_name(node.id, [*dict.fromkeys([*self._inputs, *self._known])])
            if name is None and node.id not in CONSTANTS and fold(node.id) not in is_level:
                raise ValueError(
                    f"{node.id} is none of the outputs ({listed(self._known, 20)}) and none of the "
                    f"inputs ({listed(self._inputs, 20)})."
                )
            if name in self._known and name in self._inputs:
                raise ValueError(f"{name} is both an input and an output. Rename one.")
            node.id = name or node.id
            if name is not None and name in self._known:
                found = True
                self.outputs = [*dict.fromkeys([*self.outputs, name])]
        return found

    def _read(self, node: ast.expr, *, is_negated: bool) -> Formula:
        match node:
            case ast.BoolOp():
                parts = [self._read(part, is_negated=is_negated) for part in node.values]
                return join(isinstance(node.op, ast.Or) != is_negated, parts)
            case ast.UnaryOp():
                return self._read(node.operand, is_negated=not is_negated)
            case ast.Name(name) if fold(name) == CRASHED:
                self.limits[CRASHED] = Crash()
                return Crash(is_negated)
            case ast.Compare():
                sides = [node.left, *node.comparators]
                symbols = [_SYMBOLS[type(op)] for op in node.ops]
            case _:  # A name alone is a flag.
                sides, symbols = [node, ast.Constant(0)], ["!="]
        symbols = [_OPPOSITES[symbol] for symbol in symbols] if is_negated else symbols
        return join(is_negated, [*map(self._limit, sides, symbols, sides[1:])])

    def _limit(self, left: ast.expr, symbol: str, right: ast.expr) -> Formula:
        ranks = [(self._has_outputs(side), any(_names(side))) for side in (left, right)]
        if ranks[1] > ranks[0]:
            left, symbol, right = right, symbol.translate(_MIRRORED), left
        if not any(_names(left)):
            raise ValueError(f"{_write(left)} {symbol} {_write(right)} compares two numbers.")
        formula = self._compare(left, symbol, right)
        return self.limits.setdefault(f"{_write(left)} {symbol} {_write(right)}", formula)

    def _compare(self, left: ast.expr, symbol: str, right: ast.expr) -> Formula:
        """Take min, max and abs apart, since each has a kink that a surrogate would blur."""
        if symbol in ("==", "!="):
            truth = ast.Compare(left, [_NODES["=="]()], [right])
            formula = self._compare(truth, ">", ast.Constant(0.5))
            return formula if symbol == "==" else negate(formula)
        is_above = ">" in symbol
        match left, right:
            case ast.Call(ast.Name("min" | "max" as name), parts), _:
                is_any = (name == "max") == is_above
                return join(is_any, [self._compare(part, symbol, right) for part in parts])
            case ast.Call(ast.Name("abs"), [part]), _:
                opposite = symbol.translate(_MIRRORED), ast.UnaryOp(ast.USub(), right)
                sides = self._compare(part, symbol, right), self._compare(part, *opposite)
                return join(is_above, sides)
            case _, ast.Call(ast.Name("min" | "max" | "abs")) if self._has_outputs(right):
                return self._compare(right, symbol.translate(_MIRRORED), left)
        if not self._has_outputs(left) and self._has_outputs(right):
            return self._compare(right, symbol.translate(_MIRRORED), left)
        if self._has_outputs(right):
            left, right = ast.BinOp(left, ast.Sub(), right), ast.Constant(0)
        key = ast.unparse(left) if self._has_outputs(left) else ""
        return Comparison(key, left, symbol, right)
