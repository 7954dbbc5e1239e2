"""The numeric bounds that the kernels, the Cython API and the facade share."""

# Total times between these keep the squares of times and of the scale finite.
LEAST_TOTAL, GREATEST_TOTAL = 1e-100, 1e100
# A known scale must be within this factor of the sample's own.
FARTHEST_SCALE = 1e20
# Beyond this range of j, s and beta the formulas cancel too much for double precision.
LEAST_PARAMETER, GREATEST_PARAMETER = 1e-3, 1e3
# NBRUL's measure vanishes as beta nears s, and only rounding error would be left.
LEAST_RATE_GAP = 0.005
# A term with a slower rate is a constant to double precision, and constants do not matter.
NEGLIGIBLE_RATE = 1e-30
# How far from a multiple a rounded time may be, in steps: files often keep only a few decimals.
GRID_SLACK = 0.02

TIE_FACTOR = tie_limit(1)
TOTAL_RANGE = (LEAST_TOTAL, GREATEST_TOTAL)
SCALE_RATIO_RANGE = (1 / FARTHEST_SCALE, FARTHEST_SCALE)
PARAMETER_RANGE = (LEAST_PARAMETER, GREATEST_PARAMETER)
RATE_GAP = LEAST_RATE_GAP
STEP_SLACK = GRID_SLACK
