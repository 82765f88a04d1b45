"""What `block_el` was asked to do: its arguments checked, and its equations and blocks built."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import (
    InputError,
    as_number,
    check_choice,
    check_count,
    check_flags,
    check_fraction,
    listing,
)
from spatialel.core.notes import Remedy
from spatialel.methods.block_el.blocking import Blocking
from spatialel.methods.block_el.calibration.calibrator import CALIBRATIONS
from spatialel.methods.block_el.estimates.custom import Custom
from spatialel.methods.block_el.estimates.equations import Equations
from spatialel.methods.block_el.estimates.moments import Correlation, Means, Variance
from spatialel.methods.block_el.estimates.quantiles import Quantiles
from spatialel.methods.block_el.estimates.regression import Regression
from spatialel.methods.block_el.estimates.variogram import MODELS, Differences
from spatialel.methods.functions import Hypothesis
from spatialel.model.fit import MODELS as FORMS, Fit
from spatialel.space.blocks.lattice_blocks import LatticeBlocks, ProgressiveBlocks
from spatialel.space.blocks.windows import Windows

Estimate = Literal[
    "regression", "mean", "proportion", "variance", "quantile", "correlation", "variogram"
]
ESTIMATES = get_args(Estimate)
AdjustmentRule = Literal["log", "high_precision"]
ADJUSTMENTS = get_args(AdjustmentRule)
MAX_PROFILED = 30
Scheme = Windows | LatticeBlocks | ProgressiveBlocks


class Setup(NamedTuple):
    equations: Equations
    blocking: Blocking
    differences: Differences | None = None


@dataclass(frozen=True, kw_only=True)
class Plan:
    """The arguments of `block_el`, which documents them, and `quick` of `calibrate_windows`."""

    max_corr: float = MAX_CORR
    blocks: Scheme = field(default_factory=Windows)
    calibration: str = "benchmark"
    adjust: float | str | None = None
    shrink: bool = True
    seed: int = 0
    estimate: str | Callable[..., Any] = "regression"
    quantile: float | Sequence[float] | None = None
    lags: Sequence[Any] | None = None
    model: str | None = None
    start: Mapping[str, float] | Sequence[float] | None = None
    constraint: Hypothesis | None = None
    long_tails: bool = False
    quick: bool = False

    def __post_init__(self) -> None:
        check_fraction("max_corr", self.max_corr)
        check_count("seed", self.seed, 0)
        check_choice("calibration", self.calibration, CALIBRATIONS)
        check_estimate(self.estimate)
        if self.model is not None:
            check_choice("model", self.model, (*MODELS, *FORMS))
        owners = {"quantile": "quantile", "lags": "variogram", "model": "variogram"}
        for name, owner in owners.items():
            if getattr(self, name) is not None and self.estimate != owner:
                raise InputError(f'{name} only applies with estimate="{owner}".')
        if self.start is not None and not callable(self.estimate):
            raise InputError("start only applies where estimate is a function of your own.")
        check_flags(long_tails=self.long_tails)
        if self.long_tails and self.estimate != "variance":
            raise InputError('long_tails only applies with estimate="variance".')
        self._check_blocks()
        self._check_adjustment()

    @property
    def windowed_regression(self) -> bool:
        """Whether each coefficient has its own equation, with the others partialled out."""
        return self.estimate == "regression" and isinstance(self.blocks, Windows)

    def set_up(self, fit: Fit) -> Setup:
        """The equations, and the blocks that they are summed over."""
        if self.estimate == "variogram" and not isinstance(self.blocks, Windows):
            if fit.clusters is not None:
                raise InputError("A variogram takes one value a site. Leave out cluster.")
            lattice = self.blocks.lattice(fit.locations)
            values = self._variables(fit, 1)[1][:, 0]
            differences = Differences.of(lattice, values, self.lags, self.model is not None)
            equations = differences.fitted(self.model) if self.model else differences.free()
            layout = self.blocks.cut(lattice, differences.observed)
            return Setup(equations, Blocking(fit, layout), differences)
        blocking = Blocking(fit, self.blocks.lay_out(fit.locations))
        return Setup(self._equations(fit, blocking), blocking)

    def _equations(self, fit: Fit, blocking: Blocking) -> Equations:
        if self.estimate == "regression":
            if len(fit.terms) > MAX_PROFILED and not self.windowed_regression:
                raise InputError(
                    f"These blocks profile at most {MAX_PROFILED} coefficients, not "
                    f"{len(fit.terms)}. Use the default windows, or absorb groups: y ~ x | group."
                )
            return Regression.of(fit, partial=self.windowed_regression)
        if fit.absorbed:
            raise InputError("Only a regression can absorb effects. Remove the part after |.")
        if callable(self.estimate):
            return Custom.of(self.estimate, self.start, fit.sample.data)
        if self.estimate == "variance":
            return Variance.of(self._variables(fit, 1)[1][:, 0])
        if self.estimate == "correlation":
            return Correlation.of(*self._variables(fit, 2))
        names, values = self._variables(fit)
        if self.estimate == "quantile":
            return self._quantiles(names, values, blocking)
        if self.estimate == "mean":
            return Means.of(names, values)
        if not np.isin(values, (0, 1)).all():
            name = names[np.argmin(np.isin(values, (0, 1)).all(axis=0))]
            raise InputError(
                f"A proportion needs values of 0 and 1, which {name!r} does not have. Write a "
                f'condition, such as "I({name} > {np.median(values[:, names.index(name)]):g}) ~ 1".'
            )
        return Means.of(["proportion"] if len(names) == 1 else names, values, (0, 1))

    def _variables(self, fit: Fit, count: int | None = None) -> tuple[list[str], np.ndarray]:
        sample = fit.sample
        others = [k for k, term in enumerate(sample.terms) if term != "Intercept"]
        if sample.categorical:
            raise InputError(
                f"The {self.estimate} needs numbers, and {listing(sample.categorical)} holds text."
            )
        if count not in (None, 1 + len(others)):
            form = 'one variable: write "y ~ 1"' if count == 1 else 'two variables: write "y ~ x"'
            raise InputError(f"The {self.estimate} takes {form}.")
        names = [sample.outcome_name, *(sample.terms[k] for k in others)]
        return names, np.column_stack([sample.outcome, sample.regressors[:, others]])

    def _quantiles(self, names: list[str], values: np.ndarray, blocking: Blocking) -> Quantiles:
        given = 0.5 if self.quantile is None else self.quantile
        listed = given if isinstance(given, (list, tuple, np.ndarray)) and len(given) else [given]
        shares = list(dict.fromkeys(check_fraction("quantile", share) for share in listed))
        suffixes = [""] if len(names) == 1 else [f"({name})" for name in names]
        terms = [f"q{100 * share:.10g}{suffix}" for suffix in suffixes for share in shares]
        columns = np.repeat(values, len(shares), axis=1)
        return Quantiles.of(terms, columns, np.tile(shares, len(names)), blocking.totals)

    def _check_blocks(self) -> None:
        if not isinstance(self.blocks, Scheme):
            raise InputError(
                "blocks must be Windows(...), LatticeBlocks(...) or ProgressiveBlocks(), not "
                f"{self.blocks!r}."
            )
        if self.estimate == "variogram" and isinstance(self.blocks, Windows):
            raise InputError("A variogram needs lattice blocks, as its lags count sites.")
        if self.calibration == "bartlett" and not isinstance(self.blocks, LatticeBlocks):
            raise InputError(
                "The Bartlett correction resamples lattice blocks: pass blocks=LatticeBlocks() "
                "(--blocks lattice), or use the benchmark calibration."
            )

    def _check_adjustment(self) -> None:
        adjust, blocks = self.adjust, self.blocks
        named = isinstance(adjust, str) and adjust in ADJUSTMENTS
        if not (adjust is None or named or 0 < as_number(adjust) <= 1e6):
            raise InputError(
                f"adjust must be a positive number up to a million, {listing(ADJUSTMENTS)} or "
                f"None, not {adjust!r}."
            )
        check_flags(shrink=self.shrink)
        overlapping = isinstance(blocks, LatticeBlocks) and blocks.overlap and blocks.size != 1
        if adjust == "high_precision" and (overlapping or isinstance(blocks, Windows)):
            raise InputError(
                "The high-precision adjustment is derived for disjoint blocks.",
                Remedy(
                    "Pass LatticeBlocks(overlap=False) (--blocks lattice --disjoint) or "
                    "progressive blocks.",
                    "Turn off Overlapping, or use progressive blocks.",
                ),
            )


def check_estimate(estimate: object) -> None:
    """Refuse anything but a function or one of `ESTIMATES`."""
    if not callable(estimate):
        check_choice("estimate, unless it is a function,", estimate, ESTIMATES)


def several_outcomes(formula: Any) -> str | None:
    """Rewrite "a + b ~ 1" as "a ~ b", which reads the same columns; None if it is not so."""
    if not isinstance(formula, str):
        return None
    bare = re.sub(r"`[^`]*`|'[^']*'|\"[^\"]*\"", lambda found: "_" * len(found[0]), formula)
    left, _, right = bare.partition("~")
    depths = np.cumsum([(c in "([{") - (c in ")]}") for c in left])
    pluses = [i for i, c in enumerate(left) if c == "+" and depths[i] == 0]
    if not pluses or right.strip() != "1":
        return None
    rest = [(formula[a + 1 : b], bare[a + 1 : b]) for a, b in pairwise([*pluses, len(left)])]
    # In braces, b*c is arithmetic, as it is on the left, and not three terms.
    terms = [text if ":" in plain else f"{{{text}}}" for text, plain in rest]
    return f"{formula[: pluses[0]]} ~ {' + '.join(terms)}"
