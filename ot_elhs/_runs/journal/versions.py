"""What made a run. A version maps the words for each part of a program to its text or digest."""

from collections.abc import Iterable

Version = dict[str, str]
SCRIPT, DATA, TEMPLATE, COMMAND = "the script ", "the data file ", "the template ", "the command"
_OPTIONAL = SCRIPT, DATA  # Early journals do not know these, and data may be an output.


def describe_programs(versions: Iterable[Version | None]) -> list[tuple[str, str]]:
    """Return the commands and the decks that made some runs, each after a label."""
    found = [*{id(version): version for version in versions if version}.values()]
    commands = dict.fromkeys(version.get(COMMAND, "") for version in found)
    parts = (
        p.removeprefix(TEMPLATE) for version in found for p in version if p.startswith(TEMPLATE)
    )
    told = ("Solver", "\n".join(commands)), ("Deck", ", ".join(dict.fromkeys(parts)))
    return [(label, text) for label, text in told if text]


def differences(one: Version, other: Version) -> list[str]:
    """Return the parts in which two versions differ."""
    return [
        part
        for part in one | other
        if one.get(part) != other.get(part)
        and ((part in one and part in other) or not part.startswith(_OPTIONAL))
    ]
