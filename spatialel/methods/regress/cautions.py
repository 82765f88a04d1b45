"""What `regress` says about its terms, beside their intervals."""

import pandas as pd

from spatialel.core.notes import Note, Notes, Remedy, warning
from spatialel.core.phrases import p_phrase, percent
from spatialel.methods.regress.finding import rounded
from spatialel.methods.regress.scales import Scales

# The test by scale warns below the first p-value for the finding's term, which balances false
# alarms against misses on a map of 150 places. Other terms, up to `MOST_TESTED` in all, share the
# second. These are judgements.
SCALES_ALPHA, OTHERS_ALPHA, MOST_TESTED = 0.07, 0.01, 6
_SUPPOSED_NOISE = 0.1
_ON_SCALES = Remedy(
    "by_scale() of regress has both parts. If the noise is known, pass it as measurement_error.",
    "The Regression page charts both parts. If the noise is known, give it under its Options.",
)


def scales_warning(term: str, table: pd.DataFrame, level: float) -> Note:
    """For a term whose `table` by scale shows a difference."""
    estimate, lower, upper = rounded(table.loc["smooth"])
    return warning(
        "scales_differ",
        f"the slope of {term} differs between its broad and its fine variation "
        f"({p_phrase(table.at['difference', 'p_value'])}). Noise in {term}, a measure that is too "
        "coarse, or spillovers would do that, and would pull the local slope away from the whole "
        f"effect. The smooth part's slope, {estimate} ({percent(level)} interval {lower} to "
        f"{upper}), is less affected.",
        _ON_SCALES,
    )


def noise_cost_notes(scales: Scales, terms: list[str]) -> Notes:
    """What noise in each of `terms` would do to its slope."""
    costs = []
    for term in terms:
        # Past all of the slope, the data themselves rule out so much noise.
        if (lost := _SUPPOSED_NOISE * scales.attenuation(term)) < 1:
            costs.append(f"{term} by about {lost:.0%}")
    notes = Notes()
    if costs:
        notes.add(
            "noise_would_cost",
            f"If {_SUPPOSED_NOISE:.0%} of a regressor's variance is noise, its slope is too small: "
            f"that of {', that of '.join(costs)}.",
        )
    return notes
