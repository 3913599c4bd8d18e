"""Conditions of failure, beside Python's own reading of the same text."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ot_elhs._declarations.conditions import Condition, Crash, names_in
from ot_elhs._declarations.logic import Gate
from ot_elhs._estimates.events import TESTS

QUANTITIES = st.recursive(
    st.sampled_from(["x", "y", "z", "1", "0"]),
    lambda inner: st.one_of(
        st.builds("abs({})".format, inner),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), inner, inner),
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
    ),
    max_leaves=3,
).filter(lambda text: set(text) & set("yz"))
SYMBOLS = st.sampled_from(["<", "<=", ">", ">=", "==", "!="])
SIDES = QUANTITIES | st.sampled_from(["x", "1", "-1"])
CONDITIONS = st.recursive(
    st.builds("{} {} {}".format, QUANTITIES, SYMBOLS, SIDES)
    | st.builds("{} {} {} {} {}".format, SIDES, SYMBOLS, QUANTITIES, SYMBOLS, SIDES)
    | st.sampled_from(["crashed", "y"]),
    lambda inner: (
        st.builds("not ({})".format, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=4,
)


def holds(condition, formula, values):
    if isinstance(formula, Gate):
        return (any if formula.is_any else all)(holds(condition, p, values) for p in formula.parts)
    if isinstance(formula, Crash):
        return values["crashed"] != formula.is_negated
    sides = (condition.evaluate(side, values) for side in (formula.quantity, formula.threshold))
    return TESTS[formula.symbol](*sides)


@given(CONDITIONS, st.lists(st.integers(-2, 2), min_size=3, max_size=3), st.booleans())
def test_the_formula_means_what_the_text_does(text, numbers, crashed):
    values = dict(zip("xyz", np.array(numbers, float), strict=True), crashed=crashed)
    condition = Condition(text, ["x"], ["y", "z"], {})
    assert holds(condition, condition.formula, values) == bool(eval(text, {}, values))


def test_limits_are_named_as_they_fail():
    text = "not (3.98 < GAIN < 4.08 and 2.5e8 >= max_stress) or `v(out)` < load^2 or not crashed"
    condition = Condition(text, ["load"], ["v(out)", "spare", "gain", "max stress"], {})
    assert [*condition.limits] == [
        "gain <= 3.98",
        "gain >= 4.08",
        "max stress > 250000000",
        "v(out) < load^2",
        "crashed",
    ]
    assert condition.outputs == ["gain", "max stress", "v(out)"]
    assert names_in(text) == ["GAIN", "max_stress", "v(out)", "load"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("y + 1", "cannot read"),
        ("y > 1 or 2 > 1", "compares two numbers"),
        ("w > 1", "none of the outputs"),
        ("both > 1", "both an input and an output"),
        ("y > mesh", "one of its levels"),
        ("y > 1 and mesh == 'rough'", "none of the levels"),
        ("y > sqrt(-1)", "is no number"),
    ],
)
def test_a_fault_is_told_before_any_run(text, words):
    with pytest.raises(ValueError, match=words):
        Condition(text, ["mesh", "both"], ["y", "both"], {"mesh": {"fine": 0, "coarse": 1}})
