"""The intervals that `regress` reports, before they are put into a result."""

from dataclasses import dataclass, replace

import pandas as pd

from spatialel.core.notes import Note
from spatialel.methods.regress.half_widths import widest_of_three
from spatialel.methods.regress.scales import Scales
from spatialel.methods.routine import Bounds
from spatialel.methods.scpc.inference import Calibration
from spatialel.methods.scpc.instruments import (
    AndersonRubin,
    Strength,
    not_on_strength,
    reduced_form,
    strength_notes,
)
from spatialel.model.fit import Fit
from spatialel.model.narrowing import narrowed
from spatialel.model.outcomes import Outcomes


@dataclass(frozen=True, eq=False)
class Reported:
    """The `bounds` for some outcomes that share a transformed `fit`, which is the first one's.

    `scales` holds the working model, if there is one. Where the `first_stage` is weak, `sets` stand
    in for the endogenous terms' intervals.
    """

    fit: Fit
    scpc: Calibration
    bounds: Bounds
    scales: Scales | None = None
    first_stage: Strength | None = None
    sets: AndersonRubin | None = None

    @property
    def terms(self) -> list[str]:
        return [self.fit.terms[k] for k in self.scpc.terms]

    @property
    def notes(self) -> list[Note]:
        """The fit's notes, and those on its instruments."""
        if self.first_stage is None:
            return list(self.fit.notes)
        if self.sets is None:
            return [*self.fit.notes, *strength_notes(self.first_stage)]
        return [*not_on_strength(self.fit.notes), *self.sets.notes(self.first_stage)]

    @property
    def identified(self) -> Fit:
        """`fit` without the terms that contrasts cannot tell from a constant."""
        if self.scales is None or self.fit.marginal:
            return self.fit
        return narrowed(self.fit, self.scales.contrasts.design.terms)

    def bounds_of(self, fit: Fit) -> Bounds:
        """The same kind of intervals, for another fit on the same transformed rows."""
        scpc = Calibration(fit, self.scpc.family.max_corr, self.scpc.guards)
        if self.scales is None:
            return scpc.intervals()
        return widest_of_three(self.scales.contrasts, scpc, Outcomes.own(fit))

    def with_first_stage(self) -> "Reported":
        """With the instruments' strength, and Anderson-Rubin sets if they are weak."""
        if self.fit.sample.instruments is None:
            return self
        form, scpc = reduced_form(self.fit), (self.scpc.family.max_corr, self.scpc.guards)
        strength = form.strength(*scpc)
        sets = AndersonRubin(form, (form.by_scpc(*scpc),)) if strength.weak else None
        return replace(self, first_stage=strength, sets=sets)

    def table(self, level: float) -> pd.DataFrame:
        table = self.bounds.table(self.terms, level).drop(columns="std_error", errors="ignore")
        return self.sets.in_table(table, level) if self.sets else table
