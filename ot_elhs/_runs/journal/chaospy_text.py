"""A distribution of chaospy as text, and back. The text is parsed, and never run."""

import ast
import math
from contextlib import suppress
from typing import Any

import numpy as np

_PROBES = 16


def read_chaospy(text: str) -> Any:
    """Return the distribution that a text builds from chaospy's own classes and from numbers."""
    import chaospy

    def build(node: ast.expr) -> Any:
        match node:
            case ast.Call(ast.Name(name), arguments, keywords):
                kind = getattr(chaospy, name, None)
                if not (isinstance(kind, type) and issubclass(kind, chaospy.Distribution)):
                    raise ValueError(f"{name} is no distribution of chaospy.")
                return kind(
                    *map(build, arguments), **{str(k.arg): build(k.value) for k in keywords}
                )
            case ast.Name("inf"):
                return math.inf
        return ast.literal_eval(node)

    try:
        return build(ast.parse(text, mode="eval").body)
    except (SyntaxError, TypeError, AssertionError) as error:
        raise ValueError(f"The journal's distribution cannot be read: {error}") from None


def write_chaospy(domain: Any) -> str:
    """Return a text that gives the very same distribution again; nothing if there is none."""
    unit = np.random.default_rng(0).random((len(domain), _PROBES))
    with suppress(Exception):  # A user's own class may raise anything.
        again = read_chaospy(text := repr(domain))
        if np.allclose(again.inv(unit), domain.inv(unit), rtol=1e-12, atol=0):
            return text
    return ""
