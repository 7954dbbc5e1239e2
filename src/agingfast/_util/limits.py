"""The most work that a call takes on. Anything larger is refused before it starts."""

# Steps of a sum that grows faster than n, replicates counted: up to a few minutes.
MAX_STEPS = 2e10
# Simulated lifetimes in one call: about an hour on one thread, and far less on a cluster.
MAX_DRAWS = 1e12
# Rows held in memory for one simulated or expanded sample.
MAX_ROWS = 5e7
# Coefficients of covariates. Each pass over the rows is quadratic in them.
MAX_COVARIATES = 100
# Strata that are too small to bin need sums for each coefficient at each age of failure.
MAX_AGES_TIMES_COEFFICIENTS = 1e8
MAX_RESAMPLES = 10**9
# A screen holds every test's replicates at once.
MAX_SCREEN_RESAMPLES = 10**6
# The exact recurrence is quadratic; "auto" uses it up to the first size.
EXACT_AUTO_SIZE = 10_000
EXACT_MAX_SIZE = 200_000
