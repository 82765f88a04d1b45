"""How SCPC's intervals change with `max_corr`, and how far each finding survives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spatialel.core import progress
from spatialel.core.errors import InputError
from spatialel.core.notes import Notes
from spatialel.core.phrases import percent
from spatialel.methods.scpc.inference import Calibration, Guards, interval_table
from spatialel.methods.scpc.instruments import AndersonRubin, ReducedForm
from spatialel.methods.scpc.value_sets import GAP_COLUMNS, rules_out_zero
from spatialel.model.fit import Fit

GRID = (0.003, 0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3)
# Weak correlation calls for dozens of components, too many to hold for more rows than this.
_WEAK_UP_TO = 100_000
_BISECTIONS = 4


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Intervals at `level` for a range of `max_corr`.

    Attributes
    ----------
    table : DataFrame
        A row for each `term` and `max_corr`, with `estimate`, `lower`, `upper`, `p_value`, `q`
        and `half_life`.
    largest : mapping
        For each term, the largest `max_corr` at which its interval still excludes zero, or None.
        The search moves up from the result's own value if that excludes zero, and down if not.
    """

    level: float
    table: pd.DataFrame
    largest: Mapping[str, float | None]

    @property
    def sentences(self) -> list[str]:
        """The finding for each term in plain words."""
        return self.notes.texts()

    @property
    def notes(self) -> Notes:
        notes = Notes()
        for term, largest in self.largest.items():
            tried = self.table.loc[self.table["term"] == term, "max_corr"]
            says = "includes zero even at" if largest is None else "excludes zero up to"
            start = f"The {percent(self.level)} interval for {term} {says}"
            end = f"{largest or tried.min():g}"
            end += ", the largest tried." if largest == tried.max() else "."
            notes.add("sensitivity", f"{start} an average correlation of {end}")
        return notes


def trace_intervals(
    fit: Fit,
    terms: Sequence[int],
    own: float,
    guards: Guards,
    level: float,
    form: ReducedForm | None = None,
) -> Sensitivity:
    """Run SCPC over `GRID` and the result's `own` max_corr, then narrow down each turning point.

    With a reduced `form`, endogenous terms get their Anderson-Rubin sets.
    """

    def rows_at(max_corr: float, chosen: Sequence[int]) -> pd.DataFrame:
        with progress.listening(None):
            found = Calibration(fit, max_corr, guards, chosen)
        table = interval_table(found.intervals(), [fit.terms[k] for k in chosen], level)
        if form is not None:
            table = AndersonRubin(form, (form.by_scpc(max_corr, guards),)).in_table(table, level)
        return table.reset_index(names="term").assign(
            max_corr=max_corr,
            q=found.components.q,
            half_life=found.family.half_life,
        )

    floor = 0.01 if len(fit.residuals) > _WEAK_UP_TO else 0
    grid, tables = sorted({own, *(value for value in GRID if value >= floor)}), []
    for done, max_corr in enumerate(grid):
        progress.report(done / (len(grid) + len(terms)), f"Trying max_corr = {max_corr:g}")
        try:
            tables.append(rows_at(max_corr, terms))
        except InputError:
            # Where locations repeat, the average correlation cannot be as low as this.
            continue
    coarse, largest = pd.concat(tables), {}
    for done, k in enumerate(terms, start=len(grid)):
        progress.report(done / (len(grid) + len(terms)), "Finding where significance ends")

        def is_clear(max_corr: float, k: int = k) -> bool:
            tables.append(rows_at(max_corr, [k]))
            return bool(rules_out_zero(tables[-1]).all())

        rows = coarse[coarse["term"] == fit.terms[k]].set_index("max_corr")
        largest[fit.terms[k]] = _turning_point(rules_out_zero(rows), own, is_clear)
    table = pd.concat(tables).sort_values("max_corr").set_index("term").loc[list(largest)]
    columns = ["max_corr", "estimate", "lower", "upper", "p_value", "q", "half_life"]
    columns += [] if form is None else list(GAP_COLUMNS)
    return Sensitivity(level, table[columns].reset_index(), largest)


def _turning_point(clear: pd.Series, own: float, test: Callable[[float], bool]) -> float | None:
    """The end of the run of `clear` values that holds `own`, or else of the last one before it."""
    failures = clear.index[~clear & (clear.index >= own)]
    passes = clear.index[clear & (clear.index < min(failures, default=np.inf))]
    if len(passes) == 0 or len(failures) == 0:
        return float(passes[-1]) if len(passes) else None
    low = float(passes[-1])
    high = float(clear.index[clear.index > low][0])
    for _ in range(_BISECTIONS):
        middle = float(f"{np.sqrt(low * high):.2g}")
        if not low < middle < high:
            break
        low, high = (middle, high) if test(middle) else (low, middle)
    return low
