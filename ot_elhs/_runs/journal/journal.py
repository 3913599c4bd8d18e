"""The journal of a sequential study: a plain CSV with one line for each finished run.

Columns: ``run, batch, status``, the inputs, the outputs, ``check, message``. ``check`` is a
weighted mean of the run's probabilities, by which a journal from other inputs is recognised.
The runs that are planned are in a second file of the same form, which is replaced whole. If the
outputs have a shape, a third file holds it as JSON, and `record` keeps a fourth.
"""

import csv
import io
import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._runtime.files import replacing
from ..._runtime.types import Floats
from ..._spaces.space import Space
from ..._spaces.validation.fields import Form
from ..._tables.writing import as_spreadsheet_text, csv_lines, from_spreadsheet_text
from .record import Record, record_path
from .run import Run, points_of

_LEADING, _TRAILING = ["run", "batch", "status"], ["check", "message"]
_AIMED = "aimed "  # It stands before the status of an aimed run.


def _as_csv(rows: Iterable[Sequence[str]]) -> bytes:
    return "".join(csv_lines(rows)).encode(errors="replace")


def _from_csv(data: bytes) -> list[list[str]]:
    limit = csv.field_size_limit(2**31 - 1)  # A message may hold a whole time series.
    try:
        return list(csv.reader(io.StringIO(data.decode("utf-8-sig", "replace"))))
    finally:
        csv.field_size_limit(limit)


def output_names_in(path: Path, dimension: int) -> list[str]:
    """Return the outputs that a journal has so far; none if there is no such file."""
    header = (_from_csv(path.read_bytes()) or [[]])[0] if path.is_file() else []
    names = header[len(_LEADING) + dimension : -len(_TRAILING)]
    return [*map(from_spreadsheet_text, names)] if header[: len(_LEADING)] == _LEADING else []


def suspects_path(journal: Path) -> Path:
    """Return the file that holds the strikes of a journal's runs."""
    return Path(f"{journal}.suspects")


def checks_of(space: Space, points: Floats) -> Floats:
    """Return the column ``check`` of some runs."""
    # A region's pool grows with the budget, so its inputs' own probabilities are taken.
    cells = (space.whole or space).intervals(points)
    weights = np.sqrt(np.arange(1, space.dimension + 1))  # Unequal, so order matters.
    return weights @ np.nan_to_num(cells.lower + cells.upper) / (2 * weights.sum())


def read_form(journal: Path) -> Form | None:
    """Return the shape of a journal's outputs, if they have one."""
    try:
        return Form(**json.loads((path := Path(f"{journal}.shape")).read_bytes()))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        raise ValueError(f"{path} is damaged. Remove it.") from None


class Journal:
    """Reads and extends the files. One process at a time may use them."""

    def __init__(self, path: Path, space: Space) -> None:
        self.path, self.plan_path, self.space = path, path.with_name(f"{path.name}.plan"), space
        self.output_names: list[str] = []
        self.form_path = path.with_name(f"{path.name}.shape")
        if taken := {name.lower() for name in space.names} & {*_LEADING, *_TRAILING}:
            raise ValueError(f"The journal has its own column {min(taken)!r}. Rename that input.")

    def _checks(self, runs: Sequence[Run]) -> Floats:
        return checks_of(self.space, points_of(runs, self.space.dimension))

    def _header(self, output_names: Sequence[str]) -> list[str]:
        names = map(as_spreadsheet_text, [*self.space.names, *output_names])
        return [*_LEADING, *names, *_TRAILING]

    def _spelt(self, point: Sequence[float]) -> Iterator[str]:
        for variable, value in enumerate(point):
            words = self.space.labels.get(variable)
            yield as_spreadsheet_text(words[value]) if words else repr(value)

    def _point(self, cells: Sequence[str]) -> Iterator[float]:
        for variable, cell in enumerate(cells):
            if not (words := self.space.labels.get(variable)):
                yield float(cell)
            elif found := [v for v, word in words.items() if word == from_spreadsheet_text(cell)]:
                yield found[0]
            else:
                raise ValueError(f"{cell!r} is no level of {self.space.names[variable]}")

    def _rows(self, runs: Sequence[Run], outputs: int) -> list[list[str]]:
        return [
            [
                str(run.number),
                str(run.batch),
                _AIMED + run.status if run.is_aimed else run.status,
                *self._spelt(run.point),
            ]
            + ([repr(value) for value in run.outputs] if run.status == "ok" else [""] * outputs)
            + [f"{check:.9f}", as_spreadsheet_text(" ".join(run.message.replace("\0", "").split()))]
            for run, check in zip(runs, self._checks(runs), strict=True)
        ]

    def _write(self, path: Path, runs: Sequence[Run], output_names: Sequence[str]) -> None:
        with replacing(path) as draft:
            rows = self._rows(runs, len(output_names))
            draft.write_bytes(_as_csv([self._header(output_names), *rows]))

    def _read(self, path: Path, data: bytes) -> tuple[list[str], list[Run]]:
        refusal = "Use another file for a new study."
        header, *rows = _from_csv(data) or [[]]
        end = len(_LEADING) + self.space.dimension
        if header[:end] + header[end:][-2:] != self._header([]):
            raise ValueError(
                f"{path} is not a journal of the inputs {', '.join(self.space.names)}. {refusal}"
            )
        runs, written, lines, marks = [], [], [], Record.read(self.path).witnesses
        for line, row in enumerate(rows, 2):
            if not row:
                continue
            try:
                status = row[2].removeprefix(_AIMED) if len(row) == len(header) else ""
                if status not in ("planned", "ok", "failed"):
                    raise ValueError("its cells do not match the header")
                point = tuple(self._point(row[3:end]))
                outputs = tuple(map(float, row[end:-2])) if status == "ok" else ()
                if not all(map(math.isfinite, point + outputs)):
                    raise ValueError("a value is not finite")
                message = from_spreadsheet_text(row[-1])
                run = Run(int(row[0]), int(row[1]), point, status, outputs, message)
                if status != row[2]:
                    run = replace(run, is_aimed=True, witness=marks.get(run.number, ""))
                runs.append(run)
                written.append(float(row[-2]))
            except ValueError as error:
                raise ValueError(f"{path}, line {line} is damaged: {error}. Mend it.") from None
            lines.append(line)
        agrees = np.abs(self._checks(runs) - written) < 1e-7
        if not agrees.all():
            raise ValueError(
                f"{path}, line {lines[int(np.argmin(agrees))]} comes from inputs with another "
                f"distribution, or was edited. {refusal}"
            )
        if len({run.number for run in runs}) < len(runs):
            raise ValueError(f"{path} holds a run twice: two studies have written to it at once.")
        return [from_spreadsheet_text(name) for name in header[end:-2]], runs

    def open(self) -> tuple[list[Run], list[Run]]:
        """Return the finished runs and those still planned; start a journal if there is none."""
        data = self.path.read_bytes() if self.path.exists() else b""
        if self._is_empty(data):
            # A plan with no journal is left from a study that the user has deleted.
            self.plan_path.unlink(missing_ok=True)
            self.form_path.unlink(missing_ok=True)
            suspects_path(self.path).unlink(missing_ok=True)
            record_path(self.path).unlink(missing_ok=True)
            Path(f"{self.path}.model").unlink(missing_ok=True)
            self._write(self.path, [], [])
            return [], []
        whole = data[: data.rfind(b"\n") + 1]
        self.output_names, finished = self._read(self.path, whole)
        planned = []
        if self.plan_path.exists():
            planned = self._read(self.plan_path, self.plan_path.read_bytes())[1]
        points = {run.number: run.point for run in finished}
        if any(points.get(run.number, run.point) != run.point for run in planned):
            raise ValueError(f"{self.plan_path} belongs to another journal. Remove it.")
        if len(whole) < len(data):  # A kill or an editor left the last line open.
            with suppress(ValueError):  # It counts if it is whole up to its message.
                finished = self._read(self.path, data)[1]
            self.rewrite(finished, self.output_names)
        done = {run.number for run in finished}
        return finished, [run for run in planned if run.number not in done]

    def read(self) -> list[Run]:
        """Return the finished runs, and change nothing. A last line may be half written."""
        data = self.path.read_bytes()
        with suppress(ValueError):
            self.output_names, finished = self._read(self.path, data)
            return finished
        self.output_names, finished = self._read(self.path, data[: data.rfind(b"\n") + 1])
        return finished

    def _is_empty(self, data: bytes) -> bool:
        """Tell whether the file holds no more than the start of this study's header."""
        start = _as_csv([self._header([])[:-2]])[:-1]
        return b"\n" not in data and (start.startswith(data) or data.startswith(start))

    def plan(self, runs: Sequence[Run]) -> None:
        """Record the runs that are still to be made, before any of them is."""
        self._write(self.plan_path, runs, [])

    def close_batch(self) -> None:
        """Forget a plan that is carried out."""
        self.plan_path.unlink(missing_ok=True)

    def write_form(self, form: Form | None) -> None:
        """Record the shape of the outputs."""
        if form is None:
            return self.form_path.unlink(missing_ok=True)
        with replacing(self.form_path) as draft:
            draft.write_text(json.dumps(vars(form)))

    def rewrite(self, runs: Sequence[Run], output_names: Sequence[str]) -> None:
        """Replace the journal whole, as when the first success shows what the outputs are."""
        self._write(self.path, runs, output_names)
        self.output_names = list(output_names)

    def append(self, run: Run) -> None:
        """Put one finished run on disk."""
        with self.path.open("ab") as sink:
            sink.write(_as_csv(self._rows([run], len(self.output_names))))
            sink.flush()
            os.fsync(sink.fileno())
