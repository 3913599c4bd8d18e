"""Wrote events_4.zip, with OpenTURNS 1.26, before there were witness runs.

It has the journal of an event on an interval, whose output is OpenTURNS' one margin, and the pickle
of a study of two limits that was cut short, with its result and its analysis.
"""

import pickle
import shutil
from pathlib import Path

import openturns as ot

import ot_elhs

Path("events").mkdir()
inputs = ot.RandomVector(ot.Normal(2))
y, z = (ot.CompositeRandomVector(ot.SymbolicFunction(["a", "b"], [f]), inputs) for f in "ab")
window = ot.ThresholdEvent(y, ot.Interval(2, 4))
options = {"maximumRuns": 30, "seed": 0}
ot_elhs.SequentialReliabilityAlgorithm(window, 10, journal="events/window.csv", **options).run()
either = ot.UnionEvent([ot.ThresholdEvent(output, ot.Greater(), 3) for output in (y, z)])
(study := ot_elhs.SequentialReliabilityAlgorithm(either, 10, **options)).run()
study._budget = 100
result = study.getResult()
Path("events/either.pickle").write_bytes(pickle.dumps((study, result, result.getAnalysis())))
shutil.make_archive("events_4", "zip", "events")
