"""The pair term of the smooth criterion.

With a and b two values less 1/2, t = |a - b| and q = t (1 - t), one variable's factor is

    1 + w0 12 a b + w1 180 (a^2 - 1/12) (b^2 - 1/12) + w2 (1 - 6 q) + w3 (1 - 30 q^2).

Each term has mean zero. The first two weigh a model's linear and quadratic parts. The others, which
do not change when the design is shifted on the torus, weigh its rough and its smooth remainder.
"""

from typing import Any


def weights(dimension: int) -> tuple[float, float, float, float]:
    """Return w0 to w3. Their sum is the weight of each further variable in an interaction."""
    unit = min(0.08, 0.4 / dimension) / 11
    return 8 * unit, unit, unit, unit


def factor(w: Any, a: Any, b: Any) -> Any:
    """Return one variable's factor, for numbers or arrays."""
    gap = abs(a - b)
    q = gap * (1 - gap)
    polynomial = 12 * w[0] * a * b + 180 * w[1] * (a * a - 1 / 12) * (b * b - 1 / 12)
    return 1 + polynomial + w[2] * (1 - 6 * q) + w[3] * (1 - 30 * q * q)
