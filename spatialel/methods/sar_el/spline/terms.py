"""The additive model's columns: which terms bend, which are straight, and the surface."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr
from scipy.spatial import KDTree

from spatialel.core.errors import InputError, check_choice, counted, listing
from spatialel.core.notes import Remedy
from spatialel.methods.sar_el.covariates import GRID_POINTS, Covariates, coordinates_of
from spatialel.methods.sar_el.design import spread_out
from spatialel.model.least_squares import checked_qr, within
from spatialel.model.sample import Sample
from spatialel.numerics.sar.splines import Axis, CubicSpline, ThinPlate, middle_of

MAX_CURVES = 12
# Straight terms and fixed effects are dense columns, since the filter mixes their groups.
MAX_STRAIGHT = 300
# The next two are judgements: the distinct values that a curve needs, and a surface's knots.
LEAST_VALUES = 7
MAX_SURFACE_KNOTS = 60
_LEAST_DEGREES = 8
# Past this ratio of the whole range to its middle, cross-products lose the bends in rounding.
_FARTHEST = 3000
# The share of the rows that a drawn curve may leave out at each end.
_TAIL = 0.01
SURFACE = "the surface"


class Smooth(NamedTuple):
    """A curve or the surface. It reads the covariates `inputs`, and has the columns of Z at
    `straight` and at `bends`."""

    name: str
    spline: CubicSpline | ThinPlate
    inputs: slice
    straight: slice
    bends: slice


@dataclass(frozen=True, eq=False)
class Terms:
    """Z has the intercept, the `controls`, the smooths' straight parts, the effects, and the bends.

    `columns` is Z in the sample's order. Every column but the first has had `means` taken off and
    is divided by `scales`, so a zero stands for a term's average over the rows.
    """

    covariates: Covariates
    smooths: tuple[Smooth, ...]
    controls: tuple[str, ...]
    columns: np.ndarray
    means: np.ndarray
    scales: np.ndarray

    @property
    def curves(self) -> tuple[str, ...]:
        return tuple(s.name for s in self.smooths if isinstance(s.spline, CubicSpline))

    @property
    def surface(self) -> Smooth | None:
        return self.smooths[-1] if isinstance(self.smooths[-1].spline, ThinPlate) else None

    def position(self, name: str) -> int:
        """That of the smooth which reads the covariate `name`."""
        return min(self.covariates.names.index(name), len(self.smooths) - 1)

    def values(self, name: str) -> np.ndarray:
        return self.covariates.values[:, self.covariates.names.index(name)]

    def axis(self, name: str) -> Axis:
        spline = self.smooths[self.position(name)].spline
        return spline.axis if isinstance(spline, CubicSpline) else Axis()

    def grid(self, name: str) -> np.ndarray:
        """Values across the middle 98% or more of one covariate."""
        ordered = np.sort(self.values(name))
        cut = int(_TAIL * len(ordered))
        low, high = ordered[[cut, -1 - cut] if ordered[cut] < ordered[-1 - cut] else [0, -1]]
        return self.axis(name).evenly(low, high, GRID_POINTS)

    def points_along(self, name: str, values: np.ndarray) -> np.ndarray:
        """Points with these `values` of one covariate, and the others at their medians."""
        points = np.tile(np.median(self.covariates.values, axis=0), (len(values), 1))
        points[:, self.covariates.names.index(name)] = values
        return points

    def rows_along(self, name: str, values: np.ndarray) -> np.ndarray:
        """Rows of Z at these `values` of one covariate, with every other term at its average."""
        return self.rows_at(self.points_along(name, values), [self.smooths[self.position(name)]])

    def rows_at(self, points: np.ndarray, smooths: Sequence[Smooth] | None = None) -> np.ndarray:
        """Rows of Z at (points, covariates), with all but the `smooths` at their average."""
        rows, points = np.tile(self.means, (len(points), 1)), self.covariates.unwrapped(points)
        rows[:, 0] = 1
        for smooth in smooths or self.smooths:
            parts = smooth.spline.columns(points[:, smooth.inputs])
            rows[:, smooth.straight], rows[:, smooth.bends] = parts
        return (rows - self.means) / self.scales

    def unsupported(self, points: np.ndarray) -> np.ndarray:
        """Which points lie beyond a covariate's range, or away from the rows' locations."""
        outside = (np.abs(self.covariates.scale(points) - 0.5) > 0.5 + 1e-9).any(axis=1)
        if self.surface is None:
            return outside
        return outside | self._map.unsupported(points[:, -2:], self.knot_spacing)

    @cached_property
    def knot_spacing(self) -> float:
        """How far a row can be from a knot of the surface, as a share of the map."""
        scaled = self._map.scaled
        knots = scaled[spread_out(scaled, _knot_count(len(scaled)), 1e-6)]
        return max(float(KDTree(knots).query(scaled)[0].max()), 0.02)

    @cached_property
    def _map(self) -> Covariates:
        given = self.covariates
        return Covariates(given.names[-2:], given.values[:, -2:], given.wrapped)


def curved_terms(sample: Sample) -> list[str]:
    """The terms that can bend: no product or dummy, and none of a set such as x and x²."""
    varied = {
        name: [piece.variables for piece in sample.pieces[name]]
        for name, values in zip(sample.terms, sample.regressors.T, strict=True)
        if len(np.unique(values)) >= LEAST_VALUES
    }
    sources = list(varied.values())
    return [name for name, own in varied.items() if len(own) == 1 and sources.count(own) == 1]


def smooth_covariates(
    sample: Sample, linear: Sequence[str], coordinates: bool, principal_axes: bool
) -> Covariates:
    """The `curved_terms` that are not to stay `linear`, and then any coordinates."""
    given = dict(zip(sample.terms, sample.regressors.T, strict=True))
    given.pop("Intercept", None)
    for name in linear:
        check_choice("A linear term", name, [*given, *sample.categorical])
    columns = {name: given[name] for name in curved_terms(sample) if name not in linear}
    if len(columns) > MAX_CURVES:
        raise InputError(
            f"The spline takes at most {MAX_CURVES} curves, and there are {len(columns)}.",
            Remedy(
                "Drop some, or name them in linear=.",
                "Drop some, or list them under Keep straight.",
            ),
        )
    wrapped = False
    if coordinates:
        places, wrapped = coordinates_of(sample, principal_axes)
        if np.linalg.matrix_rank(np.cov(list(places.values())), rtol=1e-13) < 2:
            raise InputError("The locations lie on one line, so there is no surface to fit.")
        columns |= places
    if not columns:
        raise InputError(
            f"The spline needs a numeric covariate with {LEAST_VALUES} or more distinct values, "
            "which is not kept straight.",
            Remedy(
                "Add one, or a surface with coordinates=True. For straight terms alone, use "
                'spatial_model(kind="error").',
                "Add one, or add the coordinates. For straight terms alone, use Spillovers.",
            ),
        )
    return Covariates(tuple(columns), np.column_stack(list(columns.values())), wrapped)


def build_terms(
    sample: Sample, covariates: Covariates, coordinates: bool, order: np.ndarray
) -> Terms:
    """Z, checked. The surface's knots are picked in `order`, and so not in the file's."""
    n, values = len(sample), covariates.values
    count = len(covariates.names) - 2 * coordinates
    splines: list[tuple[str, CubicSpline | ThinPlate, slice]] = [
        (name, _curve(name, values[:, k]), slice(k, k + 1))
        for k, name in enumerate(covariates.names[:count])
    ]
    if coordinates:
        geographic = covariates.names[-1] == "latitude"
        splines.append((SURFACE, _surface(values[order, -2:], geographic), slice(count, None)))
    controls = tuple(t for t in sample.terms if t not in ("Intercept", *covariates.names))
    if clash := {"rho", "sigma2"} & set(controls):
        raise InputError(f"The term {min(clash)!r} has a parameter's name. Rename its column.")
    parts = [spline.columns(values[:, inputs]) for _, spline, inputs in splines]
    given = sample.regressors[:, [sample.terms.index(term) for term in controls]]
    named = np.hstack([given, *(straight for straight, _ in parts)])
    effects = _effect_columns(sample, named, (*controls, *covariates.names))
    columns = np.hstack([np.ones((n, 1)), named, effects, *(bends for _, bends in parts)])
    means, scales = np.r_[0, columns[:, 1:].mean(axis=0)], np.r_[1, columns[:, 1:].std(axis=0)]
    smooths, first, start = [], 1 + len(controls), 1 + named.shape[1] + effects.shape[1]
    for spline, (straight, bends) in zip(splines, parts, strict=True):
        own = slice(first, first + straight.shape[1]), slice(start, start + bends.shape[1])
        smooths.append(Smooth(*spline, *own))
        first, start = own[0].stop, own[1].stop
        # One scale for a whole block, which keeps its penalty a sum of squares.
        scales[own[1]] = scales[own[1]].max()
    return Terms(covariates, tuple(smooths), controls, (columns - means) / scales, means, scales)


def _curve(name: str, values: np.ndarray) -> CubicSpline:
    if np.ptp(values) > _FARTHEST * np.ptp(middle_of(np.unique(values))):
        raise InputError(
            f"A few values of {name!r} lie thousands of times as far out as the rest (it runs from "
            f"{values.min():g} to {values.max():g}). Check for a code that stands for a missing "
            "value, or take its logarithm."
        )
    return CubicSpline.through(values)


def _knot_count(n: int) -> int:
    return min(MAX_SURFACE_KNOTS, max(n // 4, 6))


def _surface(points: np.ndarray, geographic: bool) -> ThinPlate:
    aspect = max(float(np.cos(np.radians(points[:, 1].mean()))), 0.05) if geographic else 1.0
    plane = points * [aspect, 1]
    picked = spread_out(plane, _knot_count(len(points)), 1e-4 * np.ptp(plane, axis=0).max())
    if len(picked) < 5:
        raise InputError("A surface needs rows at five or more places. Leave out the coordinates.")
    return ThinPlate.on(points[picked], aspect)


def _effect_columns(sample: Sample, named: np.ndarray, names: tuple[str, ...]) -> np.ndarray:
    """A basis of the fixed effects less the constant, after checking the `named` columns."""
    n, effects = len(sample), sample.fixed_effects()
    absorbed = 1 if effects is None else effects.rank
    if (total := absorbed + len(names)) > min(MAX_STRAIGHT, n - _LEAST_DEGREES):
        raise InputError(
            f"With {counted(n, 'row')} the spline takes at most "
            f"{min(MAX_STRAIGHT, n - _LEAST_DEGREES)} terms and fixed effects, and there are "
            f"{total:,}. Use fewer terms, or effects for larger groups."
        )
    if constant := [name for name, v in zip(names, named.T, strict=True) if np.ptp(v) == 0]:
        raise InputError(
            f"The regressor {listing(constant)} is constant in the rows used. Drop it."
        )
    centred = named - named.mean(axis=0)
    left = within(centred, names, None, effects)
    triangle = checked_qr(left, names, 0 if effects is None else absorbed)[1]
    # The fit works with cross-products, which lose twice the digits that the check above allows.
    if (new := np.abs(triangle.diagonal()) / np.linalg.norm(centred, axis=0)).min() < 1e-5:
        raise InputError(
            f"The regressor {names[new.argmin()]!r} is all but a combination of the other terms. "
            "Drop it."
        )
    if effects is None:
        return np.empty((n, 0))
    dummies = effects.columns.toarray()
    return qr(dummies - dummies.mean(axis=0), mode="economic", pivoting=True)[0][:, : absorbed - 1]
