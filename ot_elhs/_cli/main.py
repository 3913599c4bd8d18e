"""The start of the command, and how faults reach the user."""

import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence

from .._declarations.grammar import UsageError
from .._runtime.lock import LockedError
from .._runtime.warning import note
from .arguments import check, parse
from .console import tolerate_any_locale, warnings_as_notes


def main(words: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if words is None:  # The process is ours, and collecting garbage is a fifth of a small job.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    tolerate_any_locale()
    arguments = parse(sys.argv[1:] if words is None else words)
    try:
        check(arguments)
        # The libraries load only once the arguments are known to be sound.
        command = importlib.import_module(f"{__package__}.commands.{arguments.command}")
        with warnings_as_notes():
            command.run(arguments)
    except KeyboardInterrupt:
        note("ot-elhs: interrupted")
        return 130
    except BrokenPipeError:  # The reader has gone, as `head` does. Python must not flush again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        note(f"ot-elhs: error: {place}{error.strerror or error}")
    except MemoryError:
        note("ot-elhs: error: not enough memory. Ask for fewer points.")
    except (ValueError, TypeError, LockedError) as error:
        note(f"ot-elhs: error: {error}")
        return 2 if isinstance(error, UsageError) else 1
    else:
        return 0
    return 1
