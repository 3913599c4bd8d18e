"""Put a run's values into a command and into templates."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from .._runtime.spelling import fold
from .._tables.numerals import exact_digits, plain_numeral
from .scripts import is_python, own_braces

# Python's formats, less any that starts with a blank, as a dictionary in a script does.
_FORMAT = r"(?:[^{}\s]?[<>^=])?[-+]?#?0?(?P<width>\d*)(?:\.(?P<digits>\d+))?(?P<kind>[deEfFgGs]?)"
FORMAT = re.compile(_FORMAT)
WIDEST = 20  # CalculiX, like Abaqus, reads no more characters of a number, and says nothing.
_BRACES = re.compile(r"(?<!\$)\{([^{}\n\"'$;]{1,200})\}")
# A power binds tighter than a sign. In a shell's bare words, brackets would be an error.
_BARE = re.compile(r"(?:\becho\s|<<<)[^\"'(\n]*+\Z")
_POWER = re.compile(r"[ \t]*+(?:\*\*|\.?\^)[ \t]*+[-+(.\w{$]")
Value = float | str


def fitting_digits(value: float) -> str:
    """Return the digits that read back exactly, or else as many as fit in `WIDEST` characters."""
    text, digits = exact_digits(value), 16
    while len(text) > WIDEST:
        text, digits = exact_digits(float(f"{value:.{digits}g}")), digits - 1
    return text


def write_value(value: Value, form: str, mark: str) -> str:
    """Return a value in the format of the placeholder `mark`, or raise a `ValueError`."""
    if not form:
        return value if isinstance(value, str) else fitting_digits(value)
    if isinstance(value, str) and form[-1] in "deEfFgG" and plain_numeral(value):
        value = float(value)  # A level such as 0012 keeps its own digits only as text.
    try:
        if form.endswith("d") and not isinstance(value, str) and value % 1 == 0:
            text = format(int(value), form)
        elif isinstance(value, str) or form[-1] in "deEfFgGs" or "." in form:
            text = format(value, form)
        else:  # A width alone keeps every digit.
            text = format(fitting_digits(value), form if form[0] in "<>^" else f">{form}")
    except ValueError:
        raise ValueError(f"{mark} cannot write {value!r}. Give it another format.") from None
    if (width := FORMAT.fullmatch(form)["width"]) and len(text) > int(width):  # type: ignore[index]
        raise ValueError(f"{text} is too wide for {mark}, and would shift the columns after it.")
    return text


class Placeholders:
    """Finds ``{name}`` and ``{name:format}``. A shell's ``${name}`` is none."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names, choices = names, "|".join(map(re.escape, names))
        self._pattern = re.compile(
            rf"\{{(?<!\$\{{)(?P<name>{choices})(?::(?P<format>{_FORMAT}))?\}}"
        )

    def formats_in(self, text: str, file: str = "") -> set[tuple[str, str]]:
        """Return the inputs that the text of a file asks for, each with its format."""
        return {
            (found["name"], found["format"] or "") for found in _find(self._pattern, text, file)
        }

    def unsafe_signs(self, text: str, file: str) -> Iterator[tuple[str, str]]:
        """Yield each input whose minus sign could be misread, with the text around it."""
        for found in _find(self._pattern, text, file):
            has_minus = text[found.start() - 1 : found.start()] == "-" and not is_python(file, text)
            power = _POWER.match(text, found.end()) if _is_bare(found) else None
            if has_minus or power:
                yield found["name"], text[found.start() - has_minus : (power or found).end()]

    def unfilled_in(self, text: str, deck: str) -> list[str]:
        """Return the inputs that an included text asks for, unless the deck gives them to SPICE."""
        return sorted({name for name, _ in self.formats_in(text) if not _is_parameter(name, deck)})

    def near_misses(self, text: str) -> Iterator[tuple[int, str, str]]:
        """Yield the line, the text and the input of each formula in braces that stays unfilled."""
        missed = [name for name in self._names if "{" in text and not _is_parameter(name, text)]
        for number, line in enumerate(text.split("\n") if "{" in text else (), 1):
            if "{" in line and re.search(r"[\s(,]r?fr?[\"'].*\{|[\"']\.format", line):
                continue  # Python works out the formulas in its own strings.
            for found in _BRACES.finditer(self._pattern.sub("1", line)) if "{" in line else ():
                formula = found[1].strip()
                words = {fold(formula), *map(fold, re.findall(r"(?<![\w.])[^\W\d]\w*", formula))}
                named = [name for name in missed if fold(name) in words]
                is_code = re.search(r"\w\s+\w", formula) and fold(formula) not in map(fold, named)
                if named and not is_code:
                    yield number, found[0], named[0]

    def split(self, command: str) -> list[str]:
        """Split a command as a shell would, but not inside a placeholder."""
        held = [found[0] for found in self._pattern.finditer(command)][::-1]
        try:
            words = shlex.split(self._pattern.sub("\0", command))
        except ValueError as error:
            raise ValueError(f"The command cannot be split into words: {error}.") from None
        return [re.sub("\0", lambda _: held.pop(), word) for word in words]

    def fill(self, text: str, values: Mapping[str, Value], file: str = "") -> str:
        """Replace the placeholders in one pass, so that no value is searched for more."""
        parts, end = [], 0
        for found in _find(self._pattern, text, file):
            value = write_value(values[found["name"]], found["format"], found[0])
            if (
                value.lstrip().startswith("-")
                and _POWER.match(text, found.end())
                and not _is_bare(found)
            ):
                value = f"({value.strip()})"
            parts += [text[end : found.start()], value]
            end = found.end()
        return "".join([*parts, text[end:]])


def _is_bare(mark: re.Match[str]) -> bool:
    return bool(_BARE.search(mark.string, max(0, mark.start() - 200), mark.start()))


@lru_cache(256)
def _find(pattern: re.Pattern[str], text: str, file: str) -> list[re.Match[str]]:
    marks = [*pattern.finditer(text)]
    own = own_braces(file, text, marks) if marks else ()
    return [mark for mark in marks if mark.start() not in own]


def _is_parameter(name: str, deck: str) -> bool:
    """Tell whether a deck has ``.param C={C}``, after which SPICE works out {2*C} itself."""
    name = re.escape(name)
    return bool(re.search(rf"(?m)^[ \t]*(?i:\.param\b.*\b{name})\s*=\s*\{{+{name}[:}}]", deck))
