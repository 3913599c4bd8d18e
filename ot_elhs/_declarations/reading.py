"""All that is declared of the inputs, in a file and in options."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .._runtime.spelling import fold
from .._spaces.copulas import Copula
from .._tables import decoding
from .._tables.numerals import plain_numeral
from .constraints import Constraint
from .grammar import UsageError, number, parse_correlation, parse_declaration
from .inputs import Input, fraction_inputs, parse_input

_KEYWORD = re.compile(
    r"-*(?:correlation|constraint)\s*[\s:=]\s*(?:(['\"])(.*)\1|(.*))", re.IGNORECASE
)
_REMARK = re.compile(r"""((?<![^\s,=(])(?:"[^"]*"|'[^']*'))|(?:^|\s)#.*""")  # Not in quotes.
_SALIB_FORMS = {
    "unif": "{}..{}",
    "logunif": "log {}..{}",
    "norm": "Normal({}, {})",
    "lognorm": "LogNormal({}, {})",
}


@dataclass
class Declarations:
    """Inputs, with the rank correlations and the constraints that tie them together."""

    inputs: list[Input] = field(default_factory=list)
    correlations: list[tuple[str, str, float]] = field(default_factory=list)
    keeps_correlations: bool = False
    constraints: list[Constraint] = field(default_factory=list)
    fractions: list[dict[int, float]] = field(default_factory=list)  # Dirichlet's, by variable.
    pool: Path | None = None  # A file of candidates, with the column of their `weights`.
    weights: str | None = None
    domain: Any = None  # A library's distribution, which then stands for all of the above,
    latin: str = "marginals"  # and the sense in which its designs are Latin.
    copula: Copula | None = None  # One that is kept from such a distribution.

    @property
    def is_region(self) -> bool:
        """Whether the inputs fill only a part of their box, so that points come from a pool."""
        return bool(self.constraints or self.fractions)

    def _add_inputs(self, text: str) -> None:
        if (found := parse_declaration(text)).form == "fractions":
            self.fractions.append(dict(enumerate(found.parts.values(), len(self.inputs))))
        for declared in (
            fraction_inputs(found) if found.form == "fractions" else [parse_input(text)]
        ):
            if any(earlier.name == declared.name for earlier in self.inputs):
                raise ValueError(f"{declared.name} is declared twice.")
            self.inputs.append(declared)

    def add_line(self, line: str) -> None:
        """Read a line of a file of declarations."""
        if text := _REMARK.sub(r"\1", line).strip():
            self.add(*_classify(text, self.inputs))

    def add(self, kind: str, text: str) -> None:
        """Read an "input", a "correlation" or a "constraint"."""
        if kind == "constraint":
            self.constraints.append(Constraint(text))
        elif kind == "input":
            self._add_inputs(text)
        elif pair := parse_correlation(text):
            self.correlations.append(pair)
        else:
            self.keeps_correlations = True


def _from_salib(line: str) -> str:
    """Turn ``name low high [group [distribution]]`` into ``NAME=SPEC``; leave other lines."""
    separator = r"[,;\t]" if re.search(r"[,;\t]", line) else " +"
    cells = [cell.strip(' "') for cell in re.split(separator, line)]
    if "=" in line or not 3 <= len(cells) <= 5 or not all(map(plain_numeral, cells[1:3])):
        return line
    kind = (cells[4] if len(cells) == 5 else "") or "unif"
    if kind not in _SALIB_FORMS:
        raise ValueError(
            f"of SALib's distributions only {', '.join(_SALIB_FORMS)} are read. Write NAME=SPEC."
        )
    return f"{cells[0]}={_SALIB_FORMS[kind].format(*map(number, cells[1:3]))}"


def _classify(line: str, declared: Sequence[Input]) -> tuple[str, str]:
    """Tell what a line declares. An input may well be named correlation, or correlation length."""
    found = _KEYWORD.fullmatch(line)
    body = (found[2] or found[3]) if found else line
    if re.search(r"=\s*choice\b", line, re.IGNORECASE):
        return "input", line
    if re.search(r"[<>=!]=" if "=" in body else "[<>]", body):
        return "constraint", body
    pair = re.fullmatch(r"([^=,]+),([^=,]+)=[^=,]+", body)
    are_known = pair and {fold(name) for name in pair.groups()} <= {
        fold(each.name) for each in declared
    }
    if are_known or (found and "corr" in line[:6].lower() and (pair or fold(body) == "keep")):
        return "correlation", body
    return "input", _from_salib(line)


def read_declarations(
    path: Path | None, encoding: str | None, **options: Sequence[str]
) -> Declarations:
    """Return the declarations of a file, and then those of the options, which are named by kind."""
    found = Declarations()
    if path is not None:
        lines = decoding.decode(decoding.read_bytes(path), path, encoding).split("\n")
        for place, line in enumerate(lines, 1):
            try:
                found.add_line(line)
            except ValueError as error:
                raise ValueError(f"{path}, line {place}: {error}") from None
        if found == Declarations():
            raise ValueError(f"{path}: no input is declared. Write one NAME=SPEC to a line.")
    for kind, texts in options.items():
        for text in texts:
            try:
                found.add(kind, text)
            except ValueError as error:
                raise UsageError(f"--{kind} {text!r}: {error}") from None
    return found
