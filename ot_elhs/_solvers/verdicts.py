"""Judge a run by what it has left in its folder, now or at any later time."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .._runs.journal.run import Reading
from .._runtime.processes import describe_status
from .._runtime.single_precision import is_single_of
from .log_reader import read_answer
from .logs import find_complaint, line_with, quoted, read_text
from .patterns import Pattern
from .steps import STDOUT, RunError, logs_of

RECEIPT = ".ended.json"
compiled = cache(Pattern)


def write_receipt(folder: Path, point: Mapping[str, Any], statuses: Sequence[int]) -> None:
    """Note in a run's folder what the solver was given, and how its steps ended."""
    (folder / RECEIPT).write_text(json.dumps({"format": 1, "point": point, "statuses": statuses}))


def read_receipt(folder: Path) -> dict[str, Any] | None:
    """Return that note. A run that was cut short has none, and nor has one of an early release."""
    with suppress(OSError, ValueError):
        receipt = json.loads((folder / RECEIPT).read_bytes())
        if isinstance(receipt, dict) and {"point", "statuses"} <= receipt.keys():
            return receipt
    return None


def is_marked(value: float, markers: Sequence[float]) -> bool:
    """Tell whether an output is one of the values that mark a crash, even in single precision."""
    return any(value == marker or is_single_of(np.array(value), marker) for marker in markers)


@dataclass(frozen=True)
class Reader:
    """How runs are read and judged. Each field is the argument of `ExternalModel` of that name."""

    outputs: Sequence[str]
    results: str | None
    patterns: Sequence[str]
    expect: Sequence[str]
    reject: Sequence[str]
    exit_codes: Sequence[int]
    failed_values: Sequence[float]

    @property
    def wanted(self) -> list[str]:
        """The outputs that are named, by themselves or in a pattern."""
        named = (name for text in self.patterns for name in compiled(text).names)
        return list(dict.fromkeys([*self.outputs, *named]))

    @property
    def rules(self) -> dict[str, list[Any]]:
        """What decides the outcome of a finished run, where that is not the default."""
        rules = {
            key: sorted(vars(self)[key]) for key in vars(self) if key not in ("outputs", "results")
        }
        return {
            key: rule for key, rule in rules.items() if rule != ([0] if key == "exit_codes" else [])
        }

    def accepts(self, step: int, status: int) -> bool:
        """Tell whether a step has ended well. Those after the solver always may end with 0."""
        return status in self.exit_codes or (step > 0 and status == 0)

    def _check_texts(self, texts: Sequence[str]) -> None:
        for words in self.reject:
            for text in texts:
                if words in text:
                    raise LookupError(f"its output has {words!r} ({line_with(text, words)})")
        for words in self.expect:
            if not any(words in text for text in texts):
                raise LookupError(f"its output lacks {words!r}")

    def _read(self, folder: Path, logs: list[str], point: Mapping[str, Any]) -> Reading:
        patterns = [*map(compiled, self.patterns)]
        if self.results is not None:
            if not (path := folder / self.results).is_file():
                raise LookupError(f"the solver wrote no {self.results}")
            self._check_texts([*logs, text := read_text(path)])
            return read_answer(text, self.outputs, point, patterns, path, path.name)
        self._check_texts(logs)
        printed = logs[::2]
        # A post-processor may print a number alone, whatever the solver has printed before it.
        is_alone = len(self.outputs) < 2 and re.fullmatch(r"\s*[-+.\d]\S*\s*", printed[-1][:201])
        text = printed[-1] if is_alone and not patterns else "\n".join(printed)
        return read_answer(text, self.outputs, point, patterns, None, STDOUT)

    def judge(self, folder: Path, point: Mapping[str, Any], statuses: Sequence[int]) -> Reading:
        """Return the outputs of a run whose steps have ended so, or raise a `RunError`."""
        paths = [folder / name for step in range(len(statuses)) for name in logs_of(step)]
        logs = [read_text(path) if path.is_file() else "" for path in paths]
        for step, status in enumerate(statuses):
            if not self.accepts(step, status):
                out, err = logs[2 * step : 2 * step + 2]
                last = quoted(err[-2000:].strip().rpartition("\n")[2])
                words = find_complaint([err, out]) or self._complaint_in_results(folder) or last
                cause = describe_status(status) + (f" in step {step + 1}" if step else "")
                raise RunError(
                    f"{cause} ({words}); see {folder}" if words else f"{cause}; see {folder}"
                )
        try:
            answer = self._read(folder, logs, point)
        except LookupError as error:
            words = find_complaint([*logs[1::2], *logs[::2]]) or self._complaint_in_results(folder)
            said = f", and the solver said: {words}" if words and words not in str(error) else ""
            raise RunError(f"{error}{said}; see {folder}") from None
        for name, value in answer.values.items() if self.failed_values else ():
            if is_marked(value, self.failed_values):
                raise RunError(f"the output {name} is {value:g}, which marks a crash; see {folder}")
        return answer

    def _complaint_in_results(self, folder: Path) -> str:
        path = folder / (self.results or "")
        return find_complaint([read_text(path)]) if path.is_file() else ""
