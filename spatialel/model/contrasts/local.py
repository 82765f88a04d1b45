"""Local contrasts with estimated noise: the working model's whitening, at its likeliest noise."""

from functools import partial

import numpy as np

from spatialel.core.notes import Note, Notes
from spatialel.model.contrasts.design import ContrastDesign
from spatialel.model.contrasts.projection import Projection
from spatialel.model.contrasts.working_model import (
    WorkingModel,
    likeliest,
    repeating,
    spanning,
    working_model,
)
from spatialel.model.fit import Fit
from spatialel.model.outcomes import Outcomes
from spatialel.numerics.sequential_field import NEIGHBORS
from spatialel.numerics.walks.sparse import SparseWalk

# Weights are divided by the whitening's own in full from this coefficient of variation on, and in
# part below it, so that nearly equal weights give nearly the unweighted fit. It is a judgement.
_UNEVEN_WEIGHTS = 0.5
# The drift is called strong where the noise is under this share of the whitened variance.
_LITTLE_NOISE = 0.5


class LocalContrasts:
    """The working model on a design. Everything here serves any outcome."""

    def __init__(self, design: ContrastDesign) -> None:
        self.design = design
        self.model = working_model(design.locations, design.place_root)
        self.projection = Projection(design, self.model)

    def noises(self, residuals: np.ndarray) -> np.ndarray:
        """τ by REML, for each column of residuals in levels, times the design's root."""
        design, cells = self.design, self.design.cells
        if not design.explicit:
            return likeliest(*self.projection.reml(design.exogenous(), residuals))
        regressors, outcomes = (cells.orthonormal_sums(a) for a in (design.exogenous(), residuals))
        curve = self.model.reml(regressors, outcomes, design.copies)
        return likeliest(self.model.noises, np.array([point.deviance for point in curve]))

    def whiten(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """H times rows, once the empty cells and any effects that are no columns are removed."""
        padded = self.projection.remove(self.projection.start(columns), noise)
        return self.design.cells.unpad(self._root_times(padded, noise))

    def transposed_whiten(self, columns: np.ndarray, noise: float) -> np.ndarray:
        """The transpose of `whiten`, for columns that have no part along the place effects."""
        design, cells = self.design, self.design.cells
        padded = self._root_times(cells.pad(columns, transposed=True), noise)
        rows = cells.unpad(self.projection.remove(padded, noise, transposed=True), transposed=True)
        return rows if design.explicit else design.all_effects.remove(rows)

    def fit(self, noise: float, outcomes: Outcomes | None = None) -> tuple[Fit, Outcomes]:
        """`ContrastDesign.fit`, with the whitening at τ = `noise`."""
        design = self.design

        def of_dummies(columns: np.ndarray) -> np.ndarray:
            return design.cells.unpad(self._root_times(design.cells.pad(columns), noise))

        weights = row_weights(design, self.model, noise)
        whiten = partial(self.whiten, noise=noise)
        return design.fit(whiten, outcomes, weights, None if design.explicit else of_dummies)

    def describe(self, noise: float) -> Notes:
        """What the noise means for the comparison, and what became of an uneven panel."""
        if noise == self.model.noises[-1]:
            found = "The errors show no drift, so near and far places count alike, as in levels."
        elif noise * self.model.precision_diagonal(noise).mean() < _LITTLE_NOISE:
            found = "The errors drift strongly, so near places count most."
        else:
            found = "The errors drift, so near places count more than far ones."
        if isinstance(self.model.walk, SparseWalk):
            found += f" The drift is approximated from {NEIGHBORS} neighbours of each place."
        notes, cells = Notes([Note("local_contrasts", found)]), self.design.cells
        if cells.empty:
            notes.add(
                "cells_missing",
                f"{cells.empty:,} of the panel's {cells.size:,} cells of place and period have no "
                "row. In each period, only the places that were seen are compared.",
            )
        if cells.surplus:
            notes.add(
                "cells_shared",
                "Rows of one place and period are compared with each other, and their mean with "
                "nearby places.",
            )
        return notes

    def _root_times(self, padded: np.ndarray, noise: float) -> np.ndarray:
        """H times padded columns."""

        def whiten(columns: np.ndarray) -> np.ndarray:
            periods = self.design.cells.shape[1]
            if not repeating(periods, min(self.design.dummies.shape[1], padded.shape[1])):
                return self.model.whiten(columns, noise)
            basis, mixing = spanning(columns)
            return self.model.whiten(basis, noise) @ mixing

        white = padded / np.sqrt(noise)
        white[: self.design.cells.size] = self.design.on_grid(whiten, padded)
        return white


def row_precisions(design: ContrastDesign, model: WorkingModel, noise: float) -> np.ndarray:
    """hᵢ = (H'H)ᵢᵢ for each row: how much the whitening magnifies a variance that is its own."""
    cells = design.cells
    of_cell = model.precision_diagonal(noise)[cells.places]
    if not cells.surplus:
        return of_cell
    shares = cells.root**2 / cells.totals[cells.cell_of]
    return shares * of_cell + (1 - shares) / noise


def row_weights(design: ContrastDesign, model: WorkingModel, noise: float) -> np.ndarray | None:
    """wᵢ / hᵢ for the whitened rows, so that row i counts in a slope as it does in levels."""
    if (weights := design.weights) is None:
        return None
    power = min(weights.std() / weights.mean() / _UNEVEN_WEIGHTS, 1)
    return weights / row_precisions(design, model, noise) ** power
