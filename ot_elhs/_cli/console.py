"""How text and warnings reach the terminal."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from .._runtime.warning import hearing, note

_HEARD: list[str] = []


def _spell_out(error: Any) -> tuple[str, int]:
    text = error.object[error.start : error.end].replace("±", "+/-")
    return text.encode("ascii", "backslashreplace").decode(), error.end


def tolerate_any_locale() -> None:
    """Have the characters that the terminal lacks spelt out, and not end the command."""
    codecs.register_error("ot_elhs", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="ot_elhs")


def _tell_once(message: str) -> None:
    if message not in _HEARD:
        _HEARD.append(message)
        bars = getattr(sys.modules.get("tqdm"), "tqdm", None)  # One may be on the same line.
        with bars.external_write_mode(sys.stderr) if bars else nullcontext():
            note(f"warning: {message}")


def warnings_as_notes() -> AbstractContextManager[None]:
    """Print each of the package's warnings once, as the command's own."""
    _HEARD.clear()
    return hearing(_tell_once)


def heard_warnings() -> list[str]:
    """Return the list of the warnings that this command has given, which goes on growing."""
    return _HEARD


@contextmanager
def _guarded_stdout() -> Iterator[None]:
    """Keep anything that compiled libraries print out of the CSV; HiGHS sometimes does."""
    sys.stdout.flush()
    saved = os.dup(1)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


@contextmanager
def working() -> Iterator[Callable[[float], object]]:
    """Show a bar on a terminal once the work has lasted a second."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}%|{bar}| {elapsed}"
    bar = tqdm(total=1.0, bar_format=layout, delay=1, disable=None, leave=False, miniters=0)
    with bar, _guarded_stdout():
        yield lambda share: bar.update(share - bar.n)
