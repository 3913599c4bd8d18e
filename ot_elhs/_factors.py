"""The empirical factors by which intervals are wider than their formulas say.

Each group names what it was calibrated on, and its guard: the benchmark whose coverage falls if a
factor is too small, and whose widths grow if it is too large. Run the guard after any change.
"""

# Statistics. Calibrated on the formulas of the benchmark intervals. Guards: intervals and search.
CORNER_RUNS = 15  # So few runs may all miss the corner where a fit is worst: t is then doubled.
SPARSE_RUNS = 15  # A bump between so few runs leaves no trace in the errors: t is doubled again.
INNER, RIVAL, TAIL = 2, 1.3, 1.1
SKEWED_POINTS = (
    2  # The errors of integration points and of a second fit are skewed, so each counts twice.
)
SQUARES = 1.5  # Squared errors are more skewed still, and their interval is this much wider.
_ = 0  # The share of a tail that may be wrong is this power of the unexplained share.
CANCELLING = 0.5  # Errors of either sign along a threshold partly cancel,
UNCANCELLED = 2  # but with so few runs beyond it, they may all have one sign.

# Kriging's lengths have seen the runs left out, so its errors are enlarged: by the first, plus the
# second times the lengths for each run. Calibrated on the benchmark surrogates, which guards them.
KRIGING_OPTIMISM = 1.1, 1.0

# Runs that crash in a region. Calibrated on the benchmark troubles. Guards: troubles and search.
UNSEEN_ERRORS = 1.5  # As if so many more runs were misjudged: the edge lies between the runs.
UNRUN = 4  # Where nothing was run, the squared error may be this many times the variance.

# Sobol' indices. Calibrated on the benchmark sensitivity. Guards: sensitivity and search.
MISSED_TERMS = 30  # A fit to n runs may miss a main effect: the root of this over n of its error.
FITTED_NOISE = 10  # A part holds the noise of about so many terms.
TAIL_SHARE = 0.5  # Of the uncertainty of the variance in the tails: what may move one index.

# Predictions. Calibrated on the benchmark predictions, on other seeds. Guards: it and search.
LARGEST_ERRORS = 2.0  # Kriging understates them by this, over the root of the number of runs.

# Rare events. Calibrated on otbenchmark and on the first group of the benchmark events. Guards:
# reliability and events.
INFLATION = 1.25  # Of a predictive deviation, as the posterior takes its parameters as known.
SKEWED_WEIGHTS = 2.0  # Importance weights are skewed, so their standard error counts this much.
# The standard error of the noise's logarithm, from values and from signs. It is more than chance
# leaves, as noise may be roughness that is not yet resolved.
ROUGHNESS = 0.12, 0.35
PROVISIONAL = 1.5  # An interval is this much wider, in logarithms, while it is provisional.
# Each witness run stands for an equal stretch of the limit state. So much of one stretch may be
# wrong with no run to show it, as may a separate region that is too small for exploration.
UNWITNESSED = 0.8
MENDED = 3.0  # From one round of witness runs to the next, errors shrink by at most this factor.
DISTRUST = 0.3  # Of the way into a region where runs crash: how far a limit may shift there.
TAIL_RIVAL = 1
LOST_REGION = 2
