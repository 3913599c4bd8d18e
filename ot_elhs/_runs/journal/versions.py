"""What made a run. A version maps the words for each part of a program to its text or digest."""

import re
from collections.abc import Iterable

Version = dict[str, str]
SCRIPT, DATA, TEMPLATE, COMMAND = "the script ", "the data file ", "the template ", "the command"
_OPTIONAL = SCRIPT, DATA  # Early journals do not know these, and data may be an output.
_PATH = re.compile(r"""(?<![^\s"'=<])/(?:[^\s/"']++/)*+([^\s/"';]++)""")


def describe_programs(versions: Iterable[Version | None]) -> list[tuple[str, str]]:
    """Return the commands and the decks that made some runs, each after a label."""
    found = [*{id(version): version for version in versions if version}.values()]
    commands = dict.fromkeys(version.get(COMMAND, "") for version in found)
    parts = (
        p.removeprefix(TEMPLATE) for version in found for p in version if p.startswith(TEMPLATE)
    )
    told = ("Solver", "\n".join(commands)), ("Deck", ", ".join(dict.fromkeys(parts)))
    return [(label, text) for label, text in told if text]


def _wherever(version: Version, other: Version) -> Version:
    """Leave out the folders of the files that both know by content, as a study may be moved."""
    known = [[re.split(r"[ /\\]", part)[-1] for part in own] for own in (version, other)]
    names = {name for name in known[0] if known[0].count(name) == known[1].count(name) == 1}

    def shortened(text: str) -> str:
        return _PATH.sub(lambda found: found[1] if found[1] in names else found[0], text)

    return {
        shortened(part): shortened(text) if part == COMMAND else text
        for part, text in version.items()
    }


def differences(one: Version, other: Version) -> list[str]:
    """Return the parts in which two versions differ."""
    if one == other:
        return []
    one, other = _wherever(one, other), _wherever(other, one)
    return [
        part
        for part in one | other
        if one.get(part) != other.get(part)
        and ((part in one and part in other) or not part.startswith(_OPTIONAL))
    ]
