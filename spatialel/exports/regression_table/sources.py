"""What a table reads from the result behind each kind of interval, beyond its limits."""

import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.methods.compare.result import Comparison
from spatialel.methods.first_stages import first_stages, usual_f
from spatialel.methods.questions import Questions
from spatialel.results.base import Result
from spatialel.results.facts import HasFit
from spatialel.results.kinds import std_errors_of


def with_std_errors(rows: pd.DataFrame, result: Result, level: float) -> pd.DataFrame:
    """`rows` with each kind's own `p_value` and `std_error`, and whether that is `implied`."""
    rows = rows.assign(std_error=np.nan, implied=False)
    for key, own in rows.groupby("key", sort=False):
        if (source := _source(result, key)) is None:
            continue
        usual, asked = (source.readable_table(each).rename(index=str) for each in (LEVEL, level))
        if not usual.index.is_unique:
            continue
        errors = std_errors_of(usual)
        implied = errors.index[errors != usual.get("std_error", np.nan)]
        rows.loc[own.index, "std_error"] = own["term"].map(errors)
        rows.loc[own.index, "implied"] = own["term"].isin(implied)
        if "p_value" in asked:
            rows.loc[own.index, "p_value"] = own["term"].map(asked["p_value"])
    return rows


def more_statistics(result: Result) -> dict[str, float]:
    """The outcome's mean, and the F statistics of a single first stage."""
    own = result.results[result.preferred] if isinstance(result, Comparison) else result
    if not isinstance(own, HasFit) or not own.fit.slopes:
        return {}
    fit = own._in_levels() if isinstance(own, Questions) else own.fit
    if any(note.code == "transformed" for note in fit.notes):
        return {}
    found = {"Mean of outcome": float(np.average(fit.sample.outcome, weights=fit.sample.weights))}
    if isinstance(own, Questions) and len(stages := first_stages(fit)) == 1:
        found["First-stage F, usual"] = usual_f(*stages.values())
        found["First-stage F, spatial"] = own._robust_f()
    return found


def _source(result: Result, key: str) -> Result | None:
    if isinstance(result, Comparison):
        return result.results[key]
    beside = result if key == result.method else getattr(result, key, None)
    return beside if isinstance(beside, Result) else None
