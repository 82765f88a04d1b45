"""Estimates, intervals and tests for one plan on one fit, each worked out when first needed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from spatialel.core import progress
from spatialel.core.errors import InputError, listing
from spatialel.methods.block_el.calibration.calibrator import Calibrator, Null
from spatialel.methods.block_el.coefficients import Coefficient, WindowedCoefficients
from spatialel.methods.block_el.likelihood import OFFER_ADJUSTMENT, Likelihood, Point
from spatialel.methods.block_el.plan import MAX_PROFILED, Plan
from spatialel.methods.block_el.profiles import Profile
from spatialel.methods.block_el.variance_tails import allowing_for_tails
from spatialel.methods.functions import Function, Restriction, parse_restriction
from spatialel.model.fit import Fit
from spatialel.model.linearised import linearised
from spatialel.numerics.el.high_precision import high_precision
from spatialel.numerics.el.null_distribution import SimulatedNull
from spatialel.numerics.el.pseudo_rows import Adjustment
from spatialel.space.blocks.windows import WindowLayout


@dataclass(frozen=True, eq=False)
class Row:
    """One line of the table: a parameter or a function of them, with its null distribution."""

    name: str
    curve: Coefficient | Profile
    null: Null | None

    @property
    def edges(self) -> tuple[float, float]:
        if isinstance(self.curve, Coefficient):
            return -np.inf, np.inf
        return self.curve.edges[0, 0], self.curve.edges[1, 0]

    def critical_value(self, level: float) -> float:
        """NaN for a parameter that the constraint fixes."""
        return np.nan if self.null is None else self.null.critical_value(1 - level)


class Inference:
    """Builds the profiles and null distributions behind a result.

    `fit` is the linear fit that the equations come from, which for a linear model is `fitted`.
    """

    def __init__(self, fit: Fit, plan: Plan) -> None:
        self.fitted, self.fit, self.plan = fit, linearised(fit), plan
        self.equations, self.blocking, self.differences = plan.set_up(self.fit)
        self.constraint = parse_restriction(plan.constraint, self.equations)
        self.adjustment = Adjustment(self._adjustment_size(), bool(plan.shrink))
        self.likelihood = Likelihood(self.equations, self.blocking, self.adjustment)
        self.calibrator = Calibrator(
            plan.calibration, self.blocking, self.adjustment, plan.max_corr, plan.seed
        )

    @cached_property
    def rows(self) -> tuple[Row, ...]:
        """A row for each parameter."""
        terms = self.equations.terms
        if self.windows is None:
            rows = []
            for k, term in enumerate(terms):
                with progress.stage(k / len(terms), (k + 1) / len(terms)):
                    rows.append(self.row(Function(term, (k,))))
            return tuple(rows)
        with progress.stage(0.1, 1):
            found = self.windows.intervals()
        by_term = zip(terms, found.curves, found.nulls, strict=True)
        return tuple(Row(term, curves[0], nulls[0]) for term, curves, nulls in by_term)

    @cached_property
    def windows(self) -> WindowedCoefficients | None:
        """Each coefficient's own calibration, in the default form; otherwise None."""
        plan, layout, calibrator = self.plan, self.blocking.layout, self.calibrator
        default = plan.windowed_regression and plan.calibration == "benchmark"
        if not (default and isinstance(layout, WindowLayout)) or self.constraint.functions:
            return None
        progress.report(0, "Measuring distances")
        return WindowedCoefficients(
            self.fit, layout, calibrator.family, plan.seed, calibrator.statistics, plan.quick
        )

    @cached_property
    def constrained(self) -> Point:
        """The estimate under the constraint."""
        found = self.profile(self.constraint.functions, free=True).solve(self.constraint.targets)
        if np.isinf(found.value):
            raise InputError(
                f"No parameters satisfy {self.constraint.text!r} with zero inside the hull of the "
                f"blocks: the data reject it outright, or it is impossible. {OFFER_ADJUSTMENT}"
            )
        return found

    def row(self, function: Function) -> Row:
        """The line of the table for any function of the parameters."""
        profile = self.profile([function])
        if self.constraint.functions and profile.pinned:
            return Row(function.text, profile, None)
        if function.compute is not None:
            profile.check_solvable()
        elif self.plan.long_tails and function.text == "variance":
            profile = allowing_for_tails(profile, self.fit.sample.outcome)
        return Row(function.text, profile, self.null(profile))

    def profile(self, functions: Sequence[Function], free: bool = False) -> Profile:
        """The profile of `functions`, under the constraint unless `free`."""
        if not self.equations.smooth and (
            self.constraint.functions or any(f.compute for f in functions)
        ):
            raise InputError(
                "Quantiles move in steps, so they can be tested at given values, but not tied "
                "together or put through a function."
            )
        if self.constraint.functions:
            self._check_profilable(range(len(self.equations.terms)))
            if free:
                return Profile(
                    self.likelihood, tuple(functions), Restriction(), self.likelihood.optimum
                )
            return Profile(self.likelihood, tuple(functions), self.constraint, self.constrained)
        kept = sorted({k for function in functions for k in function.positions})
        likelihood = self.likelihood
        if len(kept) < len(self.equations.terms) and (fewer := self.equations.subset(kept)):
            likelihood = Likelihood(fewer, self.blocking, self.adjustment)
            functions = [function.among(kept) for function in functions]
        self._check_profilable(kept)
        return Profile(likelihood, tuple(functions), Restriction(), likelihood.optimum)

    def null(self, profile: Profile, difference: bool = True) -> Null:
        """The distribution of the profile's statistic, or without `difference` of ℓ itself."""
        likelihood, directions = profile.likelihood, profile.directions(difference)
        if self.windows is None:
            return self.calibrator.null(likelihood, profile.best.theta, directions)
        nulls = {row.name: cast(SimulatedNull, row.null) for row in self.rows}
        own = SimulatedNull.worst([nulls[term] for term in likelihood.equations.terms])
        if len(profile.functions) == 1:
            return own
        # The fields know nothing of the regressors, so allow as much for them as any one term does.
        joint, single = (self.calibrator.field_null(k, 0) for k in (len(profile.functions), 1))
        with np.errstate(invalid="ignore"):
            allowance = np.fmax(np.divide(own.critical_value(0.05), single.critical_value(0.05)), 1)
        return SimulatedNull(allowance * joint.statistics, joint.tails)

    def _check_profilable(self, positions: Sequence[int]) -> None:
        if self.plan.estimate == "regression" and self.fit.unmeasurable[list(positions)].any():
            lost = [self.fit.terms[k] for k in positions if self.fit.unmeasurable[k]]
            raise InputError(
                f"The error of {listing(lost)} cannot be measured, so EL cannot involve it. Drop "
                "it, or absorb it with y ~ x | group."
            )
        if len(positions) > MAX_PROFILED:
            raise InputError(
                f"A joint test or a constraint is limited to {MAX_PROFILED} parameters."
            )

    def _adjustment_size(self) -> float:
        adjust, layout = self.plan.adjust, self.blocking.layout
        if adjust == "log":
            return float(np.log(self.blocking.sites) / 2)
        if adjust != "high_precision" or isinstance(layout, WindowLayout):
            return float(adjust or 0)
        plain = Likelihood(self.equations, self.blocking, Adjustment())
        return high_precision(plain.sums(plain.pilot), layout.places, self.plan.seed)
