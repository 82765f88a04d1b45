"""The defaults that the library, the command and the app share."""

LEVEL = 0.95
# The largest average pairwise correlation guarded against: Müller and Watson's (2022) choice.
MAX_CORR = 0.03
REPLICATIONS = 500
SAR_RHO = 0.8
MIN_REGION_ROWS = 15
NEAREST = 6
# Losing this share of the rows is a warning. A judgement: ordinary gaps cost well under it.
MUCH_LOST = 0.2
