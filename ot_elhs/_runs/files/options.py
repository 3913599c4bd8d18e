"""Where the runs and their declarations are, and how they are to be read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._declarations.reading import Declarations


@dataclass(frozen=True)
class FileOptions:
    """Each field is the command's option of the same name, other than the last two."""

    files: Sequence[Path] = ()
    inputs: Path | None = None
    input: Sequence[str] = ()
    correlation: Sequence[str] = ()
    constraint: Sequence[str] = ()
    pool: Path | None = None
    weights: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    require: Sequence[str] = ()
    drop_missing: bool = False
    resolution: float | None = None
    discard_outside: bool = False
    of: Sequence[str] = ()
    replicates: bool = False
    outputs: Sequence[Path] = ()
    failed_value: Sequence[str] = ()
    drawn_from: Any = None
    journal: Path | None = None
    given: Declarations | None = None  # Those that a program gives, in the place of `inputs`.
    reads_all: bool = False  # Every other column of numbers is an output.

    @property
    def has_outputs(self) -> bool:
        """Whether any are read."""
        return bool(self.of) or self.reads_all
