"""Many outcomes on one design, so that a simulation runs the code that a user's call runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialel.model.fit import Fit


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Each array has a column for each outcome.

    `values` and `residuals` have a row for each of the sample's, and the residuals are weighted as
    `Fit.residuals` are. `coefficients` has a row for each of the `terms`.
    """

    terms: tuple[str, ...]
    values: np.ndarray
    coefficients: np.ndarray
    residuals: np.ndarray

    @classmethod
    def own(cls, fit: Fit) -> "Outcomes":
        """The case of one: the outcome that was fitted."""
        arrays = fit.sample.outcome, fit.coefficients, fit.residuals
        return cls(fit.terms, *(array[:, None] for array in arrays))

    @classmethod
    def refitted(cls, fit: Fit, values: np.ndarray) -> "Outcomes":
        """Other outcomes of a linear model."""
        return cls(fit.terms, values, *fit.refit(values))

    def __len__(self) -> int:
        return self.values.shape[1]

    def estimates(self, terms: Sequence[str]) -> np.ndarray:
        """The coefficients of these terms, shaped (terms, outcomes)."""
        return self.coefficients[[self.terms.index(term) for term in terms]]

    def only(self, chosen: np.ndarray) -> "Outcomes":
        """Some of the outcomes."""
        arrays = self.values, self.coefficients, self.residuals
        return Outcomes(self.terms, *(array[:, chosen] for array in arrays))
