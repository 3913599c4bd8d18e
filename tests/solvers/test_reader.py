"""A log is read rightly or refused. The oracle is the number that each log was written from."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ot_elhs._solvers.log_reader import read_answer
from ot_elhs._solvers.logs import find_complaint, read_text
from ot_elhs._solvers.patterns import Pattern

CHATTER = st.lists(
    st.sampled_from(
        [
            "allowable stress = 999",
            "min stress = 999 MPa",
            "allowable: stress = 999",
            "t = 1 min stress = 999",
            "12:00:01 INFO yield - stress = 999",
            "12:00:01 - INFO - max - stress = 999",
            "# stress = 999",
            "// limit: stress = 999",
            "* was, stress = 999",
            "stress_ratio = 999",
            "checking stress <= 999",
            "ERROR 17",
            "12345",
            "5.0 mass",
            "nodes = 999  # stress = 999",
            "=========",
            '{"elapsed": 999}',
            "",
        ]
    ),
    max_size=4,
)
FORMS = st.sampled_from(
    [
        "stress = {}",
        "stress={}MPa",
        "  stress   =   {} MPa (at node 12)",
        "stress = np.float64({})",
        "stress = [{}]",
        "stress = array([{}], dtype=float32)",
        "stress = '{}'",
        '"stress" = "{}";',
        "\x1b[1;32mstress\x1b[0m = \x1b[31m{}\x1b[0m",
        "a=1.5,stress={},b=2.5",
        "a = 1 mm stress = {} b = 2",
        "2031-05-06 12:00:01,234 INFO stress = {}",
        "2031-05-06 12:00:01,234 - fem.solver - INFO - stress = {}",
        "INFO - solver - stress = {}",
        "stress =\n\n   {}\n",
        "[info] iter 12 stress = {}.",
        "Result: stress = {} +/- 0.1",
        '{{"a": 1, "stress": {}}}',
        '{{\n  "stress": "{}"\n}}',
        "{{'stress': np.float64({}), 'ok': True}}",
    ]
)
SPOILT = [
    *["-nan(ind)", "NaN", "NA", "None", "failed", "", "*******", "inf", "1.#INF", "-1.#IND00"],
    *["1 234.5", "1,234.5", "1'234.5", "1,5", "1.5 2.5 3.5", "1.5, 2.5", "1.5E+02-2.5E+02"],
    *["1.234567.890", "1.5e", "1.5 E+03", "2 x 10^3", "3/4", "1.5 + 2j", "(1.5+2j)", "[250.0"],
    *["10k", "2.5m", "1meg", "4k7", "0x1F", "1_000", "12:30:45", "sqrt(2)", "<1e-6", "[]"],
    *["100 -> 250", "1 MPa to 2 MPa", "1000 N / 4 mm2", "2 million", "1 min 30 s"],
]
NUMBERS = st.floats(-1e30, 1e30).map(lambda x: float(f"{x:.6e}"))


def read(text, *wanted, patterns=(), inputs=None, is_file=False):
    (path := Path("out")).write_bytes(text if isinstance(text, bytes) else text.encode())
    patterns = [*map(Pattern, patterns)]
    file = path if is_file else None
    return read_answer(read_text(path), wanted, inputs or {}, patterns, file).values


@pytest.fixture(autouse=True, scope="module")
def _elsewhere(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("logs"))
        yield


@given(CHATTER, FORMS, CHATTER, FORMS, NUMBERS, CHATTER, st.sampled_from(["\n", "\r\n", "\r"]))
def test_the_last_value_of_the_exact_name_is_read(one, first, two, last, value, three, end):
    lines = [*one, first.format(100.0), *two, last.format(f"{value:.6e}"), *three]
    assert read(end.join(lines), "stress") == {"stress": value}


@pytest.mark.parametrize("spoilt", SPOILT)
@pytest.mark.parametrize("wanted", [["stress"], []])
def test_a_spoilt_value_never_leaves_an_earlier_one_standing(spoilt, wanted):
    for first in ("stress = 100", '{"stress": 100}'):
        with pytest.raises(LookupError, match="stress is not a finite number"):
            read(f"{first}\nstress = {spoilt}\ndone\n", *wanted)
    with pytest.raises(LookupError):
        read(f'{{"stress": 100}}\n{json.dumps({"stress": spoilt, "a": 1})}\n', "stress")


@given(st.data(), CHATTER, st.sampled_from([["stress"], []]))
def test_json_that_is_cut_off_is_a_crash(data, chatter, wanted):
    whole = '{"step": 2, "stress": 250.5, "T": [1, 2]}'
    cut = whole[: data.draw(st.integers(1, len(whole) - 1))]
    with pytest.raises(LookupError):
        read("\n".join([*chatter, '{"step": 1, "stress": 100}', cut]), *wanted)


@given(CHATTER, st.booleans())
def test_no_other_number_is_taken_for_an_absent_name(chatter, is_file):
    text = "\n".join(["Solver 2.1", *chatter, "12345"])
    with pytest.raises(LookupError, match="no output named drag"):
        read(text, "drag", is_file=is_file)


@pytest.mark.parametrize(
    ("text", "wanted", "values"),
    [
        ("final y = 2.5D-1 MPa\nz=3, mode = fast\n", ["y", "z"], {"y": 0.25, "z": 3}),
        ("a = 1\nmax stress = 2\nmode = fast\n", [], {"max stress": 2}),
        ("z = 1\ny =  z = 6\n", ["z"], {"z": 6}),
        ('{"y": 1}{"y": 2}', ["y"], {"y": 2}),
        ("y (mm) = 2\n", ["y"], {"y": 2}),
        ("v(a,b) = 2\nok = true\n", ["v(a,b)", "ok"], {"v(a,b)": 2, "ok": 1}),
        ('go\n{"y": 1,\n "T": [2, 3], "note": "x"}\ndone', [], {"y": 1, "T_0": 2, "T_1": 3}),
        ('{"T": [1, 2, 3]}\n{"T": [4, 5]}\n', ["T"], {"T_0": 4, "T_1": 5}),
        ('{"a": {"b": 2}}', ["a.b"], {"a.b": 2}),
        ("T = [1.5 2.5]\n", ["T_*"], {"T_0": 1.5, "T_1": 2.5}),
        ("7.5\n", ["y"], {"y": 7.5}),
        ("7.5\n".encode("utf-16"), [], {"y0": 7.5}),
        ("1 2\n", [], {"y0": 1, "y1": 2}),
        ("[1, 2]", [], {"y0": 1, "y1": 2}),
        ("250.0 stress\n5.0 mass\n", ["stress"], {"stress": 250}),
        ("250.0 stress\n5.0 mass\n", [], {"stress": 250, "mass": 5}),
        ("y,z\n1,2\n", ["Z"], {"z": 2}),
        ("y = 1\n\ny z\n3 4\n", ["y"], {"y": 3}),
        ("y z\n1 2\n\ny z\n3 4\n", ["y"], {"y": 3}),
        ("dt = 0.5\ntime T P\n0 5 1\n0.5 6 2\n", ["T"], {"T_0": 5, "T_1": 6}),
        ("initial T = 1\ntime T\n0 5\n1 6\n", ["T"], {"T_0": 5, "T_1": 6}),
        ("T P\n300 1\n310 2\n", ["T"], {"T_0": 300, "T_1": 310}),
        ("T P\n300 1\n310 2\n", [], {"T_0": 300, "P_0": 1, "T_1": 310, "P_1": 2}),
        ("t,T\n0,5\n1,6\n", ["T"], {"T_0": 5, "T_1": 6}),
        ("t,T\n0,5\n1,6\n", [], {"T_0": 5, "T_1": 6}),
        ("t v\n--\n0 5\n1 6\n\f\nt v\n--\n2 7\n", ["v"], {"v_0": 5, "v_1": 6, "v_2": 7}),
        ("p = 2.5\nP = 7\n", [], {"P": 7}),
        ("P = 2.50\ny = 7\n", [], {"y": 7}),
    ],
)
@pytest.mark.parametrize("is_file", [True, False])
def test_outputs_are_read_in_each_form(text, wanted, values, is_file):
    assert read(text, *wanted, inputs={"a": 1.0, "p": 2.5}, is_file=is_file) == values


@pytest.mark.parametrize(
    ("text", "wanted", "words"),
    [
        ("max stress = 1\nmin stress = 2\n", "stress", "'max stress', 'min stress'"),
        ("# stress = 1\n", "stress", "no output named"),
        ("Max stress: 5\n", "stress", "a pattern can read it"),
        ("p = 2.5\n", "P", "no output named"),
        ("5.0 mass\n", "stress", "no output named"),
        ("y\n1 234.5\n", "y", "does not fit"),
        ("y = 1\ny: failed\n", "y", "is lost"),
        ("t y\n0 1\nwarning: slow\n1 2\n", "y", "interrupts|not a finite"),
        ("y =\n\n   1\n   2\n", "y", "not a finite"),
        ("y =\n\n   1.0e+03 *\n\n   0.25\n", "y", "not a finite"),
        ("y =\n12345\n", "y", "not a finite"),
        ("5 6\n", "stress", "no output named"),
        ("100 stress\nfailed stress\n", "stress", "not a finite"),
        ("100 stress\n1 234.5 stress\n", "stress", "not a finite"),
        ("t y\n0 1\n1 NA\n", "y", "not a finite"),
        ("t y\n0 1\n1 oops\n", "y", "not a finite"),
        ("t y z\n0 1 2\n1 2\n", "y", "does not fit"),
        ("t y z\n0 1.0E+00 2.0E+00\n1 1.0E+00-2.0E+00\n", "y", "does not fit"),
        ("y z\n1 2\nagain\ny z\n", "y", "empty"),
        ("y y\n1 2\n", "y", "several columns"),
    ],
)
@pytest.mark.parametrize("is_file", [True, False])
def test_what_is_in_doubt_is_refused(text, wanted, words, is_file):
    with pytest.raises(LookupError, match=words):
        read(text, wanted, inputs={"p": 2.5}, is_file=is_file)


@pytest.mark.parametrize("text", ["ERROR 17\n", "Solver 1\n250\n", "Submitted batch job 12\n"])
@pytest.mark.parametrize("is_file", [True, False])
def test_a_bare_number_among_words_is_no_output(text, is_file):
    with pytest.raises(LookupError, match="no output"):
        read(text, is_file=is_file)


SECTIONS = """
 displacements for set TIP and time 0.5
   121  9.0  9.0
    21  1.0  2.0
 displacements for set TIP and time 1.0
   121  9.0  2.1E-21
    21  3.0 -4.0E+00
 forces for set TIP and time 1.0
    21  7.0  8.0
"""


@pytest.mark.parametrize(
    ("text", "pattern", "values"),
    [
        (SECTIONS, "displacements {*} 21 {} {u}", {"u": -4}),
        (SECTIONS, "forces for set {} and time {t} {} {fx} {fy}", {"t": 1, "fx": 7, "fy": 8}),
        ("Max  stress:1 MPa\nMax\n stress:\t2.5 MPa\n", "Max stress: {s} MPa", {"s": 2.5}),
        ("T = 300 K\nT = 27 C\n", "T = {T} K", {"T": 300}),
        ("at (1.5, -2) [x*y]", "({x}, {y}) [x*y]", {"x": 1.5, "y": -2}),
        ("Total force is, in N: 1 2\n", "Total force {*} {a} {b:g}", {"a": 1, "b": 2}),
        ("stresses\n 1 1 5.0\n 1 2 6.0\n 2 1 7.0\n 2 2 8.0\n", "stresses {*} 2 {} {s}", {"s": 7}),
        ("stresses\n 0.5 1 5.0\n 0.5 2 6.0\n", "stresses {*} 2 {s}", {"s": 6}),
        ("forces\n 2 7.0 1.0\n 3 2 6.0\n", "2 {f}", {"f": 7}),
        ("forces\n 2 7.0 1.0\n   8.0 9.0\n", "forces {*} 2 {} {} {f}", {"f": 8}),
        ("peak=12.5 MPa\n", "{s} MPa", {"s": 12.5}),
        ("Results\n total 5\nResults are saved\n", "Results {*} total {x}", {"x": 5}),
    ],
)
def test_a_pattern_takes_its_last_match(text, pattern, values):
    assert read(text, patterns=[pattern]) == values


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        *((f"Max: 1 MPa\nMax: {word} MPa\n", "Max: {s} MPa") for word in ("NaN", "", "not known")),
        ("Max: 1 MPa\nMax: 2", "Max: {s} MPa"),
        ("stresses\n 17 3.0\n 18 4.0 5.0\n", "stresses {*} 17 {} {s}"),
        ("Max: 1\nMax: 1 234.5\n", "Max: {s}"),
        ("1 234.5 MPa\n", "{s} MPa"),
        ("21 1.0E+00-2.0E+00 3.0E+00\n22 1 2 3\n", "21 {} {} {z}"),
        (SECTIONS + " displacements for set TIP and time 1.5\n", "displacements {*} 21 {} {u}"),
    ],
)
def test_a_pattern_takes_no_earlier_or_shifted_value(text, pattern):
    with pytest.raises(LookupError):
        read(text, patterns=[pattern])


@given(st.lists(st.sampled_from(["A", "B", "C", "1", "2", "3"]), max_size=14))
def test_a_pattern_agrees_with_a_search_from_every_place(words):
    text = " ".join(words) + " end\n"
    naive = re.compile(r"A .*?\bB .*?\bC (\S+)")
    found = [match[1] for start in range(len(text)) if (match := naive.match(text, start))]
    try:
        value = read(text, patterns=["A {*} B {*} C {x}"])["x"]
    except LookupError:  # It may also refuse a last section that is incomplete.
        assert not (found and found[-1].isdigit()) or words.count("A") > 1
    else:
        assert value == float(found[-1])


@pytest.mark.parametrize(
    ("log", "complaint"),
    [
        ("error = 1e-6\n0 errors\n *ERROR reading *DENSITY\nJob over\n", "*ERROR reading *DENSITY"),
        ("Traceback:\n  raise OSError(error)\nOSError: no mesh\nbye\n", "OSError: no mesh"),
        ("--> FOAM FATAL ERROR:\nno file\n", "--> FOAM FATAL ERROR: no file"),
        ("relative error: 0.01\ndone\n", ""),
    ],
)
def test_the_solvers_own_error_is_found(log, complaint):
    assert find_complaint([log]) == complaint


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "encodings",
    [
        ("utf-16", "utf-16-le", "ascii"),
        ("utf-16", "ascii", "utf-16-le"),
        ("ascii", "ascii", "utf-16-le"),
        ("ascii", "utf-16", "ascii"),
    ],
)
def test_a_log_of_two_encodings_gives_its_last_value(encodings, end):
    lines = [f"stress = {value}{end}" for value in (1, 22, 250)]
    assert read(b"".join(map(str.encode, lines, encodings)), "stress") == {"stress": 250}


def test_a_log_in_utf16_keeps_names_whose_bytes_look_like_plain_lines():
    assert read("中中中上\n应力 = 250\n".encode("utf-16"), "应力") == {"应力": 250}


def test_a_name_in_two_sections_gets_a_warning_with_the_pattern_for_the_other():
    text = "[beam]\nmass = 1\nstress = 250\n\n[plate]\nstress = 90\n"
    answer = read_answer(text, ["stress"], {})
    assert answer.values == {"stress": 90}
    (warning,) = answer.warnings
    assert read_answer(text, [], {}).warnings == [warning]
    pattern = Pattern(re.search("pattern '(.*)'", warning)[1])
    assert read_answer(text, [], {}, [pattern]).values == {"stress": 250}
    assert not read_answer(text, ["mass"], {}).warnings
    assert not read_answer(text.replace("plate", "beam"), ["stress"], {}).warnings
