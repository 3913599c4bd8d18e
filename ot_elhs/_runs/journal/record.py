"""What a study remembers beside its runs: its inputs, and how a program made and was read."""

import json
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..._runtime.files import replacing
from ..._runtime.spelling import listed
from .files import MODEL, RECORD, beside
from .versions import Version, differences

_FORMAT = 2
_VERSIONS_TOLD = 8


def spans(numbers: Iterable[int]) -> str:
    """Return the numbers of some runs in ranges, for a message."""
    ends: list[list[int]] = []
    for number in sorted(numbers):
        if ends and ends[-1][1] == number - 1:
            ends[-1][1] = number
        else:
            ends.append([number, number])
    return listed([f"{first}-{last}" if last > first else first for first, last in ends])


def _by_version(versions: Mapping[Any, Version]) -> list[tuple[Version, list[Any]]]:
    """Return each version with its runs."""
    groups: list[tuple[Version, list[Any]]] = []
    for run, version in versions.items():
        alike = (runs for other, runs in groups if not differences(version, other))
        if (runs := next(alike, None)) is None:
            groups.append((version, runs := []))
        runs.append(run)
    return groups


def _entries(versions: Mapping[int, Version]) -> list[dict[str, Any]]:
    return [{"parts": parts, "runs": sorted(runs)} for parts, runs in _by_version(versions)]


def _versions_in(entries: Iterable[dict[str, Any]]) -> dict[int, Version]:
    return {number: entry["parts"] for entry in entries for number in entry["runs"]}


def describe_mixture(journals: Mapping[Any, Mapping[int, Version]]) -> str:
    """Say which runs came from which version, if there were several. A journal may be None."""
    versions = {(path, n): runs[n] for path, runs in journals.items() for n in sorted(runs)}
    if len(groups := _by_version(versions)) < 2:
        return ""
    changed = dict.fromkeys(p for other, _ in groups for p in differences(groups[0][0], other))
    paths, shares = [*dict.fromkeys(path for path, _ in versions)], []
    for _, runs in groups[:_VERSIONS_TOLD]:
        own = {path: spans(n for other, n in runs if other == path) for path, _ in runs}
        words = (
            f"runs {span}" + (f" of {path}" if len(paths) > 1 else "") for path, span in own.items()
        )
        shares.append(" and ".join(words))
    subject = f"{paths[0] or 'The study'} mixes" if len(paths) == 1 else "The journals mix"
    if len(groups) > _VERSIONS_TOLD:
        shares.append("and more")
    return (
        f"{subject} {len(groups)} versions of the model, between which {listed([*changed])} "
        f"changed: {'; '.join(shares)}. Every answer blends them. If the change matters, remove "
        "the older runs' lines, or use another journal."
    )


class Record:
    """Plain `data`, kept in step with a file if there is a journal; docs/formats.rst has its keys.

    Every run that no earlier version lists is of the present one, so a run costs no writing.
    """

    def __init__(self, journal: Path | None, data: dict[str, Any] | None = None) -> None:
        self.journal, self.data = journal, data or {}

    @classmethod
    def read(cls, journal: Path) -> "Record":
        """Return what is known of a journal. An early one knows only its program's version."""
        path = beside(journal, RECORD)
        try:
            data = json.loads(path.read_bytes())
            is_later = data["format"] > _FORMAT
        except FileNotFoundError:
            data, is_later = {}, False
            with suppress(OSError, ValueError, TypeError):
                data = {"version": dict(json.loads(beside(journal, MODEL).read_bytes()))}
        except (ValueError, TypeError, KeyError):
            raise ValueError(f"{path} is damaged. Mend it or remove it.") from None
        if is_later:
            raise ValueError(f"{path} is from a later release of ot_elhs. Upgrade to it.")
        return cls(journal, data)

    def update(self, **entries: Any) -> None:
        """Change some entries, and put them on disk."""
        if all(self.data.get(key) == entry for key, entry in entries.items()):
            return
        self.data |= {"format": _FORMAT, **entries}
        if self.journal is not None:
            with replacing(beside(self.journal, RECORD)) as draft:
                draft.write_text(json.dumps(self.data, indent=1))

    def versions_of(self, made: Iterable[int], given: Iterable[int] = ()) -> dict[int, Version]:
        """Return the known versions of runs that the study has made, and of some it was given."""
        earlier, theirs = (_versions_in(self.data.get(key, [])) for key in ("earlier", "given"))
        found = {number: theirs.get(number) for number in given}
        found |= {number: earlier.get(number, self.data.get("version")) for number in made}
        return {number: version for number, version in found.items() if version}

    def note_given(self, versions: Mapping[int, Version]) -> None:
        """Note the versions of the runs that come from other journals."""
        if versions:
            self.update(given=_entries(versions))

    def note_versions(self, versions: Mapping[int, Version]) -> None:
        """Note what the folders say of the runs' versions, where this record has fallen behind."""
        if versions:
            present = versions[max(versions)]
            known = _versions_in(self.data.get("earlier", [])) | dict(versions)
            others = {run: old for run, old in known.items() if differences(old, present)}
            self.update(version=present, earlier=_entries(others))

    def note_run(self, number: int, version: Version, finished: Collection[int]) -> bool:
        """Note the version that has made a run, and tell whether it is another than the last."""
        present, earlier = self.data.get("version"), self.data.get("earlier", [])
        is_new = present is not None and bool(differences(present, version))
        if is_new or any(number in old["runs"] for old in earlier):
            others = self.versions_of({*finished} - {number}).items()
            earlier = _entries({run: old for run, old in others if differences(old, version)})
        self.update(version=version, earlier=earlier)
        return is_new

    def note_folder(self, number: int, name: str | None, *, is_first: bool) -> None:
        """Note the name of a run's folder; None stands for the usual one, and costs no writing.

        A record that has not done so since its first run never does, as it would be incomplete.
        """
        if is_first or "folders" in self.data:
            names = {} if is_first else dict(self.data["folders"])
            names.pop(str(number), None)
            self.update(folders=names if name is None else names | {str(number): name})

    @property
    def witnesses(self) -> dict[int, str]:
        """The mark of each witness run, by its number."""
        return {run: mark for mark, runs in self.data.get("witnesses", {}).items() for run in runs}

    def note_witnesses(self, marks: Mapping[int, str]) -> None:
        """Note the marks of some runs, in place of any that their numbers had. Most have none."""
        runs: dict[str, list[int]] = {}
        for number, mark in (self.witnesses | dict(marks)).items():
            if mark:
                runs.setdefault(mark, []).append(number)
        if runs or "witnesses" in self.data:
            self.update(witnesses=runs)

    def unread(self, names: Collection[str]) -> set[int]:
        """Return the runs that had no log left when one of some outputs was first read."""
        own = (x for x in self.data.get("unread", []) if not {*x["outputs"]}.isdisjoint(names))
        return {number for entry in own for number in entry["runs"]}

    def note_unread(self, numbers: Collection[int], names: Sequence[str]) -> None:
        """Note which runs have no log now, as the journal gains some outputs."""
        entries: list[Any] = [
            *self.data.get("unread", []),
            {"outputs": [*names], "runs": [*numbers]},
        ]
        entries = [x | {"runs": sorted({*x["runs"]} & {*numbers})} for x in entries]
        self.update(unread=[entry for entry in entries if entry["runs"] and entry["outputs"]])

    def runs_of_others(self, version: Version, numbers: Collection[int]) -> set[int]:
        """Return those of some runs that another version than this has made."""
        return {run for run, old in self.versions_of(numbers).items() if differences(old, version)}


def describe_change(journal: Path, versions: Mapping[int, Version], version: Version) -> str:
    """Say how a program differs from those that have made some good runs, if it does."""
    others = [(differences(old, version), runs) for old, runs in _by_version(versions)]
    if not (count := sum(len(runs) for parts, runs in others if parts)):
        return ""
    changed = listed([*dict.fromkeys(part for parts, _ in others for part in parts)])
    return (
        f"Since {count:,} runs of {journal} were made, {changed} changed. They are kept: "
        "if the results are no longer alike, use another journal."
    )
