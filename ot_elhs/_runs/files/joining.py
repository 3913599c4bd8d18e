"""Match a file of outputs with the files of runs: by a run's id, or row for row."""

from collections.abc import Sequence

import numpy as np

from ..._runtime.spelling import fold
from ..._runtime.warning import remark
from ..._tables.numerals import plain_numeral
from ..._tables.reading import Table
from .input_columns import is_label
from .output_cells import Results
from .rows import find_column

_Ids = list[float | str]


def _ids(table: Table, others: Sequence[str]) -> dict[str, _Ids]:
    """Return the columns that name the rows. A number counts by its value, so that 007 is 7."""
    taken, found = set(map(fold, others)), {}
    for column, name in enumerate(table.names or ()):
        if fold(name) not in taken and is_label(table, column):
            cells = [cell.strip() for cell in table.columns[column].to_pylist()]
            ids: _Ids = [
                int(c) if c.isdecimal() else float(n) if (n := plain_numeral(c)) else c
                for c in cells
            ]
            if len(set(ids)) > len(ids) / 2:  # A status repeats.
                found[fold(name)] = ids
    return found


def _by_id(tables: Sequence[Table], apart: Table, apart_ids: _Ids, wanted: _Ids) -> list[int]:
    for ids, source in ((apart_ids, apart), (wanted, tables[0])):
        if len(set(ids)) < len(ids):
            twice = next(key for place, key in enumerate(ids) if ids.index(key) < place)
            raise ValueError(f"{source.path}: the run {twice} is there twice. Give each one id.")
    if strays := set(apart_ids) - set(wanted):
        line = apart.lines[min(map(apart_ids.index, strays))]
        raise ValueError(
            f"{apart.path}, line {line}: no run has this id. Give all the files of runs."
        )
    places = {key: place for place, key in enumerate(apart_ids)}
    return [places.get(key, -1) for key in wanted]


def _match(
    tables: Sequence[Table], apart: Table, inputs: Sequence[str], outputs: Sequence[str]
) -> list[Results]:
    if all(find_column(apart, name) is not None for name in inputs):
        raise ValueError(
            f"{apart.path} holds the inputs too. Give it as a FILE, without --outputs."
        )
    sizes, apart_ids = [len(table.lines) for table in tables], _ids(apart, outputs)
    each = [_ids(table, inputs) for table in tables]
    theirs = {
        k: [i for ids in each for i in ids[k]] for k in each[0] if all(k in ids for ids in each)
    }
    # A counter that has no name may have been renumbered, so any named column goes first.
    pairs = [
        (name, name) for name in sorted(apart_ids, key=lambda name: not name) if name in theirs
    ]
    pairs += [
        (a, b) for a in apart_ids for b in theirs if a and b and set(apart_ids[a]) <= set(theirs[b])
    ]
    if pairs:
        places = _by_id(tables, apart, apart_ids[pairs[0][0]], theirs[pairs[0][1]])
        remark(f"{apart.path} is matched with the runs by {pairs[0][0] or 'its first column'}.")
    elif sum(sizes) != len(apart.lines):
        raise ValueError(
            f"{apart.path} has {len(apart.lines)} rows for {sum(sizes)} runs. Write NA for a run "
            "that crashed, or give both files a column of ids."
        )
    elif any(
        isinstance(ids[0], int) and ids != sorted(ids, key=float) for ids in apart_ids.values()
    ):
        raise ValueError(
            f"{apart.path}: its ids are out of order, and the runs have none to match."
        )
    else:
        places = list(range(sum(sizes)))
        remark(f"{apart.path} is matched with the runs row for row.")
    return [Results(apart, part) for part in np.split(np.array(places), np.cumsum(sizes)[:-1])]


def join(
    tables: Sequence[Table], apart: Sequence[Table], inputs: Sequence[str], outputs: Sequence[str]
) -> list[Results]:
    """Return where each file's outputs are: in itself, in a file for each, or in one for all."""
    if not apart:
        return [Results(table, np.arange(len(table.lines))) for table in tables]
    if len(apart) == 1:
        return _match(tables, apart[0], inputs, outputs)
    if len(apart) != len(tables):
        raise ValueError("Give --outputs once for all the files of runs, or once for each in turn.")
    pairs = zip(tables, apart, strict=True)
    return [_match([table], other, inputs, outputs)[0] for table, other in pairs]
