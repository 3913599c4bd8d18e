"""Judge a run by what it has left in its folder, now or at any later time."""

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
from .large_logs import is_sure, skim
from .log_reader import SpoiltError, read_answer
from .logs import GAP, check_whole, find_complaint, line_with, quoted, read_end, read_text
from .patterns import Pattern
from .receipts import RECEIPT
from .steps import STDOUT, RunError, logs_of

compiled = cache(Pattern)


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
    levels: Sequence[str] = ()

    @property
    def wanted(self) -> list[str]:
        """The outputs that are named, by themselves or in a pattern."""
        named = (name for text in self.patterns for name in compiled(text).names)
        return list(dict.fromkeys([*self.outputs, *named]))

    @property
    def rules(self) -> dict[str, list[Any]]:
        """What decides the outcome of a finished run, where that is not the default."""
        keys = "patterns", "expect", "reject", "exit_codes", "failed_values"
        rules = {key: sorted(vars(self)[key]) for key in keys}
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

    def _sources(self, folder: Path, steps: int) -> tuple[list[Path], list[Path]]:
        """Return all the logs of a run, and those of its files that hold its outputs."""
        logs = [folder / name for step in range(steps) for name in logs_of(step)]
        return logs, [folder / self.results] if self.results else logs[::2]

    def has_logs(self, folder: Path, steps: int, *, is_good: bool) -> bool:
        """Tell whether a folder still has all that its run was judged by."""
        logs, sources = self._sources(folder, steps)
        if not is_good:
            return all(map(Path.is_file, logs if self.reject or not self.results else ()))
        has_all = all(map(Path.is_file, [*sources, *(logs if self.expect else ())]))
        return has_all and any(path.stat().st_size for path in sources)

    def is_changed(self, folder: Path, steps: int) -> bool:
        """Tell whether the outputs in a folder may have been written after its run ended."""
        with suppress(OSError):
            ended = (folder / RECEIPT).stat().st_mtime_ns
            return any(p.stat().st_mtime_ns > ended for p in self._sources(folder, steps)[1])
        return False

    def _read(
        self, folder: Path, texts: Mapping[Path, str], steps: int, point: Mapping[str, Any]
    ) -> tuple[Reading, str]:
        patterns = [*map(compiled, self.patterns)]
        printed = [texts.get(path, "") for path in self._sources(folder, steps)[1]]
        if self.results is not None and (path := folder / self.results) not in texts:
            raise LookupError(f"the solver wrote no {self.results}")
        self._check_texts([*texts.values()])
        if self.results is not None:
            file = None if GAP in (text := printed[0]) else path
            return read_answer(
                text, self.outputs, point, patterns, file, path.name, self.levels
            ), text
        # A post-processor may print a number alone, whatever the solver has printed before it.
        is_alone = len(self.outputs) < 2 and re.fullmatch(r"\s*[-+.\d]\S*\s*", printed[-1][:201])
        text = printed[-1] if is_alone and not patterns else "\n".join(printed)
        return read_answer(text, self.outputs, point, patterns, None, STDOUT, self.levels), text

    def _read_or_skim(
        self, folder: Path, paths: list[Path], steps: int, point: Mapping[str, Any]
    ) -> Reading:
        """Large logs are skimmed first, unless a pattern may need any of their lines."""
        sources, phrases = self._sources(folder, steps)[1], [*self.expect, *self.reject]
        may_skim = [path for path in paths if not (self.patterns and path in sources)]
        skims = {p: found for p in may_skim if (found := skim(p, self.outputs, phrases))}
        texts = {path: skims[path].text if path in skims else read_text(path) for path in paths}
        if skimmed := [skims[path] for path in sources if path in skims]:
            self._check_texts([*texts.values()])
            try:
                answer, text = self._read(folder, texts, steps, point)
                if is_sure(answer, text, skimmed):
                    return answer
            except LookupError as error:
                end = "\n".join(texts.get(path, "") for path in sources).rfind(GAP)
                if isinstance(error, SpoiltError) and error.place > end:
                    raise
            texts |= {path: read_text(path) for path in sources if path in skims}
        return self._read(folder, texts, steps, point)[0]

    def judge(self, folder: Path, point: Mapping[str, Any], statuses: Sequence[int]) -> Reading:
        """Return the outputs of a run whose steps have ended so, or raise a `RunError`."""
        logs, sources = self._sources(folder, len(statuses))
        paths = [path for path in dict.fromkeys([*logs, *sources]) if path.is_file()]
        results = sources if self.results else []
        for step, status in enumerate(statuses):
            if not self.accepts(step, status):
                out, err = map(read_end, logs[2 * step : 2 * step + 2])
                last = quoted(err[-2000:].strip().rpartition("\n")[2])
                words = find_complaint([err, out]) or find_complaint([*map(read_end, results)])
                cause = describe_status(status) + (f" in step {step + 1}" if step else "")
                cause += f" ({words or last})" if words or last else ""
                raise RunError(f"{cause}; see {folder}")
        try:
            check_whole([path for path in sources if path in paths], logs[1::2])
            answer = self._read_or_skim(folder, paths, len(statuses), point)
        except LookupError as error:
            words = find_complaint([*map(read_end, [*logs[1::2], *logs[::2]])])
            words = words or find_complaint([*map(read_end, results)])
            said = f", and the solver said: {words}" if words and words not in str(error) else ""
            raise RunError(f"{error}{said}; see {folder}") from None
        for name, value in answer.values.items() if self.failed_values else ():
            if is_marked(value, self.failed_values):
                raise RunError(f"the output {name} is {value:g}, which marks a crash; see {folder}")
        return answer
