"""The package's warning, pointed at the user's own line."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from .public import public

_IN_PYTHON = ContextVar("in_python", default=False)


@public
class DesignWarning(UserWarning):
    """A design, or the use made of it, is weaker than one might assume.

    Examples
    --------
    >>> import warnings, ot_elhs
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ot_elhs.DesignWarning)
    """


def warn(message: str) -> None:
    """Give a `DesignWarning` at the nearest call from outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith("ot_elhs."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DesignWarning, stacklevel=level)


def warn_of(messages: Iterable[str]) -> None:
    """Give a warning for each message."""
    for message in messages:
        warn(message)


def note(message: str) -> None:
    """Tell the user of the command something, on standard error."""
    print(message, file=sys.stderr)


def remark(message: str, *, is_warning: bool = False) -> None:
    """Say how files were read. Python hears only of what changes the runs, in a warning."""
    if not _IN_PYTHON.get():
        note(f"note: {message}")
    elif is_warning:
        warn(message)


@contextmanager
def in_python() -> Iterator[None]:
    """Read files for a program, and not for the command."""
    token = _IN_PYTHON.set(True)
    try:
        yield
    finally:
        _IN_PYTHON.reset(token)


def quietly() -> AbstractContextManager[Any]:
    """Leave out the package's warnings, for a step whose caller gives them at another time."""
    return warnings.catch_warnings(action="ignore", category=DesignWarning)


@contextmanager
def hearing(listener: Callable[[str], object]) -> Iterator[None]:
    """Give the text of every `DesignWarning` to a listener, in place of showing it."""
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, DesignWarning):
                listener(str(message))
            else:
                usual(message, category, *rest, **more)

        warnings.simplefilter("always", DesignWarning)
        warnings.showwarning = show
        yield
