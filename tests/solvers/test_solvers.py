"""Decks, cases, steps and verdicts, and what a journal remembers of them."""

import os
import pickle
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import chaospy
import numpy as np
import openturns as ot
import pandas as pd
import pytest

import ot_elhs
from ot_elhs import DesignWarning, ExternalModel

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="the stand-in solvers are shell scripts"),
    pytest.mark.filterwarnings("ignore:.*runs crashed"),
    pytest.mark.usefixtures("run"),
]


def script(text, **options):
    return ExternalModel(["sh", "-c", text, "{a}"], ["a"], **options)


def study(model, size=6, marginal=None, **options):
    inputs = ot.JointDistribution([marginal or ot.Uniform(0, 1)])
    inputs.setDescription(["a"])
    options = {"maximumRuns": size, "seed": 0, "journal": "j.csv", "spaceFilling": None} | options
    algorithm = ot_elhs.SequentialLHSAlgorithm(model, inputs, min(size, 60), **options)
    algorithm.run()
    return algorithm.getResult()


def journal():
    return pd.read_csv("j.csv", float_precision="round_trip")


def folders():
    return sorted(path.name for path in Path("runs").glob("run-*"))


@pytest.mark.parametrize(
    ("marks", "marginal"),
    [
        ("{a}", ot.Normal(-7.8e-9, 1e-10)),
        ("{a:6.2f}", ot.Uniform(0.1149, 0.5051)),
        ("{a:.3e} {a}", ot.LogNormal(0, 1)),
    ],
)
def test_the_journal_holds_what_the_solver_was_given(marks, marginal):
    study(script(f"for x in {marks}; do echo y = $x | cut -c -24; done"), 60, marginal)
    runs = journal()
    assert runs.y.tolist() == runs.a.tolist()
    assert all(marginal.computePDF(x) > 0 for x in runs.a)


@pytest.mark.parametrize(
    ("mark", "marginal", "words"),
    [
        ("{a:8.4f}", ot.LogUniform(np.log(1e-6), np.log(1e-4)), "writes 0 for"),
        ("{a:.3f}", ot.Uniform(0.0016, 0.0024), "writes 0.002 for 100%"),
        ("{a:.2e}", ot.Normal(1e4, 30), "loses a"),
        ("{a:6.4f}", ot.Normal(5, 1.5), "too wide"),
        ("{a:d}", ot.Uniform(0, 1000), "cannot write"),
        ("{a:.1f}", ot.Dirac(0.25), "writes 0.2 for 0.25"),
    ],
)
def test_a_format_that_loses_an_input_is_refused_before_any_run(mark, marginal, words):
    with pytest.raises(ValueError, match=words):
        study(script(f"echo y = {mark}"), 6, marginal)
    assert not Path("runs").exists()


def test_no_rounded_candidate_of_a_pool_is_run_twice():
    pool = ot.Sample(np.linspace(0.00031, 0.99031, 31)[:, None])
    pool.setDescription(["a"])
    model = ExternalModel("echo y = {a:.3f}", ["a"])
    algorithm = ot_elhs.SequentialLHSAlgorithm(model, pool, 16, maximumRuns=40, seed=0)
    algorithm.run()
    found = np.sort(np.ravel(algorithm.getResult().getInputSample()))
    assert found == pytest.approx(np.ravel(pool), abs=1e-3)


def test_a_formula_in_braces_is_warned_of_with_its_line():
    for mark in ("{2*C}", "{ L }", "{L/2}", "{L = 1.0}", "{l}", "{L:10.3q}", "{1*L}"):
        Path("deck").write_text(f"{{L}} {{C}}\nR1 {mark}\n".replace("1*", "{C}*"))
        with pytest.warns(DesignWarning, match="deck, line 2: .* unfilled"):
            ExternalModel("true", ["L", "C"], templates=["deck"])
    Path("deck").write_text('.param C={C}\n{2*C} {2*{L}} ${L} {"L": 1} { print L } {Load} {1e3}')
    with warnings.catch_warnings(action="error"):
        ExternalModel("true", ["L", "C"], templates=["deck"])


@pytest.fixture
def case():
    Path("case/system").mkdir(parents=True)
    Path("case/empty").mkdir()
    Path("case/system/deck").write_text("y = {a}\n")
    Path("case/out").write_text("y = 999\n")
    Path("mesh").write_bytes(b"\0{a}" * 2**16)
    Path("case/mesh").symlink_to("../mesh")
    Path("case/alias").symlink_to(Path("case/system/deck").absolute())
    return Path("case")


def test_each_run_has_a_tree_of_its_own_and_no_mesh_is_kept(case):
    (case / "solve").write_text(
        "#!/bin/sh\ntest -d empty && cmp mesh ../../mesh && cat alias >> out && echo x >> alias\n"
        "case $PWD in *1) printf changed | dd of=mesh conv=notrunc;; esac\n"
    )
    (case / "solve").chmod(0o755)
    before = {path: path.read_bytes() for path in case.rglob("*") if path.is_file()}
    with ThreadPoolExecutor(2) as pool:
        study(ExternalModel("./solve", ["a"], case=case, results="out"), executor=pool)
    assert journal().y.tolist() == journal().a.tolist()
    assert before == {path: path.read_bytes() for path in before}
    large = [p for p in Path("runs").rglob("*") if p.is_file() and p.lstat().st_size > 2**17]
    assert large == [Path("runs/run-00001/mesh")]


@pytest.mark.parametrize("mark", ["\ufeff", ""])
@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("files", [{"case": "case"}, {"templates": ["case/deck"]}])
def test_a_deck_is_filled_in_its_own_encoding(files, encoding, mark):
    Path("case").mkdir()
    Path("case/deck").write_bytes(f"{mark}T = {{a}} °C\r\n".encode(encoding))
    pickle.loads(pickle.dumps(script("echo y = $0", **files)))([1.5])
    (deck,) = Path("runs").glob("*/deck")
    assert deck.read_bytes() == f"{mark}T = 1.5 °C\r\n".encode(encoding)


def test_a_format_that_cuts_two_levels_to_one_word_is_refused():
    model = ExternalModel("echo {a:.2s} y = 1", ["a"], levels={"a": ["steel", "stone"]})
    with pytest.raises(ValueError, match="several levels alike"):
        study(model, 6, ot.Bernoulli(0.5))


def test_a_script_that_is_busy_for_a_moment_is_started_again(monkeypatch):
    Path("solve").write_text("#!/bin/sh\necho y = $1\n")
    Path("solve").chmod(0o755)
    with Path("solve").open("a") as holder:
        monkeypatch.setattr("ot_elhs._solvers.steps.time.sleep", lambda _: holder.close())
        assert ExternalModel("./solve {a}", ["a"])([2]) == {"y": 2}


def test_a_result_in_the_case_is_not_that_of_a_run(case):
    with pytest.raises(RuntimeError, match="wrote no out"):
        ExternalModel("true", ["a"], case=case, results="out")([1])
    with pytest.raises(ValueError, match="inside the case"):
        ExternalModel("true", ["a"], case=".")


def test_steps_follow_one_another_until_one_crashes():
    model = script("echo 12 nodes; echo {a} > x", then=["cat x"], outputNames=["y"])
    assert pickle.loads(pickle.dumps(model))([2.5]) == {"y": 2.5}
    with pytest.raises(RuntimeError, match=r"exit status 1 in step 2 \(cat: .*absent"):
        script("echo y = 1", then=["cat absent", "touch ../third"])([1])
    assert not Path("runs/third").exists()


@pytest.mark.parametrize(
    ("text", "rules", "cause"),
    [
        ("echo y = 1; echo Job done >&2", {"expect": "Job done", "reject": ["diverged"]}, None),
        ("echo y = 1", {"expect": ["Job done"]}, "lacks 'Job done'"),
        ("echo y = 1; echo '(step 3) *slow'", {"reject": ["3) *"]}, r"\(step 3\) \*slow"),
        ("echo y = 1; exit 4", {"exitCodes": [0, 4], "then": ["true"]}, None),
        ("echo y = 1", {"exitCodes": [4]}, "exit status 0"),
        ("echo y = -9.99E+02", {"failedValues": [-999]}, "marks a crash"),
        ("echo '*ERROR: no mesh'; echo bye; echo note >&2; exit 9", {}, r"9 \(\*ERROR: no mesh\)"),
        ("echo '*ERROR: no mesh'; echo bye", {"outputNames": ["y"]}, r"said: \*ERROR: no mesh"),
    ],
)
def test_a_run_is_judged_by_its_words_and_its_status(text, rules, cause):
    if cause is None:
        assert script(text, **rules)([0]) == {"y": 1}
    else:
        with pytest.raises(RuntimeError, match=f"{cause}.*; see "):
            script(text, **rules)([0])


@pytest.mark.parametrize(
    ("said", "queue"), [("Submitted batch job 42", ""), ("", "7 /elsewhere\n42 $(cat at)\n")]
)
def test_ending_sbatch_cancels_its_job(said, queue, monkeypatch, tmp_path):
    programs = {
        "sbatch": f"echo {said}; pwd > {tmp_path}/at; sleep 99",
        "squeue": f'printf "{queue}"',
        "scancel": f"echo $@ >> {tmp_path}/cancelled",
    }
    for name, text in programs.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    def interrupt(watch, has_ended):
        while not (Path("at").exists() and Path("at").read_text()):
            has_ended(0.01)
        raise KeyboardInterrupt

    monkeypatch.setattr("ot_elhs._runtime.processes.Watch.wait", interrupt)
    with pytest.raises(KeyboardInterrupt):
        ExternalModel("sbatch --wait job {a}", ["a"])([1])
    assert Path("cancelled").read_text() == "42\n"


def series(times):
    """The solver's times depend on the run, and its output is a + 2 t."""
    cases = "".join(f"*{run}) T='{text}';; " for run, text in times.items())
    loop = """for t in $T; do awk "BEGIN { print $t, $0 + 2 * $t }"; done"""
    return f"case $PWD in {cases}*) T='0 1 2 3';; esac; echo time u; {loop}"


@pytest.mark.parametrize("wanted", [[], ["u"], ["u_*"]])
@pytest.mark.parametrize("first", [1, 6])
def test_series_are_put_on_one_grid_and_a_short_one_shortens_no_other(wanted, first):
    model = script(series({0: "0 1", 2: "0 0.1 0.2 1.7 3", 3: "0 1.5 2.9"}), outputNames=wanted)
    with warnings.catch_warnings(action="ignore"):
        study(model, first)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        result = study(model, 6)
    assert first > 1 or any("interpolated" in str(warning.message) for warning in heard)
    assert journal().run[journal().status == "failed"].tolist() == [0, 3]
    expected = np.add(result.getInputSample(), [0, 2, 4, 6])
    assert np.array(result.getOutputSample()) == pytest.approx(expected, abs=1e-4)
    assert np.ravel(result.getOutputProcessSample().getMesh().getVertices()).tolist() == [
        0,
        1,
        2,
        3,
    ]


@pytest.mark.parametrize(
    "text", ['{"time": [0, $t, 1], "u": [0, $t, 1]}', "time = [0, $t, 1]\nu = [0, $t, 1]"]
)
def test_lists_are_put_on_the_grid_of_their_times(text):
    model = script(f"t=$0; cat <<END\n{text}\nEND", outputNames=["u"])
    with pytest.warns(DesignWarning, match="interpolated"):
        study(model)
    assert journal().u_1.tolist() == pytest.approx([journal().a[0]] * 6)


@pytest.mark.parametrize("wanted", ["u", "u_1"])
def test_rows_in_another_order_are_warned_of(wanted):
    text = "echo node u; case $PWD in *2) echo 1 5; echo 2 6;; *) echo 2 6; echo 1 5;; esac"
    with pytest.warns(DesignWarning, match="node differs between runs"):
        study(script(text, outputNames=[wanted]))


def test_one_row_of_a_series_is_not_taken_at_another_time():
    (message,) = study(script(series({2: "0 0.5 3"}), outputNames=["u_1"])).getFailureMessages()
    assert "other values of time" in message


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
@pytest.mark.parametrize(
    ("odd", "number", "words"),
    [
        ("allowable y = 9", 0, "only 'allowable y'"),
        ("allowable y = 9", 4, "'allowable y = 9', where the first good run has 'y = 0."),
        ("y = 9 kHz", 4, "in kHz"),
    ],
)
def test_a_run_that_words_its_output_otherwise_has_crashed(odd, number, words):
    text = f"case $PWD in *{number}) echo {odd};; *) echo y = $0 Hz;; esac"
    (message,) = study(script(text, outputNames=["y"])).getFailureMessages()
    assert words in message
    assert journal().status.tolist().index("failed") == number


def test_an_edited_script_is_remembered_unless_its_runs_all_crashed():
    def resume(text, size, **options):
        Path("solve.sh").write_text(f'echo call >> "$2"; {text}')
        model = ExternalModel(f"sh solve.sh {{a}} {Path('calls').absolute()}", ["a"])
        return study(model, size, **options)

    with pytest.warns(DesignWarning, match="3 runs crashed"):
        resume("exit 1", 3)
    with warnings.catch_warnings(action="error"):
        resume("echo y = $1", 3, retryFailed=True)
        resume("echo y = $1", 4)
    with pytest.warns(DesignWarning, match="the script solve.sh changed"):
        resume("echo y = 2", 6)
    mixture = "mixes 2 versions.* solve.sh changed: runs 0-3, 6; runs 4-5"
    with pytest.warns(DesignWarning, match=f"{mixture}|Since 2 runs"):
        resume("echo y = $1", 7)
    with pytest.warns(DesignWarning, match=mixture):
        result = ot_elhs.loadStudy("j.csv")
    with pytest.warns(DesignWarning, match=mixture):
        result.getAnalysis()
    lines = Path("j.csv").read_text().splitlines(keepends=True)
    Path("j.csv").write_text("".join(lines[:5] + lines[7:]))
    with warnings.catch_warnings(action="error"):
        assert len(ot_elhs.loadStudy("j.csv").getInputSample()) == 5


@pytest.mark.parametrize("line", ["sh {} $0 > out; cat out", "S={}; sh $S $0", ". '{}'"])
def test_an_edited_script_is_noticed_inside_a_word_of_the_command(line):
    (path := Path("solve.sh").absolute()).write_text("echo y = 1")
    study(script(line.format(path)), 3)
    path.write_text("echo y = 2")
    with pytest.warns(DesignWarning, match="the script solve.sh changed"):
        study(script(line.format(path)), 4)


LOG = "echo y = $0; echo z = -$0; echo Peak: 1$0"


def test_another_output_is_read_from_the_folders():
    study(script(LOG, outputNames=["y"]))
    made, before = folders(), Path("j.csv").read_text()
    with pytest.raises(ValueError, match="no output named w"):
        study(script(LOG, outputNames=["w"]))
    assert Path("j.csv").read_text() == before
    study(script(LOG, outputNames=["z"], patterns=["Peak: {peak}"]))
    runs = journal()
    assert folders() == made
    assert (runs.y.tolist(), runs.z.tolist()) == (runs.a.tolist(), (-runs.a).tolist())
    assert runs.peak.tolist() == pytest.approx((10 + runs.a).tolist())
    shutil.rmtree("runs")
    with pytest.raises(ValueError, match="run 0 has no folder"):
        study(script(LOG, patterns=["Peak: {peak}", "z = {again}"]))


def test_the_folders_of_another_study_are_not_read():
    study(script(LOG, outputNames=["y"]), journal="other.csv", seed=1)
    study(script(LOG, outputNames=["y"]))
    study(script(LOG, outputNames=["y"]), journal="third.csv", seed=2)
    study(script(LOG, outputNames=["z"]))
    assert journal().z.tolist() == (-journal().a).tolist()


def test_a_variant_that_has_run_the_same_points_is_not_read():
    def variant(z, wanted):
        model = script(f"echo y = $0; echo z = {z}", outputNames=[wanted])
        return study(model, journal=f"{z}.csv").getOutputSample()

    for z in (1, 2, 3):
        variant(z, "y")
    for z in (1, 2, 3):
        assert np.array(variant(z, "z"))[:, 1].tolist() == [z] * 6


def test_a_mended_pattern_or_a_new_rule_reruns_nothing():
    with pytest.warns(DesignWarning, match="6 runs crashed"):
        study(script(LOG, patterns=["Top: {peak}"]))
    with pytest.warns(DesignWarning, match="6 crashed runs now count"):
        study(script(LOG, patterns=["Peak: {peak}"]))
    with pytest.warns(DesignWarning, match="read again|runs crashed"):
        study(script(LOG, patterns=["Peak: {peak}"], reject=[repr(float(journal().a[4]))]))
    assert journal().status.tolist() == ["ok"] * 4 + ["failed", "ok"]
    with pytest.warns(DesignWarning, match=r"without the earlier rule \(reject"):
        study(script(LOG, patterns=["z = {z}"]))
    assert (journal().peak + journal().z).tolist() == pytest.approx([10] * 6)
    assert len(folders()) == 6


@pytest.mark.filterwarnings("ignore::ot_elhs.DesignWarning")
def test_the_pattern_of_a_new_version_spoils_no_older_run():
    study(script("echo Peak: $0", patterns=["Peak: {y}"]), 3)
    study(script("echo Top: $0", patterns=["Top: {y}"]), 6)
    assert journal().y.tolist() == journal().a.tolist()


def clayton():
    return ot.JointDistribution(
        [ot.TruncatedDistribution(ot.Gumbel(), ot.Interval(-1, 2)), ot.Gamma(2.5, 1 / 3)],
        ot.ClaytonCopula(2),
    )


@pytest.mark.parametrize("latin", ["independent", "marginals"])
def test_a_journal_gives_its_distribution_back(latin):
    algorithm = ot_elhs.SequentialLHSAlgorithm(
        sum, clayton(), 8, maximumRuns=8, journal="j.csv", latin=latin, spaceFilling=None
    )
    algorithm.run()
    result = pickle.loads(pickle.dumps(ot_elhs.loadStudy("j.csv")))
    assert result.getInputSample() == algorithm.getResult().getInputSample()
    assert result.getDistribution().computePDF([0, 5]) == pytest.approx(
        clayton().computePDF([0, 5])
    )
    assert result.getGrade() == 1


def test_a_journal_that_remembers_no_distribution_is_given_one():
    inputs = chaospy.J(chaospy.Uniform(0, 1), chaospy.Normal(0, 1))
    ot_elhs.SequentialLHSAlgorithm(sum, inputs, 4, maximumRuns=4, journal="j.csv").run()
    Path("j.csv.study").unlink()
    with pytest.raises(ValueError, match="second argument"):
        ot_elhs.loadStudy("j.csv")
    Path("j.csv").write_text(Path("j.csv").read_text() + "4,2,ok,0.1")
    with pytest.warns(DesignWarning, match="j.csv.study is missing"):
        assert len(ot_elhs.loadStudy("j.csv", inputs).getOutputSample()) == 4
