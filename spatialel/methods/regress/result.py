"""The result of `regress`."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from spatialel.core.defaults import LEVEL
from spatialel.core.errors import listing
from spatialel.core.notes import Note
from spatialel.methods.persistence.result import Persistence
from spatialel.methods.regress.reported import Reported
from spatialel.methods.scpc.instruments import citing
from spatialel.methods.scpc.result import SCPCResult, scpc_finding
from spatialel.methods.scpc.value_sets import (
    GAP_COLUMNS,
    rules_out_zero,
    set_finding,
    set_phrase,
    shape_notes,
)
from spatialel.model.fit import Fit
from spatialel.results.base import Column, shapes_with
from spatialel.results.citations import CONDITIONAL_SCPC, SCPC, Credit
from spatialel.results.facts import ModelFacts, facts_of_fit
from spatialel.results.kinds import INTERVAL_COLUMNS, Regression
from spatialel.results.phrases import rows_of

_BESIDE = {f"levels_{name}": name for name in ("estimate", "lower", "upper")}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class RegressResult(Regression):
    """The interval to report, and beside it `levels_estimate`, `levels_lower` and `levels_upper`.

    With weak instruments the table has `gap_lower` and `gap_upper` too, as `SCPCResult`'s does.

    Attributes
    ----------
    levels : SCPCResult
        The regression without the transform, with every guard on.
    persistence : Persistence or None
        The unit-root tests for its errors, unless the residuals hold too few patterns.
    """

    method = "regress"
    title = "Regression"
    columns = INTERVAL_COLUMNS | {
        "levels_estimate": Column("In levels", "estimate"),
        "levels_lower": Column("In levels, lower", "limit"),
        "levels_upper": Column("In levels, upper", "limit"),
        **GAP_COLUMNS,
    }

    reported: Reported
    levels: SCPCResult
    persistence: Persistence | None

    @property
    def fit(self) -> Fit:
        """The model as it was written, in levels."""
        return self.levels.fit

    @property
    def differenced(self) -> bool:
        return self.settings["contrasts"] is not None

    def summary(self, level: float = LEVEL) -> str:
        return self.summary_of(None, level)

    def summary_of(self, term: str | None, level: float = LEVEL) -> str:
        table = rows_of(self.frame(level), term)
        if not self.differenced:
            return scpc_finding(self.fit, table, level)
        finding = set_finding(table, level, opening="Comparing nearby places")
        levels = self.levels.frame(level).loc[table.index]
        if len(table) > 1:
            clear = int(rules_out_zero(levels).sum())
            return f"{finding} In levels, {clear or 'none'} of them can be told from zero."
        return f"{finding} In levels it {set_phrase(levels.iloc[0], level)}"

    def advice(self, level: float = LEVEL) -> list[str]:
        """What each of the two results answers."""
        if not self.differenced:
            return []
        outcome = self.fit.sample.outcome_name
        return [
            f"Report the first interval: it says how {outcome} differs between nearby places that "
            "differ in the term, and holds even if both drift across the map.",
            "The result in levels also compares distant places, so it can be spurious when the "
            "errors drift. The two agree if the effect is the same at every scale.",
        ]

    def model_facts(self) -> ModelFacts:
        facts = replace(facts_of_fit(self.fit), interval="Recommended")
        if not self.differenced:
            return facts
        in_levels = {f"{name} in levels": value for name, value in facts.statistics.items()}
        return replace(facts, transform=self.settings["contrasts"], statistics=in_levels)

    def credit(self) -> Credit:
        if not self.differenced:
            return self.levels.credit()
        credit = Credit((SCPC, CONDITIONAL_SCPC)).after(self.settings["contrasts"])
        return citing(credit, self.reported.sets or self.levels.sets)

    def readable_table(self, level: float = LEVEL) -> pd.DataFrame:
        """The table, less the columns in levels where they only repeat the interval."""
        return self.frame(level).drop(columns=[] if self.differenced else list(_BESIDE))

    def mapped(self, level: float = LEVEL) -> gpd.GeoDataFrame:
        columns = {"outcome": self.fit.sample.outcome, "residual": self.fit.plain_residuals}
        if self.differenced:
            columns["local_residual"] = self.reported.fit.residuals
        return shapes_with(self.fit.sample.data, columns)

    def _residuals(self) -> tuple[pd.DataFrame, np.ndarray]:
        return self.fit.sample.data, self.reported.fit.outcome_residuals

    def _table(self, level: float) -> pd.DataFrame:
        levels = self.levels.frame(level)
        return self.reported.table(level).assign(
            **{new: levels[old] for new, old in _BESIDE.items()}
        )

    def _limit_notes(self, level: float) -> list[Note]:
        table = self.frame(level)
        notes = shape_notes(table, level, super()._limit_notes(level))
        widest = np.maximum(
            table["upper"] - table["lower"], table["levels_upper"] - table["levels_lower"]
        )
        if len(
            apart := table.index[(table["estimate"] - table["levels_estimate"]).abs() > widest / 2]
        ):
            notes.add(
                "scales_differ",
                f"For {listing(apart)} the two slopes differ by much. The one in levels may be "
                "spurious; or noise in the regressor, or spillovers, may pull the local one away.",
            )
        return notes

    def _printed_table(self, level: float) -> pd.DataFrame:
        return self.readable_table(level)

    def _more_text(self, level: float) -> list[str]:
        return [" ".join(self.advice(level))] if self.differenced else []

    def _more_json(self, level: float) -> dict[str, Any]:
        tests, strength, sets = self.persistence, self.reported.first_stage, self.reported.sets
        return {
            **({"first_stage": strength._asdict()} if strength else {}),
            **({"anderson_rubin": sets.to_dict(level)} if sets else {}),
            "levels": self.levels.frame(level).reset_index().to_dict("records"),
            "persistence": tests and tests.verdicts(level),
            "advice": self.advice(level),
        }
