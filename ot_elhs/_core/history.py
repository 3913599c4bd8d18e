"""What a search did."""

from dataclasses import dataclass, field

from .._runtime.types import Floats, Integers

_CHECKPOINTS = 24
_VALUES_HELD = 2**21


@dataclass
class History:
    """The number of moves made, and copies of the best movable rows at a few moments.

    Copies, and not values, are held because a criterion costs O(n^2) and is seldom asked for.
    """

    planned: int = 0
    moves: int = 0
    checkpoints: list[tuple[int, Floats]] = field(default_factory=list)
    variables: Integers | slice = field(default_factory=lambda: slice(None))  # Those searched.

    def is_due(self) -> bool:
        """Tell whether a checkpoint should be taken now. The finished design needs none."""
        held = self.checkpoints[0][1].size if self.checkpoints else 1
        room = min(_CHECKPOINTS, max(1, _VALUES_HELD // held))
        taken = len(self.checkpoints)
        return self.moves < self.planned and self.moves * room >= taken * self.planned

    def record(self, rows: Floats) -> None:
        """Copy `rows` if a checkpoint is due."""
        if self.is_due():
            self.checkpoints.append((self.moves, rows.copy()))
