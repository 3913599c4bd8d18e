"""Files as people save them. Each gives the clean file's runs, or a message with the cause."""

import numpy as np
import openpyxl
import openturns as ot
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ot_elhs._declarations.inputs import parse_input
from ot_elhs._runs.files.options import FileOptions
from ot_elhs._runs.files.run_files import RunFiles
from ot_elhs._tables import decoding
from ot_elhs._tables.cells import infer_resolution, parse_column
from ot_elhs._tables.numerals import plain_numeral

CLEAN = "a,b\n0.125,0.875\n0.625,0.375\n0.375,0.125\n"
VALUES = [[0.125, 0.875], [0.625, 0.375], [0.375, 0.125]]
BODY = CLEAN.partition("\n")[2]
LABELLED = "".join(f"{n},{line}\n" for n, line in enumerate(BODY.split(), 1))
INPUTS = [parse_input("a=0..1"), parse_input("b=0..1")]

FORMS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "units": CLEAN.replace("a,b", "a,b\nm,kg/m^3"),
    "units in brackets": CLEAN.replace("a,b", "a,b\n[furlong],[-]"),
    "units in joined files": CLEAN.replace("a,b", "a,b\nkN,-").replace("0.625", "a,b\nkN,-\n0.625"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "blanks": "  " + CLEAN.replace(",", "   ").replace("\n", " \n "),
    "blanks and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padded": CLEAN.replace(",", " , "),
    "quoted decimal commas": 'a,b\n"0,125","0,875"\n"0,625","0,375"\n"0,375","0,125"',
    "no header": BODY,
    "no header, row numbers": LABELLED,
    "commented header": "# made by hand\n#" + CLEAN.replace(",", " ") + "# end",
    "comment with a quote": '# 5" pipe\n' + CLEAN,
    "titles": "Study 12 of 2024\nsecond try,\n\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "R csv": '"","a","b"\n' + LABELLED,
    "R table": '"a" "b"\n' + LABELLED.replace(",", " "),
    "pandas without names": ",0,1\n" + LABELLED,
    "dakota": "%eval_id interface a b\n1 ID .125 .875\n2 ID .625 .375\n3 ID .375 .125\n",
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "trailing separators": "a,b\n" + BODY.replace("\n", ",\n"),
    "joined files": CLEAN.replace("0.625", "a,b\n0.625"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "fortran": "a,b\n1.25D-1,8.75d-01\n6.25D-1,3.75-001\n3.75E-1,+.125\n",
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": ("Étude\n" + CLEAN).encode("cp1252"),
}


def load(path, inputs, **options):
    return RunFiles(FileOptions([path], **options), inputs)


@pytest.fixture
def read(tmp_path):
    def read(content, inputs=INPUTS, **options):
        path = tmp_path / "runs.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, inputs, **options).runs

    return read


@pytest.mark.parametrize("inputs", [INPUTS, []], ids=["declared", "undeclared"])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_forms_read_as_the_clean_file(read, content, inputs):
    runs = read(content, inputs)
    assert runs.points.T.tolist() == VALUES
    assert runs.resolution == pytest.approx(0.001)


def test_names_in_another_case_or_order_beside_notes(read):
    content = 'note,B ,y,A\n"one, ""two""\n1,2,3,4\nthree",0.875,NA,0.125\n,0.375,,0.625\n'
    assert read(content).points.T.tolist() == VALUES[:2]


def test_single_columns(read):
    inputs = [parse_input("a=0..100")]
    assert read("a\n12,5\n3,25\n", inputs).points.tolist() == [[12.5, 3.25]]
    assert read("0.5\n", inputs).points.tolist() == [[0.5]]
    with pytest.raises(ValueError, match="two whole numbers, or one with a decimal"):
        read("12,5\n3,25\n", inputs)


def test_exports_of_other_tools(tmp_path, rng):
    values, path = rng.random((5, 3)), tmp_path / "runs"
    for write in (
        lambda: ot.Sample(values).exportToCSVFile(str(path)),
        lambda: pd.DataFrame(values).to_csv(path),
        lambda: pd.DataFrame(values).to_csv(path, index=False),
        lambda: np.savetxt(path, values, header="u v w"),
    ):
        write()
        assert pytest.approx(values, rel=1e-15) == load(path, []).runs.points.T


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "runs.xlsx"
    book.active.append(["Notes only"])
    sheet = book.create_sheet("runs")
    for row in (["Title"], [], [None, "a", "b"], *([None, *row] for row in VALUES)):
        sheet.append(row)
    book.save(path)
    assert load(path, INPUTS).runs.points.T.tolist() == VALUES
    book.create_sheet("other").append([1, 2])
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        load(path, INPUTS)
    assert load(path, INPUTS, sheet="runs").runs.size == 3
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(ValueError, match=r"cannot be read as an \.xlsx"):
        load(path, INPUTS)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no row of numbers"),
        (CLEAN.replace("0.375,0.125", "0.375,"), r"line 4, column 2 \(b\).*--drop-missing"),
        (CLEAN.replace("0.625", "#N/A"), r"line 3, column 1 \(a\).*missing"),
        (CLEAN.replace("0.625", "#DIV/0!"), "line 3, column 1"),
        (CLEAN.replace("0.625", "6_25"), "line 3, column 1.*'6_25'"),
        (CLEAN.replace("0.625", "inf"), "line 3, column 1.*finite"),
        (CLEAN.replace("0.125,0.875", "x,0.875"), "line 2, column 1"),
        (BODY.replace("0.125,0.875", "x,0.875"), "line 1, column 1"),
        (BODY.replace("0.125,0.875", "0.125"), "line 1, column 2"),
        (CLEAN + "0.5\n", "line 5, column 2"),
        (CLEAN + "0.5,0.5,0.5\n", "line 5, column 3"),
        (CLEAN.replace("0.625", '"0.625'), "line 3: a quotation mark"),
        (CLEAN.replace("a,b", "a,b\nNA,NA"), "line 2, column 1"),
        ("n,a,b\n" + LABELLED + "mean,0.4,0.5\nstd,0.1,0.2\n", "line 5.*not a run"),
        ("a,b,n\n0.1,0.2,x\n0.4,0.5,Std. dev\n0.3,0.1,y\n", "line 3.*not a run"),
        (CLEAN.replace("a,b", "a,c"), "named b. The columns are a, c"),
        (CLEAN.replace("a,b", "c,d"), "named a, b"),
        (CLEAN.replace("a,b", "b,b"), "columns 1 and 2"),
        ("a,b\n" + BODY.replace("\n", ",0.5\n"), "line 1: this row has 2 cells"),
        (BODY.replace("\n", ",0.5\n"), "3 numeric columns for 2 inputs"),
        ("a\tb\n1,234\t5,678\n", "decimals or thousands"),
        ("a;b\n0,5;0,25\n1.234;0,5\n", "line 3, column 1.*ambiguous"),
        ('a,b\n"1,215.048","2,000"\n0.5,3\n', "line 2, column 2.*ambiguous"),
        ('a,b\n"1,215.048",1\n"1.215,048",3\n', "line 3, column 1.*ambiguous"),
        ("0,1\n" + BODY, "a run or the names"),
        ("n,a,b\n" + LABELLED + "Mean,0.4,0.5\n", "line 5.*not a run"),
        (b"\x1f\x8b\x08", "compressed"),
    ],
)
def test_faults_name_their_place_and_cause(read, content, words):
    with pytest.raises(ValueError, match=rf"runs\.txt.*{words}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('a,b\n"1,215.048",987.5\n"2,000",-3\n', [[1215.048, 987.5], [2000, -3]]),
        ("a;b\n1.215,048;987,5\n2.000;-1.003.000\n", [[1215.048, 987.5], [2000, -1003000]]),
        ("a;b\n1 215,048;1,215\n2\u202f000;3\n", [[1215.048, 1.215], [2000, 3]]),
        ("a\tb\n1'215.048\t1.215\n2\u00a0000\t3\n", [[1215.048, 1.215], [2000, 3]]),
        ("a,b\n1,215.048\n2,310.5\n", [[1, 215.048], [2, 310.5]]),
        ("a b\n1 215.048\n2 310.5\n", [[1, 215.048], [2, 310.5]]),
        ("a,b\n" + "0.5,1\n" * 400 + '"1,215.048",2\n', [[0.5, 1]] * 400 + [[1215.048, 2]]),
    ],
)
def test_thousands_are_read_where_the_column_settles_them(read, content, expected):
    assert (
        read(content, [parse_input(f"{name}=-1e7..1e7") for name in "ab"]).points.T.tolist()
        == expected
    )


def test_dropping_encodings_and_the_size_limit(read, monkeypatch):
    assert read(CLEAN.replace("0.625", "NA"), drop_missing=True).points.T.tolist() == VALUES[::2]
    greek = CLEAN.replace("a", "Ω").encode("cp1253")
    assert read(greek, [], encoding="cp1253").space.names == ("Ω", "b")
    monkeypatch.setattr(decoding, "MAXIMUM_BYTES", 10)
    with pytest.raises(ValueError, match="past the limit"):
        read(CLEAN)


@pytest.mark.parametrize(
    ("numerals", "steps"),
    [
        ("0.125 0.5 0.25 1", [1e-3] * 4),
        ("0.500 0.250", [1e-3] * 2),
        ("1.23e-1 4.56e2 7.8e0", [1e-3, 1, 1e-2]),
        ("0.00123 45.6 7.89", [1e-5, 0.1, 0.01]),
        ("0.125 0.25 0.12345678901234567", [1e-3, 1e-3, 0]),
        ("0.5 0.12345678901234567", [0, 0]),
        ("1.755000000000000171e-01", [0]),
        ("-2 -1.5 -1 -0.5 " * 2, [0] * 8),
    ],
)
def test_resolution_follows_the_digits(numerals, steps):
    assert infer_resolution(*parse_column(pa.array(numerals.split()), ".")) == pytest.approx(steps)


@settings(max_examples=1000)
@given(st.text("0123456789.,eEdD+-_ ", max_size=7), st.sampled_from(".,"))
def test_the_fast_parser_agrees_with_the_careful_one(cell, decimal):
    careful = float(plain_numeral(cell, decimal) or "nan")
    fast = parse_column(pa.array([cell]), decimal)[0][0]
    assert fast == careful or (np.isnan(fast) and not np.isfinite(careful))


@pytest.mark.parametrize("row", [["=A2/2", "=B2/2"], [0.5, "=B2/2"]])
def test_formulas_with_no_stored_value_are_refused(tmp_path, row):
    book, path = openpyxl.Workbook(), tmp_path / "runs.xlsx"
    for cells in (["a", "b"], *VALUES, row):
        book.active.append(cells)
    book.save(path)
    with pytest.raises(ValueError, match=r"line 5.*formula has no stored value"):
        load(path, INPUTS, drop_missing=True)


@pytest.mark.parametrize("form", ["%.9g", "%.8e", "%.12f", "%.17g"])
def test_single_precision_is_rounding(read, form):
    cells = [form % value for value in np.float32([-0.8, -0.2, -0.4567])]
    runs = read("\n".join(["a", *cells]), [parse_input("a=-0.8..-0.2")])
    assert runs.locate().lower[0] == pytest.approx([0, 1, 0.5722], abs=1e-4)
