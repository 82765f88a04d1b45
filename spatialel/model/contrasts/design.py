"""A regression with every variable transformed alike, period by period in a panel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import orth

from spatialel.core.errors import InputError
from spatialel.model.fit import Fit, fit_sample
from spatialel.model.formula.terms import Matrix
from spatialel.model.outcomes import Outcomes
from spatialel.model.sample import Sample
from spatialel.numerics.absorbing import FixedEffects

# The most dummies, and values in them, that are transformed as columns.
MAX_DUMMIES, MAX_DUMMY_VALUES = 500, 5_000_000

_ON_INSTRUMENTS = ("first_stage", "weak_instruments")

Transformation = Callable[[np.ndarray], np.ndarray]


class NoContrasts(InputError):
    """The model has nothing that a transform could estimate. The message says why."""


class Partialled(FixedEffects):
    """Transformed dummies, spanned by `basis`, beside any effects that stay dummies."""

    def __init__(self, basis: np.ndarray, others: FixedEffects | None) -> None:
        self.basis, self.others = basis, others
        self.rank = basis.shape[1] + (others.rank if others else 0)

    def remove(self, columns: np.ndarray) -> np.ndarray:
        columns = self.others.remove(columns) if self.others else columns
        return columns - self.basis @ (self.basis.T @ columns)


class ContrastDesign:
    """What a transform acts on. `grid` holds the rows of `levels`, shaped (places, periods).

    A cross-section has one period, and a place for each row. A transform removes whatever is
    constant within a period, and leaves place effects as they are. Other effects become columns.
    """

    def __init__(self, levels: Fit, grid: np.ndarray | None = None) -> None:
        sample = levels.sample
        if levels.model != "linear":
            raise NoContrasts(f"A {levels.model} model is not linear, so it cannot be differenced.")
        self.levels, self.grid = levels, np.arange(len(sample))[:, None] if grid is None else grid
        self.root = np.ones(len(sample)) if levels.root_weights is None else levels.root_weights
        if np.ptp(self.root[self.grid], axis=1).max() > 1e-12:
            raise NoContrasts(
                "The weights change over time, so the periods cannot be differenced alike."
            )
        whole = sample.locations
        self.locations = whole if grid is None else whole.at(whole.xy[grid[:, 0]])
        self.place_effects, self.dummies = self._effects(sample)
        columns = sample.regressors[:, [sample.terms.index(term) for term in levels.terms]]
        self.regressors = self._varying(Matrix(levels.terms, columns, {}))
        self.instruments = sample.instruments and self._varying(sample.instruments)
        if not self.regressors.names:
            raise NoContrasts(
                "A mean has no local contrast, nor has a term that is the same everywhere."
            )
        if np.linalg.svd(self._unit(self.regressors.values), compute_uv=False)[-1] < 1e-9:
            raise NoContrasts(
                "Some terms add up to a constant, which differencing removes. Keep the intercept."
            )

    @property
    def place_root(self) -> np.ndarray:
        return self.root[self.grid[:, 0]]

    @property
    def copies(self) -> int:
        """How many maps' worth of errors the periods hold."""
        return self.grid.shape[1] - len(self.place_effects)

    def apply(self, transformation: Transformation, columns: np.ndarray) -> np.ndarray:
        """`transformation`, which takes a row for each place, applied in every period."""
        stacked = columns[self.grid]
        done = np.empty_like(columns)
        done[self.grid] = transformation(stacked.reshape(len(stacked), -1)).reshape(stacked.shape)
        return done

    def exogenous(self) -> np.ndarray:
        """An orthonormal basis of what the likelihood of the errors is restricted by."""
        own = self.regressors
        if self.instruments:
            shared = [name in self.instruments.names for name in own.names]
            own = own._replace(values=own.values[:, shared])
        return self._span(np.hstack([self._unit(own.values), self._within(self.dummies)]))

    def fit(
        self, transformation: Transformation, outcomes: Outcomes | None = None
    ) -> tuple[Fit, Outcomes]:
        """The regression on transformed variables, at the original locations.

        The `outcomes` in levels are by default the model's own. They come back transformed and
        fitted, and the fit is that of the first.
        """
        levels, given = self.levels, self.instruments or self.regressors
        outcomes = outcomes or Outcomes.own(levels)
        # Transforming residuals keeps an approximate transform from blurring a close fit.
        slopes = outcomes.estimates(self.regressors.names)
        rest = self._centred(outcomes.values * self.root[:, None]) - self.regressors.values @ slopes
        parts = [
            rest,
            self.regressors.values,
            self.dummies,
            *([given.values] if self.instruments else []),
        ]
        ends = np.cumsum([part.shape[1] for part in parts])[:-1]
        rest, regressors, dummies, *instruments = np.hsplit(
            self.apply(transformation, np.hstack(parts)), ends
        )
        basis = self._span(self._within(dummies))

        def partialled(columns: np.ndarray) -> np.ndarray:
            return columns - basis @ (basis.T @ columns)

        values = partialled(rest + regressors @ slopes)
        transformed = replace(
            levels.sample,
            outcome=values[:, 0],
            terms=self.regressors.names,
            regressors=partialled(regressors),
            effects=self.place_effects,
            instruments=given._replace(values=partialled(instruments[0])) if instruments else None,
            trends=(),
            weights=None,
        )
        fit = fit_sample(transformed)
        notes = [note for note in levels.notes if note.code not in _ON_INSTRUMENTS]
        notes += [note for note in fit.notes if note.code in _ON_INSTRUMENTS]
        fit = replace(
            fit,
            clusters=levels.clusters,
            cluster_name=levels.cluster_name,
            notes=tuple(notes),
            effects=Partialled(basis, fit.effects) if basis.size else fit.effects,
            level_residuals=self._left_by(outcomes.values[:, 0], fit.coefficients),
        )
        return fit, Outcomes.refitted(fit, values) if len(outcomes) > 1 else Outcomes.own(fit)

    def _left_by(self, outcome: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """The residuals in levels at these slopes, with the other terms and effects refitted."""
        levels = self.levels
        kept = np.isin(levels.sample.terms, self.regressors.names)
        left = outcome - levels.sample.regressors[:, kept] @ slopes
        left = left * self.root
        left = left if levels.effects is None else levels.effects.remove(left)
        others = self._span(levels.regressors[:, ~kept] / _lengths(levels.regressors[:, ~kept]))
        return (left - others @ (others.T @ left)) / self.root

    def _effects(self, sample: Sample) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
        """The place effects if there are any, and the centred dummies of the other effects."""
        places, periods = self.grid.shape
        effects = [codes for codes in sample.effects if np.ptp(codes[self.grid], axis=0).any()]
        lasting = [periods > 1 and not np.ptp(codes[self.grid], axis=1).any() for codes in effects]
        own = [
            c for c, same in zip(effects, lasting, strict=True) if same and c.max() + 1 == places
        ]
        if own:
            effects = [codes for codes, same in zip(effects, lasting, strict=True) if not same]
        count = sum(int(codes.max()) + 1 for codes in [*effects, *(c for c, _ in sample.trends)])
        if count > MAX_DUMMIES or count * self.grid.size > MAX_DUMMY_VALUES:
            raise NoContrasts(
                f"There are too many fixed effects to difference ({count:,}). They already confine "
                "each comparison to its own group."
            )
        dummies = [codes[:, None] == np.arange(codes.max() + 1) for codes in effects]
        dummies += [(c[:, None] == np.arange(c.max() + 1)) * v[:, None] for c, v in sample.trends]
        columns = np.hstack([np.empty((self.grid.size, 0)), *dummies]) * self.root[:, None]
        return tuple(own[:1]), self._centred(columns)

    def _varying(self, matrix: Matrix) -> Matrix:
        """The columns that differ between places, weighted and centred within each period."""
        kept = np.ptp(matrix.values[self.grid], axis=0).any(axis=0)
        names = tuple(name for name, keep in zip(matrix.names, kept, strict=True) if keep)
        return Matrix(names, self._centred(matrix.values[:, kept] * self.root[:, None]), {})

    def _centred(self, columns: np.ndarray) -> np.ndarray:
        unit = self.place_root[:, None] / np.linalg.norm(self.place_root)
        return self.apply(lambda values: values - unit * (unit.T @ values), columns)

    def _within(self, columns: np.ndarray) -> np.ndarray:
        """Less the place effects, if the model has them."""
        if not self.place_effects:
            return columns
        return (
            columns
            - columns[self.grid].mean(axis=1)[np.argsort(self.grid, None) // self.grid.shape[1]]
        )

    def _unit(self, columns: np.ndarray) -> np.ndarray:
        return self._within(columns / _lengths(columns))

    @staticmethod
    def _span(columns: np.ndarray) -> np.ndarray:
        return orth(columns, rcond=1e-9) if columns.size else columns


def _lengths(columns: np.ndarray) -> np.ndarray:
    return np.linalg.norm(columns, axis=0)


def design_of(levels: Fit) -> ContrastDesign:
    """The design of a cross-section, or of a balanced panel."""
    panel = levels.sample.panel
    if panel is None or not panel.repeated:
        return ContrastDesign(levels)
    if not panel.balanced:
        raise NoContrasts(
            "The panel is not balanced, so its periods cannot be differenced alike. Keep the "
            "places that have one row in every period to use contrasts."
        )
    return ContrastDesign(
        levels, np.lexsort((panel.periods, panel.places)).reshape(panel.place_count, -1)
    )
