"""The native annealer against published cell-centred designs."""

import csv

import numpy as np

from ..tools import c2, goal, least_distance, timed
from .optimal import native


def run(report):
    path = report.published / "records.csv"
    if not path.exists():
        return
    lines = [line for line in path.read_text().splitlines() if not line.startswith("#")]
    shares, longest = {"maximin": {}, "c2_squared": {}}, 0.0
    native(10, 2, 0, "mindist", 100)
    for record in csv.DictReader(lines):
        size, dimension = int(record["size"]), int(record["dimension"])
        is_maximin = record["criterion"] == "maximin"
        moves = int((5e9 if is_maximin else 1e10) / (size + 100))
        criterion = "mindist" if is_maximin else "c2"
        design, seconds = timed(native, size, dimension, 0, criterion, moves, random_shift=False)
        value = round((size * least_distance(design)) ** 2) if is_maximin else c2(design) ** 2
        shares[record["criterion"]][size, dimension] = value / float(record["value"])
        longest = max(longest, seconds)
    for title, found in zip(
        ("Squared least distance (more is better)", "Squared C2 (less is better)"),
        shares.values(),
        strict=True,
    ):
        sizes, dimensions = (sorted(set(axis)) for axis in zip(*found, strict=True))
        rows = [[size, *(f"{found[size, d]:.1%}" for d in dimensions)] for size in sizes]
        report.table(
            f"{title}, over the published value", ["size", *(f"d = {d}" for d in dimensions)], rows
        )
    high = [share for (_, d), share in shares["maximin"].items() if d >= 4]
    low = min(share for (_, d), share in shares["maximin"].items() if d < 4)
    worst = max(shares["c2_squared"].values())
    rows = [
        ["C2, worst", f"{worst:.1%}", goal("100.5% or less", worst <= 1.005)],
        [
            "distance, d >= 4, mean",
            f"{np.mean(high):.1%}",
            goal("100% or more", np.mean(high) >= 1),
        ],
        ["distance, d >= 4, worst", f"{min(high):.1%}", goal("97% or more", min(high) >= 0.97)],
        ["distance, d = 2 and 3, worst", f"{low:.1%}", goal("90% or more", low >= 0.9)],
        ["longest case, seconds", longest, goal("under 20", longest < 20)],
    ]
    report.table("Summary", ["measure", "value", "goal"], rows)
