import base64
import html
import re
import warnings
from pathlib import Path

import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from scipy.stats import norm
from shell import declare

import ot_elhs
from ot_elhs._report.wording import chance


def read(path):
    page = Path(path).read_text(encoding="utf-8")
    pictures = [base64.b64decode(data).decode() for data in re.findall(r'base64,([^"]*)"', page)]
    return re.sub(r'base64,[^"]*"', '"', page), pictures


def test_the_report_holds_the_commands_answers_and_keeps_text_as_text(run, rng):
    runs, name = pd.DataFrame(naive.lhs(40, 2, rng), columns=["<b>", "$5 & $6"]), "$y_$"
    runs.assign(**{name: runs["<b>"].mask(runs["$5 & $6"] > 0.75)}).to_csv("r.csv", index=False)
    words = ["r.csv", *declare(**{"<b>": "0..1", "$5 & $6": "0..1"}), "--of", name, "--above", 0.5]
    run("report", *words, "-o", "r.html")
    page, pictures = read("r.html")
    assert "<b>" not in page
    assert "http" not in page
    assert any("$5 &amp; $6" in picture.replace("\\", "") for picture in pictures)
    text = html.unescape(page)
    for line in run("estimate", *words).out.splitlines()[:3]:
        assert line.partition(": ")[2].partition(" (")[0] in text
    assert "Find out why runs crash where $5 & $6 is above" in text
    assert "ot-elhs report r.csv --input '<b>=0..1'" in text


def test_a_series_from_python(rng, tmp_path):
    x = rng.random((30, 2))
    y = np.outer(x[:, 0], np.arange(12)) + x[:, 1:]
    ot_elhs.writeReport(ot_elhs.OutputAnalysis(x, y, naive.cube(2)), tmp_path / "r.html")
    page, pictures = read(tmp_path / "r.html")
    assert "At its largest, the mean of y11 is 6.0000" in page
    assert "At its least, the mean of y0 is 0.5000" in page
    assert len(pictures) == 7


def series_file(rng):
    x = naive.lhs(30, 2, rng)
    steps = {f"T_{k}": k * x[:, 0] + x[:, 1] for k in range(10)}
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], **steps}).to_csv("r.csv", index=False)
    return "report", "r.csv", *declare(a="0..1", b="0..1")


def test_no_question_about_a_series_is_passed_over(run, rng):
    words = *series_file(rng), "--of", "T_*"
    assert "not a series" in run(*words, "--above", 3, status=2).err
    run(*words, "--quantile", 0.5, "--tolerance", 0.05)
    page = read("report.html")[0]
    found = re.search(r"At its largest, the 50% quantile of T_9 is ([\d.]+)", page)
    assert float(found[1]) == pytest.approx(5, abs=0.02)
    assert "No more runs are needed to know the quantile of T_* to within ±5%" in page


def test_a_tolerance_is_for_what_was_asked_as_in_estimate(run):
    words = "--example", "--quantile", 0.6, "--tolerance", 1e-7, "--absolute"
    needed = re.search(r"add roughly [\d,]+ runs", run("estimate", *words).out)[0]
    run("report", *words)
    advice = read("report.html")[0].partition("What to run next")[2]
    assert f"the 60% quantile of deflection to within ±1e-07, {needed}" in advice
    assert "mean" not in advice


def test_from_python_it_shows_late_warnings_given_estimates_and_a_seed_that_repeats_it(
    rng, tmp_path
):
    x = rng.random((150, 4))
    x = x[(y := np.abs(x - 0.5).sum(axis=1)) < np.quantile(y, 0.85)]
    given = x, np.abs(x - 0.5).sum(axis=1), naive.cube(4)
    analysis = ot_elhs.OutputAnalysis(*given)
    event = ot_elhs.OutputAnalysis(x, x[:, 0], naive.cube(4)).computeProbability(">", 0.5)
    ot_elhs.writeReport(analysis, tmp_path / "r.html", estimates=[event])
    page = read(tmp_path / "r.html")[0]
    assert "P(y0 &gt; 0.5) is 0." in page
    assert "would be the most extreme" in page.partition('id="warnings"')[2]
    again = ot_elhs.OutputAnalysis(*given, seed=int(re.search(r"the seed (\d+)", page)[1]))
    assert list(again.getQ2()) == list(analysis.getQ2())


@pytest.mark.parametrize(
    ("size", "slope", "told"),
    [
        (4, 1, ["The runs gave values from -0.375 to 0.375.", "Add about 36 runs"]),
        (4, 0, ["Every run gave 0."]),
        (
            30,
            1,
            [
                "y0 lies between about -0.450 and 0.450",
                "needed to know the mean of y0 to within ±0.0029",
            ],
        ),
    ],
)
def test_the_words_suit_few_runs_a_constant_and_a_mean_of_zero(size, slope, told, tmp_path):
    x = (np.arange(size) + 0.5) / size
    analysis = ot_elhs.OutputAnalysis(x, slope * x - slope / 2, naive.cube(1), seed=0)
    ot_elhs.writeReport(analysis, tmp_path / "r.html")
    for words in told:
        assert words in read(tmp_path / "r.html")[0]


def text_of(path="report.html"):
    """Return the words of the conclusions, and those of the whole page."""
    page = read(path)[0].partition("<body>")[2]
    parts = page.partition("</section>")[0], page
    return [" ".join(html.unescape(re.sub(r"<[^>]*>", " ", part)).split()) for part in parts]


@pytest.fixture
def journal():
    """A study of a failure that is due to b, of an output whose scatter is due to a."""

    def model(x):
        if x[0] < -3.2:
            raise RuntimeError("diverged")
        return {"y": 0.1 * x[0] + np.exp(2 * x[1] - 6.6), "mass": 5 + x[0]}

    inputs = ot.Normal(2)
    inputs.setDescription(["a", "b"])
    options = {"distribution": inputs, "failsWhen": "y > 1", "journal": "j.csv", "seed": 0}
    study = ot_elhs.SequentialReliabilityAlgorithm(model, 10, maximumRuns=70, **options)
    with warnings.catch_warnings(action="ignore"):
        study.run()
    return study.getResult()


def test_an_aimed_study_opens_with_its_answer_and_counts_every_run(run, journal):
    run("report", "j.csv", "--fails-when", "y > 1", "--unit", "Y=mm", "--unit", "b=K")
    (top, page), runs = text_of(), pd.read_csv("j.csv")
    a = np.linspace(-6, 6, 2001)
    truth = np.average(norm.sf(3.3 + np.log(1 - 0.1 * a) / 2), weights=norm.pdf(a))
    one_in = float(re.search(r"chance of failure is about 1 in ([\d,]+)", top)[1].replace(",", ""))
    assert 1 / one_in == pytest.approx(truth, rel=0.15)
    assert 1 - float(re.search(r"does not fail, is ([\d.]+)%", top)[1]) / 100 == pytest.approx(
        truth, rel=0.15
    )
    assert re.search(r"likeliest way to fail is that b is 3.[23]\d* K \(high\)", top)
    assert not re.search("surrogate|Sobol|quantile|limit state", top)
    assert f"what {len(runs)} runs tell" in top
    assert f"20 sample the inputs, and {len(runs) - 20} were aimed" in top
    crashed = runs.y.isna().sum()
    assert (f"{crashed} of the {len(runs)} runs crashed" if crashed else "No run crashed") in page
    assert "b (K) 0.0 1.0 -3.1 to 3.1" in page
    assert any("&gt; 1:" in picture for picture in read("report.html")[1])
    ot_elhs.writeReport(journal.getAnalysis(), "python.html", title="Gap <1>", units={"b": "K"})
    assert text_of("python.html")[0].startswith("Gap <1> Date 2")
    assert re.search(r"about 1 in [\d,]+", top)[0] in text_of("python.html")[0]
    refusal = run("report", "j.csv", "--of", "y", "--unit", "z=m", status=1).err
    assert "no input and no output" in refusal


def test_what_is_not_known_gets_one_line_and_no_table(run, rng):
    runs = pd.DataFrame(naive.lhs(24, 4, rng), columns=[*"abcd"]).assign(y=rng.normal(size=24))
    runs.to_csv("r.csv", index=False)
    pd.DataFrame([[0.9] * 4 + [-50.5]], columns=runs.columns).assign(aimed="yes").to_csv(
        "a.csv", index=False
    )
    run("report", "r.csv", "a.csv", *declare(**dict.fromkeys("abcd", "0..1")), "--of", "y")
    assert f"aimed ones included, gave values from -50.5 to {runs.y.max():.4g}." in text_of()[0]
    page = text_of()[1]
    assert page.count("do not yet tell which inputs matter") == 1
    assert "do not yet bound the 5% quantile of y and the 95% quantile of y" in page
    assert not re.search(r"First order|100% of the variance|\binf\b", page)


def test_many_outputs_get_a_table_and_three_get_sections(run, rng):
    x = naive.lhs(30, 2, rng)
    outputs = {name: k * x[:, 0] + x[:, 1] for k, name in enumerate("pqrst")}
    pd.DataFrame({"a": x[:, 0], "b": x[:, 1], **outputs}).to_csv("r.csv", index=False)
    asked = [word for name in outputs for word in ("--of", name)]
    run("report", "r.csv", *declare(a="0..1", b="0..1"), *asked)
    page = text_of()[1]
    assert re.search(r" t 2\.50000\d* ± \S+ 1\.190\d* ± ", page)
    assert page.count("Where its scatter comes from") == 3
    assert "No more runs are needed for the other outputs." in page


def test_the_page_names_the_solver_and_its_deck(run):
    Path("deck.txt").write_text("y = {a}")
    words = "--command", "cat deck.txt", "--template", "deck.txt", "--journal", "j.csv"
    run("run", *declare(a="log 1..100"), *words, "--max-runs", 4, "--of", "y")
    run("report", "j.csv", "--of", "y")
    top, page = text_of()
    assert "Solver cat deck.txt Deck deck.txt Runs 4" in top
    assert "a 21 25 1.0 to 99.5 log 1..100" in page  # 99 / ln 100, and its deviation.


def test_a_small_number_in_a_table_is_kept_on_one_line(run):
    x = naive.lhs(10, 1, np.random.default_rng(0))[:, 0]
    pd.DataFrame({"C": (1 + 2 * x) * 1e-8, "y": x}).to_csv("r.csv", index=False)
    run("report", "r.csv", *declare(C="1e-8..3e-8"), "--of", "y")
    assert re.search(r"<td>C</td><td><span>2\.0*e-8</span></td>", read("report.html")[0])


def sample_file(rng, size=40, **outputs):
    runs = pd.DataFrame(naive.lhs(size, 2, rng), columns=["a", "b"])
    runs.assign(**outputs).to_csv("r.csv", index=False)
    return "report", "r.csv", *declare(a="0..1", b="0..1")


def test_it_says_which_cases_an_answer_is_for_when_runs_crash(run, rng):
    words = sample_file(rng, y=lambda x: (x.a + x.b).mask(x.a > 0.8), z=lambda x: x.b)
    run(*words, "--fails-when", "y > 1.2", "--of", "z")
    among = re.search(r"failure among the runs that succeed is about ([\d.]+)%", text_of()[0])
    assert float(among[1]) == pytest.approx(100 * 0.18 / 0.8, abs=8)
    run(*words, "--fails-when", "y > 1.2 or y < -1", "--of", "z")
    top, page = text_of()
    assert float(re.search(r"failure is about ([\d.]+)%", top)[1]) == pytest.approx(32, abs=3)
    assert "The chance of failure is for all cases" in top
    assert float(re.search(r"a crash is about ([\d.]+)%", top)[1]) == pytest.approx(20, abs=3)
    partial = "In 8 of them only some outputs are missing (y)"
    assert partial in top
    assert partial in run("estimate", *words[1:], "--of", "y", "--of", "z").out
    assert "runs failed" not in page


def test_a_part_that_cannot_fail_alone_is_no_way_to_fail_and_a_quantile_is_answered_too(run, rng):
    words = sample_file(rng, y=lambda x: x.a + x.b)
    run(*words, "--fails-when", "y > 1.5 and a > 0.9", "--of", "y", "--quantile", 0.5)
    top, page = text_of()
    assert top.count("does not fail alone") == 2
    assert "Way to fail" not in top
    assert float(re.search(r"50% quantile of y is ([\d.]+)", top)[1]) == pytest.approx(1, abs=0.01)
    assert "50% quantile of y" in page.partition("What to run next")[2]


def test_a_certain_event_gets_no_invented_details(run, rng):
    words = sample_file(rng, y=lambda x: x.a + x.b)
    run(*words, "--fails-when", "y > -1")
    top, page = text_of()
    assert re.search(r"chance of failure is at least 9[\d.]+%", top)
    assert "Importance" not in page
    assert "importance" not in run("estimate", *words[1:], "--fails-when", "y > -1").out


def test_an_input_that_is_only_correlated_is_not_named_as_a_cause(rng, tmp_path):
    inputs = ot.Normal([0, 0], ot.CovarianceMatrix([[1, 0.8], [0.8, 1]]))
    x = rng.multivariate_normal([0, 0], inputs.getCovariance(), 40)
    ot_elhs.writeReport(ot_elhs.OutputAnalysis(x, x[:, 0], inputs), tmp_path / "r.html")
    assert "comes from X0. It also goes with X1, but ties" in text_of(tmp_path / "r.html")[0]


def test_a_given_estimate_has_the_unit_of_its_own_output(rng, tmp_path):
    x = naive.lhs(12, 1, rng)
    outputs = pd.DataFrame({"stress": x[:, 0], "rate of flow": 100 * x[:, 0]})
    analysis = ot_elhs.OutputAnalysis(x, outputs, naive.cube(1))
    other = ot_elhs.OutputAnalysis(x, x, naive.cube(1)).computeMean()
    given = [analysis.computeStandardDeviation("rate of flow"), other]
    units = {"stress": "MPa", "rate of flow": "l/s"}
    ot_elhs.writeReport(analysis, tmp_path / "r.html", estimates=given, units=units)
    top = text_of(tmp_path / "r.html")[0]
    assert re.search(r"deviation of rate of flow is [\d.]+ l/s", top)
    assert re.search(r"mean of y0 is [\d.]+ ± [\d.]+\. ", top)


def test_a_series_is_drawn_against_the_times_that_its_solver_printed(run):
    Path("deck.txt").write_text("time,T\n0,0\n1,{a}\n700,1\n")
    words = "--command", "cat deck.txt", "--template", "deck.txt", "--journal", "j.csv"
    run("run", *declare(a="0..1"), *words, "--max-runs", 4, "--of", "T")
    run("report", "j.csv", "--of", "T")
    assert re.search(r"\b700\b.*time or place", read("report.html")[1][0], re.DOTALL)


@pytest.mark.parametrize(
    ("bounds", "told"),
    [
        ((1 / 500, 1 / 520, 1 / 480), "about 1 in 500 (between 1 in 520 and 1 in 480)"),
        ((1 / 2130, 1 / 2170, 1 / 2110), "about 1 in 2,130 (between 1 in 2,170 and 1 in 2,110)"),
        ((0.14, 0.096, 0.255), "about 14% (between 9.6% and 25.5%)"),
        ((0.0, 0.0, 0.001), "at most 1 in 1,000"),
        ((1.0, 0.99999, 1.0), "at least 99.9%"),
    ],
)
def test_a_chance_and_its_interval_are_written_alike(bounds, told):
    assert chance(bounds) == told


def test_gaps_in_another_output_are_not_said_to_count_as_failures(run, rng):
    words = sample_file(rng, y=lambda x: x.a + x.b, z=lambda x: x.b.mask(x.a > 0.8))
    run(*words, "--fails-when", "y > 1.2", "--of", "z")
    top = text_of()[0]
    assert float(re.search(r"failure is about ([\d.]+)%", top)[1]) == pytest.approx(32, abs=3)
    assert "counts as a failure" not in top
    assert "The chance of failure is for all cases." in top
