"""The file of a study's pool, which is kept beside the journal and known by its content."""

import os
import shutil
from pathlib import Path
from typing import Any

from ..._runtime.files import digest_of, replacing
from ..._runtime.warning import warn
from .files import POOL, back_up, beside


def keep_pool(journal: Path, texts: dict[str, Any], before: dict[str, Any]) -> dict[str, Any]:
    """Copy the pool that some declarations name, and return them as a record holds them."""
    if not texts.get("pool") or not (source := Path(texts["pool"])).is_file():
        return texts
    kept, digest = beside(journal, POOL), digest_of(source)
    if not kept.is_file() or digest_of(kept) != digest:
        earlier = kept.is_file() and back_up(kept, kept)
        if earlier and before.get("pool"):
            warn(
                f"{source} is not the pool that the runs of {journal} were drawn from, which is "
                f"now {earlier}. The answers are for the new one."
            )
        with replacing(kept) as draft:
            shutil.copyfile(source, draft)
    place = str(source)
    if source.samefile(kept):
        place = before.get("pool", kept.name)
    elif source.drive == journal.absolute().drive:
        place = Path(os.path.relpath(source.resolve(), journal.parent.resolve())).as_posix()
    return texts | {"pool": place, "pool_digest": digest}


def find_pool(journal: Path, place: str, digest: str | None) -> Path:
    """Return a file with the pool that a record names. An early one has no digest."""
    named, kept = journal.parent / place, beside(journal, POOL)
    if digest is None:
        is_left = not named.is_file() or named.with_name(journal.name).is_file()
        return moved if is_left and (moved := journal.parent / named.name).is_file() else named
    if named.is_file() and digest_of(named) == digest:
        return named
    is_kept = kept.is_file() and digest_of(kept) == digest
    if named.is_file():
        warn(
            f"{named} has changed since the runs of {journal} were drawn from it. "
            + (
                f"The answers are for the pool as it was, {kept}. To ask about the new one, "
                "give it to estimate as --pool."
                if is_kept
                else f"The answers are for the new pool, as {kept} is lost, and may be biased."
            )
        )
    return kept if is_kept else named


def describe_new_pool(journal: Path, inputs: dict[str, Any]) -> str:
    """Return a sentence to follow a refusal, if the pool that is given is not the study's own."""
    source, kept = (inputs.get("declarations") or {}).get("pool"), beside(journal, POOL)
    if not (source and kept.is_file()) or digest_of(Path(source)) == digest_of(kept):
        return ""
    return f" {source} has changed: leave out --pool to go on with the study's own, {kept}."
