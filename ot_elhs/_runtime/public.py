"""Give public classes their public address."""

from typing import TypeVar

Class = TypeVar("Class", bound=type)


def public(kind: Class) -> Class:
    """Have pickles name the class as ``ot_elhs.Name``, so that they outlive a move of its file."""
    kind.__module__ = "ot_elhs"
    return kind
