"""A study of a solver whose every call is counted, and the things that people do to its files."""

import csv
import json
import re
from collections import Counter
from pathlib import Path

SOLVER = """echo "$1 $2" >> "$CALLS"
awk "BEGIN { if ($1 > 0.9) exit 1
  printf \\"stress = %.17g MPa\\nmass = %.17g kg\\n\\", exp($1) + $2, $1 * $2 }"
"""
INPUTS = ["--input", "a=0..1", "--input", "b=0..1"]


def words(size, *more, of="stress"):
    solver = ["--command", "sh solve.sh {a} {b}", "--journal", "j.csv", "--batch", 4]
    return [*map(str, ["run", *INPUTS, *solver, "--max-runs", size, "--of", of, *more])]


def calls(path="calls"):
    return Counter(Path(path).read_text().splitlines()) if Path(path).exists() else Counter()


def rows(path="j.csv"):
    with open(path, newline="", encoding="utf-8-sig") as source:
        text = source.read()
    return list(csv.reader(text.splitlines(), delimiter=";" if ";" in text[:9] else ","))


def save(table, path="j.csv", digits=17, separator=",", encoding="utf-8"):
    """Write as a spreadsheet does: with its digits, its decimal mark and Windows' line ends."""

    def cell(text):
        if not re.fullmatch(r"-?\d+[.,]?\d*(e-?\d+)?", text, re.IGNORECASE):
            return text
        number = f"{float(text.replace(',', '.')):.{digits}G}"
        return number.replace(".", ",") if separator == ";" else number

    with open(path, "w", newline="", encoding=encoding) as sink:
        csv.writer(sink, delimiter=separator).writerows([map(cell, row) for row in table])


def column(name, path="j.csv"):
    header, *lines = rows(path)
    return {int(line[header.index("run")]): line[header.index(name)] for line in lines}


def mean(run, name="stress", path="j.csv"):
    """Return the estimate of a mean, and all that was said with it."""
    out, err = run("estimate", path, "--of", name, "--json")
    answer = json.loads(out)
    return (answer["estimates"][0]["value"], answer["size"]), err
