"""The result of `sar_el` with a kernel smoother, in either form."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spatialel.core import cache
from spatialel.core.errors import InputError, check_fraction
from spatialel.core.notes import Note, Notes
from spatialel.core.phrases import percent
from spatialel.methods.sar_el.bands import CALIBRATED_LEVELS, Band, CorrectedBand
from spatialel.methods.sar_el.bandwidth import criterion_table
from spatialel.methods.sar_el.curve import curve_at, estimates_at
from spatialel.methods.sar_el.result import SarELResult
from spatialel.methods.sar_el.selection import resample_selection


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KernelResult(SarELResult):
    """m is one smooth function of up to three covariates."""

    band: Band

    @property
    def held(self) -> str:
        return "the other covariates at their medians" if len(self.covariates) > 1 else ""

    def bandwidths(self) -> pd.DataFrame:
        """Each candidate bandwidth's `criterion`, and the curve's effective `parameters`."""
        design = self.band.design
        outcome = (self.sample.outcome[design.order] - self.centre) / self.outcome_scale
        table = self._remembered(
            "criterion", lambda: criterion_table(design, outcome, self.outcome_scale)
        )
        return table.copy()

    def _along(self, name: str, level: float, simultaneous: bool) -> pd.DataFrame:
        grid = self.band.design.covariates.grid(name)
        inside = ~self._unsupported(grid)
        if not inside.any():
            return self._curve(grid[:1], level, simultaneous).iloc[:0]
        return self._curve(grid[inside], level, simultaneous)

    def _unsupported(self, points: np.ndarray) -> np.ndarray:
        return self.band.design.covariates.unsupported(points, self.band.bandwidth)

    def _residuals(self) -> tuple[pd.DataFrame, np.ndarray]:
        fitted = estimates_at(self.band, self.band.design.covariates.scaled)[0]
        return self.sample.data, self.sample.outcome - self.centre - self.outcome_scale * fitted

    def _limit_notes(self, level: float) -> list[Note]:
        notes = Notes(super()._limit_notes(level))
        if self.settings["corrected"] and level > CALIBRATED_LEVELS[1]:
            notes.add(
                "level_extrapolated",
                "The resampled maps calibrate the curve's limits up to "
                f"{percent(CALIBRATED_LEVELS[1])}; at {percent(level)} they are extrapolated.",
            )
        return notes

    def _at_points(self, points: np.ndarray, level: float, simultaneous: bool) -> dict[str, Any]:
        return self._limits(self.band.design.covariates.scale(points), level, simultaneous)

    def _at_rows(self, level: float, simultaneous: bool) -> dict[str, Any]:
        return self._limits(self.band.design.covariates.scaled, level, simultaneous)

    def _limits(self, scaled: np.ndarray, level: float, simultaneous: bool) -> dict[str, Any]:
        # A threshold will need the band as well, and both come from the same work.
        banded = simultaneous or self.threshold is not None
        key = (cache.digest(scaled), check_fraction("level", level), banded)
        widening = self._selection_factor(level) if simultaneous else None
        curve = self._remembered(key, lambda: curve_at(self.band, scaled, level, banded))
        limits = self.centre + self.outcome_scale * curve.limits(widening)
        return dict(zip(("estimate", "lower", "upper"), limits, strict=True))

    def _selection_factor(self, level: float) -> float:
        """How many times wider a simultaneous band is because the data chose its bandwidth."""
        if not isinstance(band := self.band, CorrectedBand):
            raise InputError(
                "The published form has only pointwise intervals. For a simultaneous band or "
                "confidence regions use the corrected form, which is the default."
            )
        if self.settings["bandwidth_rule"] == "given":
            return 1.0
        return self._remembered("selection", lambda: resample_selection(band)).factor(level)
