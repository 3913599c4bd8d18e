"""The usual distributions, from a mean and a deviation, from two percentiles, or from bounds."""

import math
import re
from collections.abc import Callable
from typing import Any

import openturns as ot

from .._runtime.deferred import optimize, special
from .._runtime.warning import warn

_ALIASES = {
    **dict.fromkeys(("std", "stdev", "stddev", "deviation"), "sd"),
    **dict.fromkeys(("low", "lower", "minimum"), "min"),
    **dict.fromkeys(("high", "upper", "maximum"), "max"),
    "cv": "cov",
    "median": "p50",
}
_PERCENTILE = re.compile(r"p(0[1-9]|[1-9]\d?|\d\d?_\d*[1-9])")
# Families that shift and stretch one standard member, of the values or of their logarithms.
_SHIFTED: dict[str, Callable[[float, float], Any]] = {
    "Normal": ot.Normal,
    "Logistic": ot.Logistic,
    "Laplace": lambda place, scale: ot.Laplace(place, 1 / scale),
    "Gumbel": lambda place, scale: ot.Gumbel(scale, place),
    "Uniform": lambda place, scale: ot.Uniform(place, place + scale),
}
_LOG_SHIFTED: dict[str, Callable[[float, float], Any]] = {
    "LogNormal": ot.LogNormal,
    "LogUniform": lambda place, scale: ot.LogUniform(place, place + scale),
    "WeibullMin": lambda place, scale: ot.WeibullMin(math.exp(place), 1 / scale),
}
_POSITIVE: dict[str, Callable[[float, float], Any]] = {
    "LogNormal": lambda mean, sd: ot.LogNormalMuSigma(mean, sd, 0.0).getDistribution(),
    "WeibullMin": lambda mean, sd: ot.WeibullMinMuSigma(mean, sd, 0.0).getDistribution(),
    "Gamma": lambda mean, sd: ot.Gamma((mean / sd) ** 2, mean / sd**2),
}
_EXAMPLES = {
    "Beta": "Beta(mean=0.3, sd=0.1, min=0, max=1)",
    "Exponential": "Exponential(mean=2)",
    "LogUniform": "LogUniform(min=0.1, max=10)",
    "PERT": "PERT(1, 2, 6), with the least, the likeliest and the greatest value",
    "Triangular": "Triangular(min=1, mode=2, max=6)",
}


def pert(low: float, mode: float, high: float) -> Any:
    """Return the beta distribution whose mean is (low + 4 mode + high) / 6."""
    if not (low <= mode <= high and 0 < high - low < math.inf):
        raise ValueError(f"write {_EXAMPLES['PERT']}.")
    return ot.Beta(
        1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low), low, high
    )


def _quantile(distribution: Any, probability: float) -> float:
    return float(distribution.computeQuantile(probability)[0])


def _from_percentiles(family: str, points: dict[float, float]) -> Any:
    (p, low), (q, high) = sorted(points.items())
    if not low < high:
        raise ValueError(
            f"p{100 * p:g} is the value that {100 * p:g}% of the cases lie below, so it must be "
            f"less than p{100 * q:g}."
        )
    if family in _SHIFTED:
        one, other = (_quantile(_SHIFTED[family](0.0, 1.0), level) for level in (p, q))
        scale = (high - low) / (other - one)
        return _SHIFTED[family](low - scale * one, scale)
    if low <= 0:
        raise ValueError(f"the values of {family} are above zero.")
    if family in _LOG_SHIFTED:
        one, other = (
            math.log(_quantile(_LOG_SHIFTED[family](0.0, 1.0), level)) for level in (p, q)
        )
        scale = math.log(high / low) / (other - one)
        return _LOG_SHIFTED[family](math.log(low) - scale * one, scale)

    def gap(log_shape: float) -> float:
        lower, upper = special.gammaincinv(math.exp(log_shape), [p, q])
        return lower / upper - low / high

    shape = math.exp(optimize.brentq(gap, -4, 30, xtol=1e-14))
    return ot.Gamma(shape, special.gammaincinv(shape, q) / high)


def _from_moments(family: str, mean: float, sd: float) -> Any:
    if family in _POSITIVE:
        if mean <= 0:
            raise ValueError(f"the mean of {family} must be above zero.")
        return _POSITIVE[family](mean, sd)
    standard = _SHIFTED[family](0.0, 1.0)
    scale = sd / standard.getStandardDeviation()[0]
    return _SHIFTED[family](mean - scale * standard.getMean()[0], scale)


def _refusal(family: str, given: dict[str, float]) -> ValueError:
    if family in _EXAMPLES:
        return ValueError(f"write {_EXAMPLES[family]}.")
    if family not in _SHIFTED and family not in _POSITIVE:
        return ValueError(f"give the parameters of {family} in OpenTURNS' order, without names.")
    cut = f" To cut it off, write TruncatedDistribution({family}(mean=5, sd=2), 0, inf)."
    return ValueError(
        f"write {family}(mean=30, sd=3), {family}(mean=30, cov=10%) or {family}(p10=26, p90=34)."
        + (cut if {"min", "max"} & given.keys() else "")
    )


def _settled(family: str, keywords: list[tuple[str, float]]) -> dict[str, float]:
    """Give each parameter its one name. In a lognormal law, mu and sigma may mean two things."""
    aliases = _ALIASES | ({"mu": "mean", "sigma": "sd"} if family == "Normal" else {})
    given = {aliases.get(key, key): value for key, value in keywords}
    if len(given) < len(keywords) or {"sd", "cov"} <= given.keys():
        raise _refusal(family, given)
    if not all(0 < given.get(key, 1) < math.inf for key in ("sd", "cov")):
        raise ValueError("sd and cov must be above zero. A constant is written as a number.")
    if (cov := given.get("cov", 0)) >= 2:
        warn(f"cov={cov:g} is a deviation of {cov:g} times the mean. For per cent, write {cov:g}%.")
    if cov and "mean" in given:
        if not given["mean"]:
            raise ValueError("cov is a share of the mean, which is zero. Give sd instead.")
        given["sd"] = given.pop("cov") * abs(given["mean"])
    return given


def from_keywords(family: str, keywords: list[tuple[str, float]]) -> Any:
    """Return the member of an OpenTURNS family, or of PERT, that has some named parameters."""
    given = _settled(family, keywords)
    keys, low, high = set(given), given.get("min", 0.0), given.get("max", 1.0)
    percentiles = filter(_PERCENTILE.fullmatch, given)
    points = {float(key[1:].replace("_", ".")) / 100: given[key] for key in percentiles}
    if len(points) == len(keys) == 2 and family in (*_SHIFTED, *_LOG_SHIFTED, "Gamma"):
        return _from_percentiles(family, points)
    if keys == {"mean", "sd"} and family in (*_SHIFTED, *_POSITIVE):
        return _from_moments(family, given["mean"], given["sd"])
    if keys == {"p50", "cov"} and family == "LogNormal" and given["p50"] > 0:
        return ot.LogNormal(math.log(given["p50"]), math.sqrt(math.log1p(given["cov"] ** 2)))
    if keys - {"min", "max"} == {"mean", "sd"} and family == "Beta":
        return ot.BetaMuSigma(given["mean"], given["sd"], low, high).getDistribution()
    if keys == {"scale", "shape"} and family == "WeibullMin":
        return ot.WeibullMin(given["scale"], given["shape"])
    if keys == {"mean"} and family == "Exponential" and given["mean"] > 0:
        return ot.Exponential(1 / given["mean"])
    if keys == {"min", "mode", "max"} and family in ("Triangular", "PERT"):
        return (pert if family == "PERT" else ot.Triangular)(low, given["mode"], high)
    if keys == {"min", "max"} and family == "Uniform":
        return ot.Uniform(low, high)
    if keys == {"min", "max"} and family == "LogUniform" and 0 < low < high:
        return ot.LogUniform(math.log(low), math.log(high))
    raise _refusal(family, given)
