"""A known value among distractions reads as that value or as a crash, and as no other number."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ot_elhs._solvers import large_logs
from ot_elhs._solvers.conformity import MisfitError, basis_of, conform
from ot_elhs._solvers.log_reader import read_answer
from ot_elhs._solvers.logs import as_text
from ot_elhs._solvers.patterns import Pattern
from ot_elhs._solvers.steps import RunError
from ot_elhs._solvers.verdicts import Reader

pytestmark = pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
# Each form of a result, with the pattern that reads it if it needs one.
FORMS = [
    ("gap = {v} {u}", None),
    ("t = 1.5, gap={v}{u}, n = 3", None),
    ("12:00:01 INFO gap = {v} +/- 0.5 {u}", None),
    ("gap = {v}  # {u}", None),
    ('{{"gap": "{v} {u}"}}', None),
    ("load  gap\n[N]  [{u}]\n12  {v}", None),
    ("The gap is {v} {u}.", "gap is {gap}"),
    ("In {u}, the gap is {v}.", "gap is {gap}."),
    ("gap: {v} {u} at node 7", "gap: {gap} {} at node"),
    ("POND  3  {v} {u}", "POND {} {gap}"),
    ("gap,{v},{u}", "gap,{gap},"),
]
HEADINGS = ["[{}]", "=== {} ===", "{}:", "{}\n-------", "*********\n{}\n*********", "## {}"]
NOISE = st.lists(
    st.sampled_from(
        [
            *["allowable gap = 999 mm", "# gap = 999", "gap_ratio = 999", "3 nodes 999 mm"],
            *["WARNING: 999 elements are distorted", "*** WARNING ***", "-" * 60, ""],
            *["residual = 9.99e-9", "Reading the mesh.", "elapsed 999 s on node12"],
        ]
    ),
    max_size=3,
).map(lambda lines: "".join(f"{line}\n" for line in lines))
VALUES = st.tuples(st.floats(-1e6, 1e6), st.sampled_from(["{:.6e}", "{:.3f}", "{:.0f}", "{:G}"]))


def read(text, pattern=None, wanted=("gap",), levels=()):
    return read_answer(text, wanted, {}, [Pattern(pattern)] if pattern else [], levels=levels)


def later(first, second, pattern=None, levels=()):
    """Return the second log's value as a study takes it, or the message of its crash."""
    basis = basis_of(read(first, pattern, levels=levels))
    try:
        return conform(read(second, pattern, levels=levels), basis, ["gap"], 9).values["gap"]
    except (LookupError, MisfitError) as error:
        return str(error)


@settings(max_examples=600)
@given(
    st.sampled_from(FORMS),
    st.sampled_from(HEADINGS),
    VALUES,
    st.lists(NOISE, min_size=4, max_size=4),
    st.sampled_from(["", "unit", "died", "section", "cut", "grouped"]),
    st.data(),
)
def test_a_later_run_gives_its_value_or_has_crashed(form, heading, value, noise, fault, data):
    (line, pattern), number = form, value[1].format(value[0])

    def section(title, number, unit="mm"):
        return f"\n{heading.format(title)}\n{line.format(v=number, u=unit)}\n"

    start = section("Initial", "999")
    first = noise[0] + start + noise[1] + section("Results", "950")
    assert read(first, pattern).values == {"gap": 950}
    end = {
        "unit": section("Results", "1.2", data.draw(st.sampled_from(["m", "cm", "inches", "Mm"]))),
        "died": "",
        "section": section("Results", number) + section("Bearing", "999"),
        "grouped": section("Results", data.draw(st.sampled_from(["1'234.5", "1 234.5", "1.2.3"]))),
    }.get(fault, section("Results", number))
    end = end[: data.draw(st.integers(0, len(end) - 1))] if fault == "cut" else end
    found = later(first, noise[2] + start + noise[3] + end, pattern)
    if line.startswith("{{") and fault in ("died", "section", "cut"):
        return  # An object has no heading: the last one counts, as for an iteration.
    assert found == float(number) or (fault and isinstance(found, str))


@pytest.mark.parametrize(
    ("first", "second", "pattern"),
    [
        ("gap = 950 mm", "gap = 1.2 m", None),
        ("gap = 950 mm", "gap = 1.2", None),
        ("gap = 5 days", "gap = 3 weeks", None),
        ("final: gap = 950", "iteration 3: gap = 1.2", None),
        ("gap = 950", "gap = 1.2 (not converged)", None),
        ("gap: 950", "allowable gap: 1.2", "gap: {gap}"),
        ("gap: 950 m", "gap: 1.2 m/s", "gap: {gap} m"),
        ("Start\ngap = 9\nEnd\ngap = 950", "Start\ngap = 1.2", None),
    ],
)
def test_a_line_of_another_shape_is_a_crash_that_shows_both(first, second, pattern):
    message = later(f"{first}\n", f"{second}\n", pattern)
    assert all(text.split("\n")[-1] in message for text in (first, second))


@pytest.mark.parametrize(
    ("first", "second", "pattern"),
    [
        (
            "Mon Dec 28 23:59:01 PM CET 2026 gap = 9",
            "Fri Jan  1 00:00:02 AM CET 2027 gap = 2",
            None,
        ),
        ("[node17 a3f9] gap = 9 in /tmp/x", "[node2 77b] gap = 2 in /var/y", None),
        ("gap = 9 after 1 iteration (12 ms)", "gap = 2 after 12 iterations (1.2 s)", None),
        ("mode = bending, gap = 9 mm, ok = yes", "mode = buckling, gap = 2 mm, ok = no", None),
        ("[steel]\nsteel: gap = 9", "[cast iron]\ncast iron: gap = 2", None),
        ("gap = 9 in BEAM_A", "retries = 2, gap = 2 in COLUMN_B", None),
        ("gap = 9 mm at the flange", "gap = 2 mm at the web", None),
        ("Results:\ngap = 9", "Results:\nRefining the mesh:\ngap = 2", None),
        ("=== End ===\ngap = 9", "=== End ===\n*** Remeshed ***\ngap = 2", None),
        ("Meshing\n=================\ngap = 9", "Solving\n=================\ngap = 2", None),
        ("gap = 9 mm PASS", "gap = 2 mm FAIL", "gap = {gap} {*}"),
        ("Elastic:\nalpha gap = 9", "Plastic:\nbeta gap = 2", "{*} gap = {gap}"),
    ],
)
def test_what_changes_in_every_log_is_no_part_of_a_shape(first, second, pattern):
    assert later(f"{first}\n", f"{second}\n", pattern, ("steel", "cast iron")) == 2


@given(VALUES, st.sampled_from(".,:e5"), st.sampled_from(["", " MPa", "."]))
def test_a_patterns_number_is_a_whole_token(value, mark, end):
    number = value[1].format(value[0])
    for text in (number, f"1,{abs(value[0]) % 1000:07.3f}"):
        try:
            found = read(f"gap is {text}{end}\n", f"gap is {{gap}}{mark}").values["gap"]
        except LookupError:
            assert (text, mark, end) != (number, ".", ".")
        else:
            assert (found, text) == (float(number), number)


@pytest.mark.parametrize("line", ["3 gap 250.0 MPa", "3 gap 250 MPa", "3 gap 250.0 ok"])
def test_a_count_before_a_name_is_not_its_value(line):
    for wanted in (["gap"], []):
        with pytest.raises(LookupError):
            read(f"{line}\n", wanted=wanted)
    assert read("250.5 gap 5.0 mass\n").values == {"gap": 250.5}


def report(box, flooding):
    def table(title, body):
        return f"\n{box.format(title, '*' * len(title))}\n\n{body}\n"

    header = "  ---------------------\n  Node    Hours    Rate\n  ---------------------\n"
    return "".join(
        [
            table("Node Flooding Summary", flooding.replace("HEADER", header)),
            table("Storage Volume Summary", "  Storage   Volume   Full\n  POND   7.7   99"),
        ]
    )


@pytest.mark.parametrize("box", ["  {1}\n  {0}\n  {1}", "{0}\n{1}", "== {0} ==", "{0}", "[{0}]"])
def test_a_pattern_stays_in_the_table_that_it_entered(box):
    pattern = "Node Flooding Summary {*} POND {} {gap}"
    rows = "Flooding is all water that overflows.\nHEADER  J1   0.1   2.0\n"
    pages = f"{rows}PAGE 2\nHEADER  J2  DUMMY  DRY  0\n  POND   0.5   3.5"
    assert read(report(box, pages), pattern).values == {"gap": 3.5}
    for flooding in ("  No nodes were flooded.", rows, ""):
        with pytest.raises(LookupError, match="Storage Volume Summary"):
            read(report(box, flooding), pattern)


def test_a_setting_in_words_does_not_end_a_list_of_settings():
    text = "Options\n Time Step ..... 5 10\n Variable Step ..... YES\n Threads ..... 2\n"
    assert read(text, "Options {*} Threads {} {gap}").values == {"gap": 2}


@pytest.mark.parametrize("rows", ["", " 20 1.0 2.0\n"])
def test_a_row_is_not_taken_from_the_next_table_of_calculix(rows):
    titles = (
        f"\n {name} (x,y) for set TIP and time 1.0\n\n" for name in ("displacements", "forces")
    )
    text = rows.join(titles) + " 21 7.0 8.0\n"
    with pytest.raises(LookupError, match="forces"):
        read(text, "displacements {*} 21 {} {gap}")
    assert read(text, "displacements {*} forces {*} 21 {} {gap}").values == {"gap": 8}


@pytest.mark.parametrize("show", [str, repr])
def test_an_array_that_numpy_has_wrapped_is_read_whole(show):
    values = np.arange(60) * 1.25
    assert [*read(f"gap = {show(values)}\nn = 3\n").values.values()] == values.tolist()
    for text in (show(values)[:-9], show(np.arange(2000.0))):
        with pytest.raises(LookupError):
            read(f"gap = {text}\n")


@pytest.mark.parametrize("write", [pd.DataFrame.to_csv, pd.DataFrame.to_string])
@pytest.mark.parametrize("is_file", [True, False])
@pytest.mark.parametrize("wanted", [["T"], []])
def test_the_index_of_pandas_hides_no_time(write, is_file, wanted, tmp_path):
    text = write(pd.DataFrame({"time": [0, 0.4, 1], "T": [300.5, 340.5, 355.5]})) + "\n"
    (path := tmp_path / "out").write_text(text)
    answer = read_answer(text, wanted, {}, [], path if is_file else None)
    assert answer.values == {"T_0": 300.5, "T_1": 340.5, "T_2": 355.5}
    assert (answer.is_timed, [*answer.rows.values()]) == (True, [0, 0.4, 1])


def test_a_log_in_windows_1252_is_read():
    text = as_text("Température = 25.5°C\n".encode("cp1252") + "durée = 3 µs\n".encode())
    assert read(text, wanted=[]).values == {"Température": 25.5, "durée": 3}


PIECES = [
    *["step {k}: residual = {x}", "zone {z} T = {x}", "out{z} = {x}", "mass = {x} kg", "gap = {x}"],
    *[
        "nothing to say of {k}",
        "{k} {x} {x}",
        '{{"loss": {x}}}',
        "time gap",
        "gap{z} = {x}",
        "gap: nan",
    ],
]


@settings(max_examples=200)
@given(
    st.lists(st.tuples(st.sampled_from(PIECES), st.sampled_from([1, 2, 90]), st.integers(1, 3))),
    st.sampled_from([[], ["gap"], ["out2", "mass"]]),
    st.sampled_from([[], ["say of 10"]]),
)
def test_a_skimmed_log_reads_as_the_whole_one(tmp_path_factory, pieces, wanted, reject):
    counter, text = itertools.count(), io.StringIO()
    for piece, repeats, zone in pieces:
        for k in itertools.islice(counter, repeats):
            print(piece.format(k=k, x=k * 1.5, z=zone), file=text)
    (folder := tmp_path_factory.getbasetemp() / "skimmed").mkdir(exist_ok=True)
    (folder / "stdout.txt").write_text(text.getvalue())
    reader = Reader(wanted, None, [], [], reject, [0], [])

    def judged():
        try:
            return reader.judge(folder, {}, [0]).values
        except RunError as error:
            return str(error).partition("(")[0]

    whole = judged()
    with pytest.MonkeyPatch.context() as patch:
        for name, size in (("_LARGE", 300), ("_TAIL", 150), ("_BLOCK", 60), ("_OFTEN", 2)):
            patch.setattr(large_logs, name, size)
        found = judged()
    # A name that differs only in its number from one that is printed often may go unseen.
    unseen = (
        whole.keys() - found.keys() if isinstance(whole, dict) and isinstance(found, dict) else ()
    )
    assert not wanted or not unseen
    assert all(name == "gap" or any(map(str.isdigit, name)) for name in unseen)
    assert found == ({k: whole[k] for k in whole if k not in unseen} if unseen else whole)


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("stresses (sxx, syy)\nstrains (exx, eyy)\n 17 1e-5 1e-3", "stresses {*} 17 {} {gap}"),
        ("stresses\n 16 1.0 2.0\n 18 17 3.0\n 19 1.0 2.0", "stresses {*} 17 {} {gap}"),
        ("stresses\n 16 1.0 2.0\nstrains\n 17 1e-5 1e-3", "stresses {*} 17 {*} {gap}"),
        ("Stresses\n A 1.0\nStrains\n C 2.0", "Stresses {*} C {gap}"),
        ("Flooded:\n  none\nStorage:\n  POND 1 7.0", "Flooded {*} POND {} {gap}"),
        ("Flooded nodes\n\nStorage nodes\nPOND 1 7.0", "Flooded nodes {*} POND {} {gap}"),
        ("Case 1\n J1 1 2.0\nCase 2\n POND 1 7.0", "Case 1 {*} POND {} {gap}"),
        ("Beam:\n failed\nColumn:\n gap = 2", "Beam: {*} gap = {gap}"),
        ("gap: 1.5 x 10^3", "gap: {gap}"),
    ],
)
def test_even_the_first_run_gives_no_number_of_another_row_or_section(text, pattern):
    with pytest.raises(LookupError):
        read(f"{text}\n", pattern)


@pytest.mark.parametrize(
    ("first", "pattern"),
    [
        ("gap [mm/s] = 9", None),
        ("gap = 9 kg / mm3", None),
        ('{"gap": 9, "unit": "mm"}', None),
        ("gap (mm): 9", "gap {} {gap}"),
        ("Gaps (mm)\n 17 9", "Gaps {*} 17 {gap}"),
        ("Gaps\n node u/mm\n 17 9", "Gaps {*} 17 {gap}"),
    ],
)
def test_a_unit_is_compared_wherever_it_stands(first, pattern):
    assert later(f"{first}\n", f"{first}\n", pattern) == 9
    assert "the first good run" in later(f"{first}\n", first.replace("mm", "m") + "\n", pattern)


def test_a_table_that_is_cut_off_or_under_another_title_is_a_crash():
    first = "Beam:\nt gap\n1 950\n"
    assert "cut off" in later(first, first[:-2])
    assert "another section" in later(first, f"{first}Plate:\nt gap\n1 2\n")
