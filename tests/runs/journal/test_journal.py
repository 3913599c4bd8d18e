"""A journal in people's hands. The oracle is the same study before it was touched."""

import errno
import os
import shutil
import warnings
from pathlib import Path

import journals
import naive
import numpy as np
import openturns as ot
import pandas as pd
import pytest
from journals import calls, column, mean, rows, save, words

import ot_elhs
from ot_elhs import DesignWarning
from ot_elhs._runtime.lock import sole_use

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the solver is a shell script")


@pytest.fixture(autouse=True)
def _solver(run, monkeypatch):
    monkeypatch.setenv("CALLS", str(Path("calls").absolute()))
    Path("solve.sh").write_text(journals.SOLVER)


def remove(*endings):
    for ending in endings:
        Path(f"j.csv.{ending}").unlink()


def study(model, size, **options):
    options = {"maximumRuns": size, "journal": "j.csv", "seed": 0, "spaceFilling": None} | options
    algorithm = ot_elhs.SequentialLHSAlgorithm(
        model, options.pop("inputs", naive.cube(2)), 4, **options
    )
    algorithm.run()
    return algorithm.getResult()


def test_a_run_whose_log_is_gone_keeps_its_values(run):
    run(*words(12))
    stress, before = column("stress"), mean(run)[0]
    good = [number for number in stress if stress[number]]
    log = Path(f"j-runs/run-{good[0]:05}/stdout.txt")
    text = log.read_text()
    log.unlink()
    shutil.rmtree(f"j-runs/run-{good[1]:05}")
    Path(f"j-runs/run-{good[2]:05}/stdout.txt").write_text(f"stress = {stress[good[2]]} MPa\n")
    for _ in range(2):
        told = run(*words(12, of="mass")).err
        assert (column("stress"), mean(run)[0]) == (stress, before)
        assert "10 runs (2 crashed)" in told
    assert "2 dropped as they had no log" in mean(run, "mass")[1]
    with pytest.warns(DesignWarning, match="only some of the outputs"):
        result = ot_elhs.loadStudy("j.csv")
    assert (len(result.getOutputSample()), len(result.getFailureMessages())) == (8, 2)
    assert "12 runs (1 crashed)" in run(*words(12)).err
    log.write_text(text)
    run(*words(12))
    assert float(column("mass")[good[0]]) == float(text.split()[-2])
    assert sum(calls().values()) == 12


def test_no_backup_is_overwritten(run):
    run(*words(8))
    states = []
    for number in [number for number, cell in column("stress").items() if cell][:3]:
        states.append(Path("j.csv").read_text())
        run(*words(8, "--reject", column("stress")[number][:12]))
    assert [path.read_text() for path in sorted(Path().glob("j.csv.old*"))] == states


@pytest.mark.parametrize("lost", [(), ("copy",), ("copy", "study")])
@pytest.mark.parametrize(
    ("separator", "encoding"), [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_a_spreadsheet_changes_nothing_and_its_columns_stay(run, separator, encoding, lost):
    run(*words(6))
    before, header = mean(run)[0], rows()[0]
    table = [[*row[:6], "", *row[6:], ""] for row in rows()]
    table[0][6], table[2][6], table[0][-1], table[3][-1] = "weight", "2.5", "remark", "à voir, oui"
    save(table, "j.csv", 15, separator, encoding)
    remove(*lost)
    given = journals.INPUTS if "study" in lost else []
    assert f"{before[1]} runs" in run("estimate", "j.csv", *given, "--of", "stress").out
    if not given:
        assert ot_elhs.loadStudy("j.csv").getOutputSample().getDimension() == 1
    told = run(*words(8, of="mass")).err
    assert ("j.csv.study is missing" in told) == bool(given)
    assert "cannot be read again" not in told
    assert rows()[0] == [*header[:6], "mass", *header[6:], "weight", "remark"]
    assert (column("weight")[1], column("remark")[2]) == ("2.5", "à voir, oui")
    for number, cell in column("mass").items():
        assert not cell or float(cell) == float(column("a")[number]) * float(column("b")[number])
    assert sum(calls().values()) == 8


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_a_workbook_or_a_parquet_file_resumes_as_what_it_is(run, suffix):
    run(*words(4))
    write, read = (
        (pd.DataFrame.to_excel, pd.read_excel)
        if suffix == "xlsx"
        else (pd.DataFrame.to_parquet, pd.read_parquet)
    )
    write(pd.read_csv("j.csv").assign(remark="mine"), f"j.{suffix}", index=False)
    run(*words(8, "--journal", f"j.{suffix}"))
    run(*words(8, "--folder", "other"))
    found = read(f"j.{suffix}")
    assert found.stress.tolist() == pytest.approx(pd.read_csv("j.csv").stress.tolist(), nan_ok=True)
    assert found.remark.tolist()[:4] == ["mine"] * 4


def test_a_renamed_column_keeps_its_name_and_a_deleted_one_comes_back():
    study(lambda x: [x[0], x[1]], 4)
    save([[*row[:5], row[5].replace("y0", "first"), *row[7:]] for row in rows()])
    with pytest.warns(DesignWarning, match="y1 are missing"):
        study(lambda x: [x[0], x[1]], 8)
    assert (column("first"), column("y1")) == (column("X0"), column("X1"))


def test_levels_and_candidates_are_found_again_at_15_digits():
    pool = ot.Sample(np.random.default_rng(0).random((40, 2)))
    thirds = ot.JointDistribution([ot.Dirac(1 / 3), ot.Uniform(0, 1)])
    for inputs in (pool, thirds):
        Path("j.csv").unlink(missing_ok=True)
        first = study(sum, 4, inputs=inputs).getInputSample()
        save(rows(), digits=15)
        remove("copy")
        found = np.array(study(sum, 40, inputs=inputs).getInputSample())
        assert found[:4] == pytest.approx(np.array(first), rel=1e-14)
        assert len(np.unique(found.round(9), axis=0)) == 40


@pytest.mark.parametrize("has_copy", [True, False])
@pytest.mark.parametrize("fault", ["sorted alone", "rounded"])
def test_a_column_that_is_sorted_or_rounded_is_told_of_and_mended(run, fault, has_copy):
    run(*words(8))
    whole, (header, *table) = Path("j.csv").read_text(), rows()
    cells = [row[5] for row in table]
    cells = sorted(cells) if fault != "rounded" else [x and f"{float(x):.2f}" for x in cells]
    save([header, *([*row[:5], x, *row[6:]] for row, x in zip(table, cells, strict=True))])
    if has_copy:
        with pytest.warns(DesignWarning, match=f"stress are {fault}"):
            ot_elhs.loadStudy("j.csv")
        assert fault in mean(run)[1]
    else:
        remove("copy")
    told = f"stress are {fault}" if has_copy else "no longer agrees with the folders"
    assert told in run(*words(8)).err
    assert Path("j.csv").read_text() == whole


def test_any_other_edit_stands_and_is_told_of_until_it_is_confirmed():
    study(sum, 4)
    table = rows()
    true, table[2][5] = table[2][5], "0.75"
    save(table)
    for size in (8, 12):
        with pytest.warns(DesignWarning, match=f"runs 1: line 3 has 0.75.* which was {true}"):
            assert study(sum, size).getOutputSample()[1, 0] == 0.75
    shutil.copyfile("j.csv", "j.csv.copy")
    with warnings.catch_warnings(action="error"):
        assert study(sum, 12).getOutputSample()[1, 0] == 0.75


def test_a_log_that_has_changed_since_its_run_is_told_of(run):
    run(*words(4))
    (log := Path("j-runs/run-00001/stdout.txt")).write_text("stress = 99 MPa\n")
    os.utime(log, (2**31, 2**31))
    assert "no longer agrees with the folders of runs 1" in run(*words(4)).err


@pytest.mark.parametrize("has_copy", [True, False])
def test_an_older_state_of_the_journal_loses_no_run(run, has_copy):
    run(*words(4))
    older = Path("j.csv").read_text()
    run(*words(12))
    whole = Path("j.csv").read_text()
    Path("j.csv").write_text(older)
    remove(*["copy"] * (not has_copy))
    assert "j.csv has lost" in run(*words(12)).err
    assert column("stress") == {
        int(r[0]): r[5] for r in (x.split(",") for x in whole.split("\n")[1:-1])
    }
    assert {*calls().values()} == {1}


@pytest.mark.parametrize("deed", ["older", "deleted", "garbage", "value", "remark"])
def test_a_journal_that_is_replaced_during_a_study_loses_no_run(deed):
    states = []

    def model(x):
        states.append(rows())
        if len(states) in (6, 8):
            table = states[2] if deed == "older" else states[-1]
            table[1][5] = "7" if deed == "value" else table[1][5]
            save([[*row, "mine"] for row in table] if deed == "remark" else table, digits=15)
            Path("j.csv").unlink() if deed == "deleted" else None
            Path("j.csv").write_text("notes") if deed == "garbage" else None
        return sum(x)

    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        study(model, 8)
    assert len(heard) == (0 if deed == "remark" else 2)
    assert len([*Path().glob("*.old*")]) == {"garbage": 1, "value": 2}.get(deed, 0)
    runs = pd.read_csv("j.csv")
    assert runs.y0.tolist() == pytest.approx((runs.X0 + runs.X1).tolist())
    assert (len(runs), "mine" in runs) == (8, deed == "remark")


def test_a_line_that_starts_with_a_hash_stays_out_and_a_deleted_one_is_told_of(run):
    run(*words(8))
    lines = Path("j.csv").read_text().splitlines(keepends=True)
    Path("j.csv").write_text("".join([*lines[:2], *lines[3:-1], "#" + lines[-1]]))
    assert "Runs 1 were made, but j.csv has no line" in mean(run)[1]
    run(*words(8))
    assert [*column("run")] == [0, 2, 3, 4, 5, 6, 8, 9]
    assert "warning: Runs" not in run(*words(8)).err
    assert any(path.read_text() == "".join(lines) for path in Path().glob("j.csv.old*"))


def test_a_deleted_journal_starts_anew_and_its_runs_are_kept(run):
    run(*words(4))
    whole = Path("j.csv").read_text()
    Path("j.csv").unlink()
    assert "a new study starts" in run(*words(4)).err
    assert ({*calls().values()}, Path("j.csv.old").read_text()) == ({2}, whole)


def test_a_finished_folder_that_the_journal_never_heard_of_is_not_solved_again(run, monkeypatch):
    def full(path, data, is_synced):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))

    with monkeypatch.context() as patch:
        patch.setattr("ot_elhs._runs.journal.writer.appending", full)
        assert "No space left" in run(*words(4), status=1).err.splitlines()[-1]
    run(*words(4))
    numbers = [path.parent.name[:9] for path in Path().glob("j-runs/*/.ended.json")]
    assert sorted(numbers) == [f"run-0000{number}" for number in range(4)]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="no device is always full")
def test_a_failed_write_and_a_lock_get_one_line_that_names_the_file(run):
    told = run("new", *journals.INPUTS, "--size", 4, "-o", "/dev/full", status=1).err
    assert told.splitlines()[-1] == "ot-elhs: error: /dev/full: No space left on device"
    with sole_use(Path("j.csv")):
        told = run(*words(4), status=1).err
    assert told.splitlines()[-1].startswith(
        "ot-elhs: error: Another thread is running the study in j.csv"
    )


def test_a_stale_or_missing_record_is_said_and_the_folders_tell_the_versions(run):
    run(*words(4))
    older = Path("j.csv.study").read_text()
    Path("solve.sh").write_text(journals.SOLVER + "# edited\n")
    run(*words(8))
    Path("j.csv.study").write_text(older)
    assert "is older than j.csv" in mean(run)[1]
    with pytest.warns(DesignWarning, match="is older than j.csv"):
        ot_elhs.loadStudy("j.csv")
    for said in ("is older than j.csv", "j.csv.study is missing"):
        told = run(*words(8)).err
        assert said in told
        assert "mixes 2 versions" in told
        assert said not in mean(run)[1]
        remove("study")


@pytest.mark.parametrize("pool", ["study/pool.csv", "pool.csv"])
def test_a_study_keeps_its_pool_wherever_it_goes(run, pool, rng):
    Path("study").mkdir()
    pd.DataFrame(rng.random((50, 2)) * 0.9, columns=["a", "b"]).to_csv(pool, index=False)
    line = ["run", "--command", "sh solve.sh {a} {b}", "--of", "stress", "--journal"]
    run(*line, "study/j.csv", "--pool", pool, "--max-runs", 24)
    before = mean(run, path="study/j.csv")[0]
    shutil.copytree("study", "far/away")
    pd.read_csv(pool)[:30].to_csv(pool, index=False)
    assert mean(run, path="far/away/j.csv")[0] == before
    found, told = mean(run, path="study/j.csv")
    assert (found, "pool.csv has changed" in told) == (before, True)
    shutil.rmtree("study")
    assert "26 runs" in run(*line, "far/away/j.csv", "--max-runs", 26).err
    assert len(ot_elhs.loadStudy("far/away/j.csv").getDistribution()) == 50


def test_a_copied_study_is_of_the_same_model_until_an_included_file_changes(run):
    def resume(home, size):
        files = ["--template", f"{home}/deck", "--command", f"sh {home}/solve.sh {home}/deck"]
        return run(
            "run", *journals.INPUTS, *files, "--journal", f"{home}/j.csv", "--max-runs", size
        ).err

    (home := Path("one").absolute()).joinpath("lib").mkdir(parents=True)
    (home / "solve.sh").write_text('. "$(dirname "$0")/conf.sh"\n. $1\n')
    (home / "conf.sh").write_text("")
    (home / "deck").write_text("a={a} b={b}\n. ../../lib/steel\necho y = $a\n")
    (home / "lib/steel").write_text(": <<END\ninclude alloy\nEND\n")
    (home / "lib/alloy").write_text("E=210\n")
    resume(home, 3)
    home = home.rename(home.with_name("two"))
    assert "changed" not in resume(home, 4)
    (home / "lib/alloy").write_text("E=70\n")
    (home / "conf.sh").write_text("k=2")
    told = resume(home, 5)
    assert ("alloy" in told, "conf.sh" in told) == (True, True)
    assert "mixes 2 versions" in run("estimate", home / "j.csv").err


def test_predict_escapes_a_name_and_a_level_once(run):
    inputs = ["--input", "+x=0..1", "--input", "m=choice +up, down"]
    run("new", *inputs, "--size", 30, "-o", "points.csv")
    header, *table = rows("points.csv")
    save([[*header, "+y"], *([*row, row[0]] for row in table)], "runs.csv")
    out = run("predict", "runs.csv", *inputs, "--of", "+y", "--at", "points.csv").out
    pd.read_csv("points.csv", dtype=str).to_parquet("points.parquet")
    assert out == run("predict", "runs.csv", *inputs, "--of", "+y", "--at", "points.parquet").out
    assert out.startswith("'+x,m,'+y_predicted,")
    assert ("''" in out, ",'+up," in out) == (False, True)


@pytest.mark.parametrize("name", ["+x", "@a", "check", "a, b"])
@pytest.mark.parametrize("deed", ["round", "renumber", "sort the checks", "cut"])
def test_a_journal_is_put_back_whatever_its_outputs_are_called(name, deed):
    def model(x):
        made.append(x)
        return {"s": x[0] + 1, name: x[1]}

    made = []
    study(model, 8)
    whole, (header, *table) = Path("j.csv").read_text(), rows()
    for place, row in enumerate(table):
        row[3:8] = [f"{float(x):.1f}" for x in row[3:8]] if deed == "round" else row[3:8]
        row[0] = str(7 - place) if deed == "renumber" else row[0]
        row[7] = f"0.{place}1" if deed == "sort the checks" else row[7]
    save([header, *table[: 5 if deed == "cut" else 8]])
    with warnings.catch_warnings(action="ignore"):
        study(model, 8)
    assert (Path("j.csv").read_text(), len(made)) == (whole, 8)


def test_a_level_that_became_a_date_is_put_back(run):
    line = ["run", "--input", "m=choice 1-2, 3-4", "--command", "echo y = 1 for {m}", "--journal"]
    run(*line, "j.csv", "--max-runs", 4)
    Path("j.csv").write_text(Path("j.csv").read_text().replace("1-2", "02-Jan"))
    assert "m are turned into dates" in run(*line, "j.csv", "--max-runs", 4).err


def test_the_users_edits_outlast_a_new_output_and_their_marks_a_new_rule(run):
    run(*words(8))
    table = rows()
    first, second = [row for row in table if row[2] == "ok"][:2]
    first[2], first[-1], second[5] = "failed", "the mesh looked wrong", "2.125"
    save(table)
    run(*words(8, of="mass"))
    assert column("stress")[int(second[0])] == "2.125"
    assert f"other values are in runs {second[0]}." in run(*words(8, "--reject", "slow")).err
    assert column("message")[int(first[0])] == "the mesh looked wrong"


def test_an_older_state_does_not_undo_a_rejection(run):
    run(*words(4))
    older, line = Path("j.csv").read_text(), words(4, "--reject", column("stress")[1][:12])
    run(*line)
    Path("j.csv").write_text(older)
    run(*line)
    assert column("status")[1] == "failed"


def test_an_error_does_not_cancel_the_comparison_with_the_folders(run):
    run(*words(4))
    true, table = column("stress"), rows()
    table[2][5] = "2.125"
    save(table)
    remove("copy")
    run(*words(4, of="mas"), status=1)
    run(*words(4))
    assert column("stress") == true


def test_a_misfit_of_an_earlier_release_is_told_of_until_it_is_dealt_with(run):
    run(*words(4))
    log = Path("j-runs/run-00001/stdout.txt")
    log.write_text(log.read_text().replace("MPa", "GPa"))
    remove("copy", "study")
    for _ in range(2):
        assert "is in GPa, and not in MPa" in run(*words(4)).err
        assert "folders of runs 1," in mean(run)[1]
    Path("j.csv").write_text(Path("j.csv").read_text().replace("\n1,", "\n#1,"))
    assert "folders of runs" not in mean(run)[1]


def test_a_run_is_never_read_from_the_folder_of_another_study_or_replicate(run):
    def go(journal, name):
        solver = ["--command", "sh solve.sh {n}", "--folder", "shared", "--replicates"]
        run(
            "run",
            "--input",
            "n=int 1..2",
            *solver,
            "--journal",
            journal,
            "--max-runs",
            6,
            "--of",
            name,
        )

    Path("solve.sh").write_text("echo stress = $$; echo mass = $1")
    go("j.csv", "stress")
    before = column("stress")
    for number in (0, 1):
        shutil.rmtree(f"shared/run-0000{number}")
    go("other.csv", "stress")
    go("j.csv", "mass")
    assert (column("stress"), column("mass")[0]) == (before, "")


def test_cleaning_folders_adds_no_crash_to_a_later_output(run):
    save([["a", "b", "stress"], ["0.5", "0.5", "2"]], "given.csv")
    run(*words(24), "given.csv")
    crashed = [number for number, status in column("status").items() if status == "failed"]
    for number in {*range(1, 9), crashed[-1]}:
        shutil.rmtree(f"j-runs/run-{number:05}")
    left = [number for number in range(9, 24) if number != crashed[-1]]
    told = run(*words(24, of="mass")).err
    assert f"{len(left)} runs ({len({*crashed} & {*left})} crashed)" in told
    assert mean(run, "mass")[0][1] == len({*left} - {*crashed})


def test_taking_out_an_odd_first_run_brings_the_others_back(run):
    Path("solve.sh").write_text(
        'echo $1 >> "$CALLS"; case $PWD in *0) echo at: stress = 9;; *) echo stress = $1;; esac'
    )
    assert "start its line in the journal with #" in run(*words(4)).err
    Path("j.csv").write_text(Path("j.csv").read_text().replace("\n0,", "\n#0,"))
    run(*words(3))
    assert (column("stress"), sum(calls().values())) == (column("a"), 4)


def test_a_solvers_output_gets_its_name_back_and_a_remark_keeps_its_letters(run):
    run(*words(4))
    table = [[*row, "проверено"] for row in rows()]
    table[0][5] = "stress [MPa]"
    save(table, encoding="cp1251")
    assert "named stress again" in run(*words(8, "--encoding", "cp1251")).err
    assert (rows()[0][5], rows()[0][-1]) == ("stress", "проверено")


def test_a_study_under_a_constraint_resumes_from_the_sheet_that_is_named(run):
    tied = ["--constraint", "a + b < 1.5"]
    run(*words(4, *tied))
    with pd.ExcelWriter("j.xlsx") as book:
        pd.DataFrame({"mine": [1]}).to_excel(book, sheet_name="other")
        pd.read_csv("j.csv").to_excel(book, sheet_name="runs", index=False)
    assert "6 runs" in run(*words(6, *tied, "--journal", "j.xlsx", "--sheet", "runs")).err
