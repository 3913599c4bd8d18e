"""The package's warning, pointed at the user's own line."""

import sys
import warnings
from types import FrameType

from .public import public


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
