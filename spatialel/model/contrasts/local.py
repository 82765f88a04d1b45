"""Local contrasts with estimated noise: the working model's whitening, at its likeliest noise."""

import numpy as np

from spatialel.core.notes import Note
from spatialel.core.phrases import number
from spatialel.model.contrasts.design import ContrastDesign
from spatialel.model.contrasts.working_model import repeating, spanning, working_model
from spatialel.model.fit import Fit
from spatialel.model.outcomes import Outcomes
from spatialel.numerics.sequential_field import NEIGHBORS
from spatialel.numerics.walks.sparse import SparseWalk


class LocalContrasts:
    """The working model on a design. Everything here serves any outcome."""

    def __init__(self, design: ContrastDesign) -> None:
        self.design = design
        self.model = working_model(design.locations, design.place_root)

    def noises(self, residuals: np.ndarray) -> np.ndarray:
        """τ by restricted maximum likelihood, for each column of residuals in levels."""
        design, grid = self.design, self.design.grid
        curve = self.model.reml(design.exogenous()[grid], residuals[grid], design.copies)
        return self.model.likeliest(np.array([point.deviance for point in curve]))

    def fit(self, noise: float, outcomes: Outcomes | None = None) -> tuple[Fit, Outcomes]:
        """`ContrastDesign.fit`, with the whitening at τ = `noise`."""

        def whiten(columns: np.ndarray) -> np.ndarray:
            if not repeating(self.design.grid.shape[1], self.design.dummies.shape[1]):
                return self.model.whiten(columns, noise)
            basis, mixing = spanning(columns)
            return self.model.whiten(basis, noise) @ mixing

        return self.design.fit(whiten, outcomes)

    def describe(self, noise: float) -> Note:
        """What the noise means for the comparison."""
        reach = f"{number(noise * self.model.scale, 3)} {self.design.locations.unit}"
        found = f"The errors fit a random walk plus as much noise as the walk gains over {reach}."
        if noise == self.model.noises[-1]:
            found = "The errors show no drift, so near and far places count alike, as in levels."
        if isinstance(self.model.walk, SparseWalk):
            found += f" The walk is approximated from {NEIGHBORS} neighbours of each place."
        return Note("local_contrasts", found)
