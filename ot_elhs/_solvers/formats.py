"""Make the points of a study the very values that its deck holds."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._runtime.types import Floats
from .._runtime.warning import warn
from .._spaces.maps import is_discrete
from .._spaces.space import Space
from .templates import FORMAT, write_value

_PROBES = 4096
_TAIL = 1e-7  # Runs that are aimed at a rare event go about this far.
_LARGEST_SHARE = 0.05  # Of an input's probability, that may be written as one number.
_LEVEL_ERROR = 1e-3  # A level cannot be moved to the digits that are written, so they must be near.


class Formats:
    """The formats in which a deck writes each variable of a space; "" is the default one."""

    def __init__(self, formats: Mapping[int, Sequence[str]], space: Space) -> None:
        self._formats, self._space = formats, space
        maps = (space.whole or space).maps
        self._rounded = [
            j for j in formats if not is_discrete(maps[j]) and j not in space.categories
        ]

    def _mark(self, variable: int, form: str) -> str:
        return f"{{{self._space.names[variable]}{':' if form else ''}{form}}}"

    def _read_back(self, variable: int, form: str, value: float) -> float:
        text = write_value(value, form, self._mark(variable, form))
        return float(
            text.strip(form[0]) if form[1:2] in ("<", ">", "^") and form[0] != "0" else text
        )

    def _written(self, variable: int, value: float) -> float:
        """Round a value by each of its formats, so that all of them write the same number."""
        for form in [*self._formats[variable]] * 2:
            value = self._read_back(variable, form, value)
        return value

    def _probes(self) -> Floats:
        """Return a sample of the inputs, and then the far ends of each."""
        space, rng = self._space, np.random.default_rng(0)
        if (pool := space.pool) is not None:
            ends = np.r_[pool.argmin(axis=1), pool.argmax(axis=1)]
            return pool[:, np.r_[rng.integers(pool.shape[1], size=_PROBES), ends]]
        far = (0.5 - _TAIL) * np.eye(space.dimension)
        return space.values(
            np.hstack([rng.random((space.dimension, _PROBES)), 0.5 - far, 0.5 + far])
        )

    def may_be_negative(self, variable: int) -> bool:
        """Tell whether a study may well give a variable a value below zero."""
        return bool(self._probes()[variable].min() < 0)

    def check(self) -> None:
        """Refuse a format that loses an input, or that some value would overflow."""
        asked = [(j, form) for j, forms in self._formats.items() for form in forms if form]
        probes = self._probes() if asked else np.empty((0, 0))
        for variable, form in asked:
            name, mark = self._space.names[variable], self._mark(variable, form)
            remedy = f"Write {{{name}}}, or give it more digits, as in {{{name}:14.7e}}."
            values = probes[variable]
            try:
                written = np.array([self._read_back(variable, form, x) for x in values.tolist()])
            except ValueError as error:
                raise ValueError(f"{error} {remedy}") from None
            if variable in self._rounded:
                merged, counts = np.unique(written, return_counts=True)
                lost = values[written == merged[counts.argmax()]]
                if len(lost) > _LARGEST_SHARE * len(values) and np.ptp(lost) > 0:
                    raise ValueError(
                        f"{mark} loses {name}: it writes {merged[counts.argmax()]:g} for "
                        f"{len(lost) / len(values):.0%} of its values, from {lost.min():.4g} to "
                        f"{lost.max():.4g}. {remedy}"
                    )
                continue
            errors = np.abs(written - values) / np.maximum(np.abs(values), 1e-300)
            fault = f"it writes {written[errors.argmax()]:.15g} for {values[errors.argmax()]:.15g}"
            if errors.max() > _LEVEL_ERROR or len(set(written)) < len(set(values)):
                raise ValueError(f"{mark} loses {name}: {fault}. {remedy}")
            if errors.max() > 1e-12:
                warn(f"{mark} rounds a level of {name}, which the journal does not: {fault}.")

    def steps(self, points: Floats) -> Floats:
        """Return the step to which each value is rounded."""
        steps = np.zeros(points.shape)
        for variable in self._rounded:
            sizes = np.abs(points[variable])
            leading = 10 ** np.floor(np.log10(np.maximum(sizes, 1e-300)))
            for form in self._formats[variable]:
                digits, kind = FORMAT.fullmatch(form).group("digits", "kind")  # type: ignore[union-attr]
                last, kind = 10.0 ** -int(digits or (6 if kind else 13)), kind.lower()
                step = last if kind == "f" else leading * last * (1 if kind == "e" else 10)
                steps[variable] = np.maximum(steps[variable], step)
        return steps

    def round(self, points: Floats) -> Floats:
        """Return points as they are written. One that would leave its range is rounded inwards."""
        rounded = np.array(points)
        for variable in self._rounded:
            rounded[variable] = [self._written(variable, x) for x in points[variable].tolist()]
        space = self._space.whole or self._space
        if space.pool is not None or (rounded == points).all():
            return rounded
        lower = space.intervals(rounded).lower
        is_lost = np.isnan(lower) | ((rounded == 0) & (lower * (1 - lower) == 0))
        inwards = rounded + np.sign(points - rounded) * self.steps(points)
        for variable, run in np.argwhere(is_lost & (rounded != points)).tolist():
            rounded[variable, run] = self._written(variable, inwards[variable, run])
        return rounded
