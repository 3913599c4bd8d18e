"""Find the point that kills its worker, among those that were under way when one died."""

import json
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

# A kill of the whole study is seldom a point's fault, and counts half.
_KILLED, GUILTY = 1, 2


class Suspects:
    """The strikes of each run, kept in a file beside the journal with the runs under way."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.strikes = path, Counter[int]()
        with suppress(OSError, ValueError, TypeError):  # A kill may have cut the file short.
            stored = json.loads(path.read_bytes()) if path else {}
            self.strikes.update({int(number): int(count) for number, count in stored.items()})

    def is_suspect(self, number: int) -> bool:
        """Tell whether a run has been under way at a death that it may have caused."""
        return self.strikes[number] >= GUILTY

    def accuse(self, number: int) -> None:
        """Note that a run's worker died."""
        self.strikes[number] += GUILTY

    def acquit(self, number: int) -> None:
        """Forget a run that has an outcome."""
        self.strikes.pop(number, None)

    def save(self, under_way: Iterable[int]) -> None:
        """Write the strikes as they will stand if the study is killed now."""
        if self.path is None:
            return
        with suppress(OSError):
            if strikes := self.strikes + Counter(dict.fromkeys(under_way, _KILLED)):
                self.path.write_text(json.dumps(strikes))
            else:
                self.path.unlink(missing_ok=True)
