"""Work that has been done on some runs, so that no other question does it again."""

import hashlib
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

_Found = TypeVar("_Found")


def _key(part: Any) -> Hashable:
    if not isinstance(part, np.ndarray):
        return part
    return part.shape, hashlib.blake2b(np.ascontiguousarray(part).data).digest()


class Memory:
    """Results by the content of what they were made from, so that none is ever out of date."""

    def __init__(self) -> None:
        self._found: dict[Hashable, Any] = {}

    def recall(self, work: Callable[[], _Found], *given: Any) -> _Found:
        """Return the result of some work, which depends only on the arrays and the words given."""
        if (key := tuple(map(_key, given))) not in self._found:
            self._found[key] = work()
        return self._found[key]
