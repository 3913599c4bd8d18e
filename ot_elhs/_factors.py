"""The empirical factors by which intervals are wider than their formulas say.

Each comment says what a factor allows for, and so which misses it prevents. The benchmark `factors`
takes each out in turn, and counts them: run it, and `search`, after any change.
"""

# Means and deviations. The first also serves probabilities and quantiles, and the last three Sobol'
# indices. Calibrated on the formulas of the benchmark intervals, and on other seeds of the search.
SPARSE_RUNS = 15  # A bump between so few runs leaves no trace in the errors: t is then doubled.
SQUARES = 1.5  # Squared errors are skewed, so that few runs understate them more than a mean's.
SKEWED_POINTS = 2  # Eight sets of integration points may all miss a heavy tail.
# Past the outputs of the runs, a pond may spill or a part yield: an open tail may go so many times
# farther than predicted. Calibrated on the solvers of the benchmark release.
REGIME = 4
INNER = 2  # Times the change without the outermost runs: the tail goes on far past those.
RIVAL = 1.3  # Times what the members disagree on, which shows a fit that is wrong between the runs.
TAIL = 1.1  # Times the fourth root of the unexplained share: so much of an open tail may be wrong.

# Probabilities and quantiles.
CORNER_RUNS = 15  # So few runs may all miss the corner where a fit is worst: t is then doubled.
CANCELLING = 0.5  # The share of the errors along a threshold that does not cancel,
UNCANCELLED = 2  # and with so few runs beyond it, they may all have one sign.

# Runs that crash in a region. Calibrated on the benchmark troubles.
UNSEEN_ERRORS = 1.5  # As if so many more runs were misjudged: the edge lies between the runs.
LOST_REGION = 2  # Standard errors by which a region may hold more than its few crashes show.
UNRUN = 4  # Where nothing was run, the squared error may be this many times the variance.

# Sobol' indices. Calibrated on the benchmark sensitivity.
MISSED_TERMS = 30  # A fit to n runs may miss a main effect: the root of this over n of its error.
TAIL_SHARE = 0.5  # Of the uncertainty of the variance in the tails: what may move an index.

# Predictions. Calibrated on the benchmark predictions, on other seeds.
LARGEST_ERRORS = 2.0  # Kriging understates them by this, over the root of the number of runs.

# Rare events. Calibrated on otbenchmark and on the first group of the benchmark events. Guards:
# reliability, events and design_values. Most decide when a study may stop, unlike in `factors`.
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
MOVED = 0.1  # Of a change in a curve's logarithm that is found by moving a sample, and not anew.
