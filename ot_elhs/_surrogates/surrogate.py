"""What a question may ask of a surrogate, whatever its kind. Points are given as features."""

from typing import Protocol

from .._runtime.types import Floats
from .chaos.terms import ChaosExpansion
from .folds import Folds


class Surrogate(Protocol):
    """A predictor of one output.

    `errors` are the outputs of the tested runs less what was predicted without them. `polynomial`
    is a plain chaos that is close to the surrogate, if there is one: its moments are known.
    `cost` is about the number of operations in one prediction.
    """

    errors: Floats
    polynomial: ChaosExpansion | None
    is_polynomial: bool
    cost: int

    def predict(self, features: Floats) -> Floats:
        """Return the output at points."""

    def uncertainty(self, features: Floats) -> Floats:
        """Return about how far off the predictions are where the runs have left the fit loose."""

    def predict_inner(self, features: Floats) -> Floats:
        """Predict without the outermost runs, to show how far extrapolation can be trusted."""

    def lend(self, features: Floats, folds: Folds, y: Floats) -> "Surrogate":
        """Fit each row of `y` with the same terms and kernel, and with coefficients of its own.

        Its errors and predictions then have a row for each. Those of a logarithm need its sign.
        """
