"""Profile EL: how far ℓ must rise for some functions of θ to take given values."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spatialel.core.errors import ConvergenceError, InputError, listing
from spatialel.methods.block_el.estimates.quantiles import Quantiles
from spatialel.methods.block_el.likelihood import Likelihood, Point
from spatialel.methods.functions import Function, Restriction
from spatialel.numerics.intervals import first_crossing

# A side that is still open this many Wald half-widths out counts as unbounded.
_REACH = 1000.0
_ATTEMPTS = 5
Path = list[tuple[np.ndarray, Point]]


@dataclass(frozen=True, eq=False)
class Profile:
    """ℓ minimised over all else, less its value at `best`, the optimum under `constraint`."""

    likelihood: Likelihood
    functions: tuple[Function, ...]
    constraint: Restriction
    best: Point
    _intervals: dict[float, tuple[float, float]] = field(default_factory=dict, repr=False)

    @cached_property
    def estimates(self) -> np.ndarray:
        return np.array([function(self.best.theta) for function in self.functions])

    @property
    def estimate(self) -> float:
        return float(self.estimates[0])

    @cached_property
    def covariance(self) -> np.ndarray:
        """C such that the statistic is about d'C⁻¹d at a distance d from the estimates."""
        free = self._slopes @ self._unconstrained
        return free @ free.T

    @cached_property
    def pinned(self) -> bool:
        """Whether some combination of the functions cannot move, as under a constraint."""
        lengths = np.linalg.norm(self._slopes, axis=1)
        if not lengths.all():
            return True
        return bool(np.linalg.eigvalsh(self.covariance / np.outer(lengths, lengths))[0] < 1e-13)

    @cached_property
    def edges(self) -> np.ndarray:
        """The lowest and highest value of each function, shaped (2, functions)."""
        bounds, free = self.likelihood.equations.bounds, (-np.inf, np.inf)
        return np.array(
            [free if f.compute else bounds[:, f.positions[0]] for f in self.functions]
        ).T

    def statistic(self, values: ArrayLike, path: Path | None = None) -> float:
        """The rise in ℓ. Pass the same list as `path` to start from values already solved."""
        return max(self.solve(values, path).value - self.best.value, 0.0)

    def solve(self, values: ArrayLike, path: Path | None = None) -> Point:
        """The best θ at which the functions take `values`, followed out from the estimate."""
        targets = np.array(values, dtype=float, ndmin=1)
        theta = self.best.theta
        if (targets < self.edges[0]).any() or (targets > self.edges[1]).any():
            return Point(theta, np.inf)
        if self._fixes_everything:
            theta = theta.copy()
            theta[[function.positions[0] for function in self.functions]] = targets
            return Point(theta, self.likelihood(theta))
        self.check_solvable()
        path = [] if path is None else path
        known = [(self.estimates, self.best), *path]
        gaps = np.linalg.norm((np.array([at for at, _ in known]) - targets) @ self._metric, axis=1)
        at, point = known[int(np.argmin(gaps))]
        while np.isfinite(point.value) and (gap := np.linalg.norm((targets - at) @ self._metric)):
            # Strides may grow with the distance covered, as ℓ's shape changes ever more slowly.
            stride = max(4.0, float(np.linalg.norm((at - self.estimates) @ self._metric)))
            goal = targets if gap <= 1.3 * stride else at + (targets - at) * stride / gap
            at, point = goal, self._stride(at, point, goal)
            if np.isfinite(point.value):
                path.append((at, point))
        return point

    def interval(self, critical: float) -> tuple[float, float]:
        """For one function, the values around its estimate with a statistic up to `critical`."""
        if critical not in self._intervals:
            equations = self.likelihood.equations
            if self.pinned:
                limits = self.estimate, self.estimate
            elif np.isinf(critical):
                limits = float(self.edges[0, 0]), float(self.edges[1, 0])
            elif isinstance(equations, Quantiles) and self._fixes_everything:
                limits = equations.interval(self.statistic, critical)
            else:
                limits = self._limit(critical, -1), self._limit(critical, 1)
            self._intervals[critical] = limits
        return self._intervals[critical]

    def directions(self, difference: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Matrices A and B such that the statistic is about EL(T·A) - EL(T·B), to first order.

        Without `difference`, for ℓ itself at the restricted optimum, B has no columns.
        """
        likelihood = self.likelihood
        slopes = likelihood.slopes(self.best.theta) @ self._root @ self._unconstrained
        restricted = slopes @ _complement((self._slopes @ self._unconstrained).T)
        whole, given = (likelihood.whitener @ _complement(s) for s in (restricted, slopes))
        return whole, given[:, : None if difference else 0]

    def _limit(self, critical: float, side: int) -> float:
        path: Path = []
        wald = side * np.sqrt(self.covariance[0, 0] * critical)
        edge = float(self.edges[(1 + side) // 2, 0])
        horizon = edge if np.isfinite(edge) else self.estimate + _REACH * wald
        weak = self.likelihood.equations.weak
        limit, step = self.estimate, wald * (0.55 if weak else 0.9)
        for _ in range(_ATTEMPTS):
            # The square root is nearly a straight line, so the crossing takes few evaluations.
            limit = first_crossing(
                lambda value: np.sqrt(self.statistic(value, path)),
                np.sqrt(critical),
                limit,
                step,
                horizon,
                growth=1.2,
                precision=1e-9,
            )
            if limit == horizon or not (weak or self.likelihood.adjustment.a):
                break
            # ℓ may have several minima here. If a fresh search finds a lower one, follow that.
            path.clear()
            if self.statistic(limit, path) > 0.999 * critical:
                break
            step = (limit - self.estimate) / 20
        return edge if limit == horizon else limit

    def _stride(self, at: np.ndarray, point: Point, goal: np.ndarray, halvings: int = 2) -> Point:
        """Step along the Wald approximation's valley, then minimise; more gently if that fails."""
        functions = self.constraint.functions + self.functions
        slopes = self.likelihood.gradients(functions, point.theta) @ self._root
        lengths = np.linalg.norm(slopes, axis=1)
        if not (np.isfinite(lengths).all() and lengths.all()):
            return Point(point.theta, np.inf)
        moves = np.r_[np.zeros(len(self.constraint.targets)), goal - at]
        start = (
            point.theta + self._root @ np.linalg.lstsq((slopes.T / lengths).T, moves / lengths)[0]
        )
        targets = np.r_[self.constraint.targets, goal]
        found = self.likelihood.minimise(start, self._root, functions, targets)
        if found.value > self.best.value + 2:
            # A local minimum here would cut the interval short.
            for rival in self.likelihood.equations.rivals(start):
                with suppress(ConvergenceError):
                    other = self.likelihood.minimise(rival, self._root, functions, targets)
                    found = min(found, other, key=lambda one: one.value)
        if np.isfinite(found.value) or not halvings:
            return found
        middle = self._stride(at, point, (at + goal) / 2, halvings - 1)
        return middle if np.isinf(middle.value) else self._stride((at + goal) / 2, middle, goal, 0)

    def check_solvable(self) -> None:
        """Refuse functions that cannot be moved to other values."""
        if self.pinned:
            raise InputError(
                f"{self._names} cannot move freely: it is flat at the estimate, repeats itself or "
                "repeats the constraint. Drop the part that is redundant."
            )

    @property
    def _names(self) -> str:
        return listing(dict.fromkeys(function.text for function in self.functions))

    @cached_property
    def _fixes_everything(self) -> bool:
        plain = sorted(f.positions[0] for f in self.functions if f.compute is None)
        alone = len(plain) == len(self.functions) and not self.constraint.functions
        return alone and plain == list(range(len(self.best.theta)))

    @cached_property
    def _root(self) -> np.ndarray:
        return self.likelihood.root(self.best.theta)

    @cached_property
    def _slopes(self) -> np.ndarray:
        slopes = self._gradients(self.functions)
        if not np.isfinite(slopes).all() or not np.isfinite(self.estimates).all():
            raise InputError(f"{self._names} is undefined at the estimate.")
        return slopes

    @cached_property
    def _unconstrained(self) -> np.ndarray:
        """A basis of the directions that the constraint leaves open."""
        return _complement(self._gradients(self.constraint.functions).T)

    @cached_property
    def _metric(self) -> np.ndarray:
        return np.linalg.inv(np.linalg.cholesky(self.covariance)).T

    def _gradients(self, functions: Sequence[Function]) -> np.ndarray:
        return self.likelihood.gradients(functions, self.best.theta) @ self._root


def _complement(columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis of what is perpendicular to `columns`."""
    return np.linalg.qr(columns, mode="complete")[0][:, columns.shape[1] :]
