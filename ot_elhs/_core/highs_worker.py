"""Solve integer programmes with HiGHS. Run as a script, it answers in a file.

It imports nothing from the package, so that the script starts quickly.
"""

import math
import pickle
import sys
import time
from typing import Any

import numpy as np

Answer = tuple[Any, float]  # The rows kept (None if none was found), and an upper bound.


def solve(model: dict[str, Any], seconds: float) -> Answer:
    """Maximise the number of rows kept."""
    from scipy.optimize import milp

    found = milp(**model, options={"time_limit": seconds, "mip_rel_gap": 0.0})
    kept = None if found.x is None else found.x[model["c"] < 0] > 0.5
    dual = found.get("mip_dual_bound")
    known = found.status in (0, 1) and dual is not None and np.isfinite(dual)
    return kept, math.floor(1e-4 - dual) if known else math.inf


def _serve(request: str, reply: str) -> None:
    import scipy.optimize  # noqa: F401  (loaded before the time is shared out)

    with open(request, "rb") as source:
        models, deadline = pickle.load(source)
    with open(reply, "wb", buffering=0) as sink:
        for done, model in enumerate(models):
            seconds = (deadline - time.time()) / (len(models) - done)
            if seconds <= 0:
                break
            sink.write(pickle.dumps(solve(model, seconds)))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
