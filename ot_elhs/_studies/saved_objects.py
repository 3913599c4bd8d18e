"""What OpenTURNS would save of an object, which tells more than its methods do."""

import re
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import openturns as ot


def _study_at(path: Path) -> ot.Study:
    study = ot.Study()
    study.setStorageManager(ot.XMLStorageManager(str(path), 0))
    return study


def _saved(thing: Any) -> str | None:
    with tempfile.TemporaryDirectory() as folder:
        study = _study_at(path := Path(folder, "saved.xml"))
        study.add("whole", thing)
        try:
            study.save()
        except Exception:  # Pickling a user's object may raise anything.
            return None
        return path.read_text("utf-8", "replace")


def fingerprint(function: ot.Function) -> str | None:
    """Return what is saved of a function, if it can be, less what differs between copies."""
    return (text := _saved(function)) and re.sub(r' (id|callsNumber_)="\d+"', "", text)


_ALIVE: dict[int, Any] = {}
_SAVING = threading.Lock()


def _alive(key: int) -> Any:
    return _ALIVE[key]


def _by_key(function: Any, protocol: int) -> tuple[Any, ...]:
    _ALIVE[id(function)] = function
    return _alive, (id(function),)


@contextmanager
def by_reference() -> Iterator[None]:
    """Have Python functions saved as keys, so that the solver itself comes back."""
    with _SAVING:
        ot.OpenTURNSPythonFunction.__reduce_ex__ = _by_key
        try:
            yield
        finally:
            del ot.OpenTURNSPythonFunction.__reduce_ex__
            _ALIVE.clear()


def members_of(thing: Any, **kinds: type) -> dict[str, Any] | None:
    """Return an object's saved attributes, with copies of some members, each as a list.

    None says that it holds a Python object which cannot be saved.
    """
    if (text := _saved(thing)) is None:
        return None
    root = ElementTree.fromstring(text)
    objects = {part.get("id"): part for part in root}
    (whole,) = root.findall("*[@StudyLabel='whole']")
    labels = {}
    for name, member in ((name, whole.find(f"*[@member='{name}']")) for name in kinds):
        assert member is not None, name
        is_collection = "Collection" in objects[member.get("id")].attrib["class"]
        parts = objects[member.get("id")] if is_collection else [member]
        labels[name] = [part.attrib["id"] for part in parts]
        for label in labels[name]:
            objects[label].attrib |= {"StudyVisible": "true", "StudyLabel": label}
    found = {name: [kind() for _ in labels[name]] for name, kind in kinds.items()}
    with tempfile.TemporaryDirectory() as folder:
        ElementTree.ElementTree(root).write(path := Path(folder, "saved.xml"), "utf-8")
        try:
            (study := _study_at(path)).load()
        except Exception:  # And so may unpickling it.
            return None
    for name, blanks in found.items():
        for label, blank in zip(labels[name], blanks, strict=True):
            study.fillObject(label, blank)
    return whole.attrib | found
