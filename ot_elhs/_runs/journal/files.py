"""The files of a study, each named after its journal; docs/formats.rst describes them."""

import filecmp
import itertools
import json
import shutil
from pathlib import Path

from ..._runtime.files import replacing
from ..._spaces.validation.fields import Form

COPY, PLAN, RECORD, POOL = "copy", "plan", "study", "pool"
SHAPE, SUSPECTS, MODEL = "shape", "suspects", "model"


def beside(journal: Path, ending: str) -> Path:
    """Return one of a study's files."""
    return Path(f"{journal}.{ending}")


def back_up(source: Path, named_after: Path) -> Path:
    """Keep a file's content under a name that ends in ``.old``, and replace no earlier backup."""
    endings = itertools.chain(["old"], (f"old-{count}" for count in itertools.count(2)))
    paths = (beside(named_after, ending) for ending in endings)
    target = next(p for p in paths if not p.exists() or filecmp.cmp(source, p, shallow=False))
    if not target.exists():
        with replacing(target) as draft:
            shutil.copyfile(source, draft)
    return target


def read_form(journal: Path) -> Form | None:
    """Return the shape of a journal's outputs, if they have one."""
    try:
        return Form(**json.loads((path := beside(journal, SHAPE)).read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        raise ValueError(f"{path} is damaged. Remove it.") from None
