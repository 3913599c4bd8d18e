"""Helpers for the tests of the command."""

import csv
import io
import json


def table(text):
    return list(csv.reader(io.StringIO(text)))


def declare(**specs):
    return [word for name, spec in specs.items() for word in ("--input", f"{name}={spec}")]


def report(run, *words):
    return json.loads(run("check", *words, "--json").out)
