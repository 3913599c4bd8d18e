import io
import lzma
import os
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import openturns as ot
import pytest
from shell import declare

import ot_elhs

DATA = Path(__file__).parent / "data"
STORED, STORED_2, STORED_3 = (
    pickle.loads(lzma.decompress((DATA / f"pickles_{version}.pickle.xz").read_bytes()))
    for version in (1, 2, 3)
)


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("ot_elhs."), f"{module}.{name} is private"
        return super().find_class(module, name)


def reworded(text):
    return text.replace(" failed)", " crashed)")


def copy_of(thing):
    return PublicOnly(io.BytesIO(pickle.dumps(thing))).load()


@pytest.mark.parametrize("name", STORED)
def test_format_1_opens_whole_and_is_saved_again_under_public_names(name):
    data, text, *drawn = STORED[name]
    for thing in (pickle.loads(data), copy_of(pickle.loads(data))):
        assert str(thing) == reworded(text)
        if drawn:
            result = thing.getResult()
            assert (thing.getName(), str(result)[: len(drawn[0])]) == (name, drawn[0])
            assert np.array(result.getDesign()).tolist() == drawn[1]
            history = np.array(result.drawHistory().getDrawable(0).getData())
            assert history == pytest.approx(np.array(drawn[2]))
            assert thing.generate().getSize() == len(drawn[1])


def test_a_stored_study_goes_on():
    study = pickle.loads(STORED["study"][0])
    study.run()
    assert str(study) == reworded(STORED["study"][1])


READERS = {
    "analysis": lambda analysis: analysis.computeMean("area").getValue(),
    "pooled": lambda analysis: analysis.computeMean().getValue(),
    "pool": lambda experiment: experiment.getResult().getDesign(),
    "study": lambda study: study.run() or study.getResult().getOutputArray(),
    "study_result": lambda result: result.getOutputArray(),
    "chaos": lambda chaos: chaos.getMetaModel()([2.0, 1.0]),
}


@pytest.mark.parametrize("name", STORED_2)
def test_format_2_opens_whole(name):
    data, text, read = STORED_2[name]
    thing = pickle.loads(data)
    for own in [thing] if name == "chaos" else [thing, copy_of(thing)]:
        assert name == "chaos" or str(own) == reworded(text)  # OpenTURNS prints its own results.
        if read is not None:
            assert np.array(READERS[name](own)) == pytest.approx(np.array(read))


READERS_3 = {
    "failing": lambda analysis: analysis.getEffectiveSize(),
    "band": lambda band: band.getUpperBound(),
    "event": lambda analysis: analysis.computeReliabilityIndex().getValue(),
    "aimed_study": lambda study: list(study.getResult().getAimedIndices()),
    "aimed_result": lambda result: result.getReliabilityIndex().getValue(),
}


@pytest.mark.parametrize("name", STORED_3)
def test_format_3_opens_whole(name):
    data, text, read = STORED_3[name]
    for own in (pickle.loads(data), copy_of(pickle.loads(data))):
        if read is None:
            assert str(own) == text
        else:  # What is computed again may differ in its last digits.
            assert str(own).splitlines()[0] == reworded(text).splitlines()[0]
            assert np.array(READERS_3[name](own)) == pytest.approx(np.array(read), rel=0.01)


with zipfile.ZipFile(DATA / "formats_4.zip") as archive:
    STORED_4 = pickle.loads(archive.read("pickles_4.pickle"))

READERS_4 = {
    "study": lambda study: study.getResult().getAnalysis().computeMean().getValue(),
    "loaded": lambda result: result.getAnalysis().computeMean().getValue(),
    "with_aimed": lambda analysis: analysis.computeMean().getValue(),
    "event": lambda analysis: analysis.computeProbability().getValue(),
    "system": lambda study: study.getResult().getProbability().getValue(),
    "system_result": lambda result: result.getProbability().getValue(),
    "metamodel": lambda function: function([[0.5, -1.0], [0.0, 0.3]]),
}


@pytest.mark.parametrize("name", STORED_4)
def test_format_4_opens_whole(name):
    data, text, read = STORED_4[name]
    thing = pickle.loads(data)
    for own in [thing] if name == "metamodel" else [thing, copy_of(thing)]:
        if read is None:
            assert str(own) == text
        else:  # A rare event is sampled again, to a few percent.
            assert np.array(READERS_4[name](own)) == pytest.approx(np.array(read), rel=0.05)


def test_journals_with_records_of_format_1_open_and_their_folders_are_read_again(run):
    shutil.unpack_archive(DATA / "formats_4.zip")
    mean = ot_elhs.loadStudy("tied.csv").getAnalysis().computeMean()
    assert mean.getValue() == pytest.approx(STORED_4["study"][2], rel=1e-3)
    before = Path("aimed.csv").read_text()
    words = ["--journal", "aimed.csv", "--max-runs", 30, "--command", "sh solve.sh {a} {b} {c}"]
    told = run("run", *words, "--read", "y = {y}", "--fails-when", "y > 4")
    assert "30 runs (10 aimed, 0 crashed)" in told.err
    assert "cannot be read again" not in told.err
    assert Path("aimed.csv").read_text() == before


def test_a_study_that_stopped_without_witness_runs_goes_on_to_make_them():
    study = pickle.loads(STORED_3["aimed_study"][0])
    before = study.getResult()
    assert not before.getAnalysis().isConfirmed()
    study.run()
    after, size = study.getResult(), len(before.getInputSample())
    assert after.getAnalysis().isConfirmed()
    assert after.getInputSample()[:size] == before.getInputSample()
    assert len(after.getInputSample()) == size + 10


def test_a_killed_journal_of_aimed_runs_resumes_and_knows_its_solver(run):
    for path in DATA.glob("journal_aimed_1.*"):
        shutil.copy(path, ".")
    journal = Path("journal_aimed_1.csv")
    before, plan = journal.read_text(), Path(f"{journal}.plan").read_text().splitlines()
    words = ["--max-runs", "30", "--of", "y", "--above", "5", "--tolerance", "10%"]
    words += declare(a="Normal(0, 1)", b="Normal(0, 1)")
    told = run("run", "--journal", journal, "--command", "echo y = {a} for {b}", *words)
    assert "Since 23 runs of journal_aimed_1.csv were made, the command changed" in told.err
    assert "30 runs (10 aimed, 0 crashed)" in told.err
    assert journal.read_text().startswith(before)
    points = [
        [line.split(",")[3:5] for line in own[-7:]]
        for own in (plan, journal.read_text().splitlines())
    ]
    assert points[0] == points[1]


def test_a_journal_with_a_shape_file_of_format_1_resumes(tmp_path):
    for path in DATA.glob("journal_shape_1.*"):
        shutil.copy(path, tmp_path)
    inputs = ot.JointDistribution([ot.LogNormal(0, 1), ot.Uniform(-1, 3)])
    inputs.setDescription(["load", "gap"])
    study = ot_elhs.SequentialLHSAlgorithm(
        sum, inputs, 4, maximumRuns=6, journal=tmp_path / "journal_shape_1.csv"
    )
    study.run()
    x, fields = study.getResult().getInputSample(), study.getResult().getOutputProcessSample()
    assert np.ravel(fields.getMesh().getVertices()).tolist() == [0, 0.5, 1]
    assert [fields[i][2, 0] for i in range(6)] == [2 * load + gap for load, gap in x]


def test_the_suspects_of_format_1_are_remembered(run):
    for path in DATA.glob("journal_suspects_1.*"):
        shutil.copy(path, ".")
    study = ot_elhs.SequentialLHSAlgorithm(
        lambda x: os.getpid(), ot.Uniform(0, 1), 4, maximumRuns=4, journal="journal_suspects_1.csv"
    )
    study.run()
    suspect, innocent = np.ravel(study.getResult().getOutputSample())[2:]
    assert suspect != innocent == os.getpid()  # It alone has a process of its own.


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_solver_runs_and_its_study_goes_on(run, version):
    model, study, *rest = copy_of(pickle.loads((DATA / f"solver_{version}.pickle").read_bytes()))
    assert model([0.25]) == {"y": 0.25}
    study.run()
    result = study.getResult()
    assert len(result.getInputSample()) == 6
    assert np.array(result.getOutputSample()) == pytest.approx(np.array(result.getInputSample()))
    assert [str(stored) for stored in rest] == ["6 runs (0 aimed, 0 crashed) of y"] * (version - 1)


def test_a_record_of_format_1_keeps_its_inputs_its_mixture_and_its_folders(run):
    shutil.unpack_archive(DATA / "journal_record_1.zip")
    mixture = "the script solve.sh changed: runs 0-3; runs 4-5"
    assert mixture in run("report", "runs.csv", "--of", "y").err
    assert mixture in Path("report.html").read_text()
    assert "runs 0-3; runs 4-6" in run("estimate", "more.csv", "--of", "y").err
    words = ["--journal", "runs.csv", "--max-runs", 6, "--command", "sh solve.sh {a}", "--of", "z"]
    assert mixture in run("run", *words).err
    with pytest.warns(ot_elhs.DesignWarning, match=mixture):
        result = ot_elhs.loadStudy("runs.csv")
    assert np.array(result.getOutputSample())[:, 1] == pytest.approx(
        -np.ravel(result.getInputSample())
    )
    assert result.getDistribution().getMean()[0] == pytest.approx(2.5)


def test_a_record_of_format_2_keeps_its_pool_its_lines_and_its_gaps(run):
    shutil.unpack_archive(DATA / "journal_record_2.zip")
    Path("pool.csv").unlink()
    assert "6 runs)" in run("estimate", "runs.csv", "--of", "y").out
    assert "1 dropped as they had no log" in run("estimate", "runs.csv", "--of", "z").err
    Path("runs.csv").write_text("".join(Path("runs.csv").read_text().splitlines(True)[:3]))
    words = ["run", "--journal", "runs.csv", "--command", "sh solve.sh {a}", "--of", "y"]
    told = run(*words, "--max-runs", 7).err
    assert ("lost the outcomes of runs 2-4, 6" in told, "7 runs (0 crashed)" in told) == (
        True,
        True,
    )
    Path("solve.sh").write_text("echo y = $1 m; echo z = 1")
    assert "is in m, and that of the earlier runs in mm" in run(*words, "--max-runs", 8).err
