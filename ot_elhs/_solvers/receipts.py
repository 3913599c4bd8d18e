"""The note in a run's folder that says what was run there, and how it ended."""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._runtime.files import naming

RECEIPT = ".ended.json"


def write_receipt(
    folder: Path, point: Mapping[str, Any], statuses: Sequence[int], **more: Any
) -> None:
    """Note what the solver was given and how its steps ended, with `more` of a study's run."""
    with naming(path := folder / RECEIPT):
        path.write_text(json.dumps({"format": 2, "point": point, "statuses": statuses, **more}))


def read_receipt(folder: Path) -> dict[str, Any] | None:
    """Return that note. A run that was cut short has none, and nor has one of an early release."""
    with suppress(OSError, ValueError):
        receipt = json.loads((folder / RECEIPT).read_bytes())
        if isinstance(receipt, dict) and {"point", "statuses"} <= receipt.keys():
            return receipt
    return None
