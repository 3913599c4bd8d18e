"""Cancel the job of an ``sbatch --wait`` that is ended, which Slurm would leave running."""

import os
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

_PATIENCE = 4.0  # Seconds for each of Slurm's commands.
_SUBMITTED = re.compile(r"^Submitted batch job (\d+)(?: on cluster (\S+))?$", re.MULTILINE)
_PARSABLE = re.compile(r"\A(\d+)(?:;(\S+))?$", re.MULTILINE)


def _ask(*words: str) -> str:
    with suppress(OSError, subprocess.TimeoutExpired):
        return subprocess.run(
            words,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_PATIENCE,
            start_new_session=True,
        ).stdout
    return ""


def cancel_jobs(program: str, folder: Path, log: Path) -> None:
    """Cancel a run's jobs: those that its log names, or else those that work in its folder.

    The log alone is not enough, since sbatch may be quiet, and a script may keep its words.
    """
    if not shutil.which("scancel"):
        return
    text = ""
    with suppress(OSError), log.open(errors="replace") as source:
        text = source.read(2**16)
    jobs = _SUBMITTED.findall(text)
    if Path(program).name == "sbatch":
        jobs += _PARSABLE.findall(text)
    if not jobs:
        queue = _ask("squeue", "--noheader", f"--user={os.getuid()}", "--format=%F %Z")
        rows = (line.strip().partition(" ") for line in queue.splitlines())
        places = (folder, folder.resolve())
        jobs = [(job, "") for job, _, at in rows if any(map(Path(at).is_relative_to, places))]
    for job, cluster in dict.fromkeys(jobs):
        _ask("scancel", *([f"--clusters={cluster}"] if cluster else []), job)
