"""Wrote journal_record_2.zip: a study of a pool, with its copy, its record and its folders.

One run was struck out, and one had lost its log when the second output was asked for.
"""

import os
import re
import shutil
from pathlib import Path

from ot_elhs._cli.main import main

Path("study").mkdir()
os.chdir("study")
Path("pool.csv").write_text("a\n" + "".join(f"{k / 8}\n" for k in range(1, 17)))
Path("solve.sh").write_text("echo [beam]; echo y = $1 mm; echo z = -$1\n")
words = ["run", "--journal", "runs.csv", "--command", "sh solve.sh {a}", "--max-runs"]
main([*words, "6", "--pool", "pool.csv", "--of", "y"])
Path("runs-runs/run-00002/stdout.txt").unlink()
Path("runs.csv").write_text(re.sub(r"\n5,", "\n#5,", Path("runs.csv").read_text()))
main([*words, "6", "--of", "z"])
os.chdir("..")
shutil.make_archive("journal_record_2", "zip", "study")
