"""`block_el`: intervals from spatial block empirical likelihood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, cast

import geopandas as gpd
import numpy as np

from spatialel.core.defaults import MAX_CORR
from spatialel.core.errors import InputError
from spatialel.methods.block_el.calibration.calibrator import BlockCalibration
from spatialel.methods.block_el.coefficients import Curves, WindowedCoefficients
from spatialel.methods.block_el.hypotheses import restriction_test, standing_tests
from spatialel.methods.block_el.inference import Inference
from spatialel.methods.block_el.plan import (
    AdjustmentRule,
    Estimate,
    Plan,
    Scheme,
    check_estimate,
    several_outcomes,
)
from spatialel.methods.block_el.result import BlockELResult
from spatialel.methods.block_el.wording import orientation_notes, remarks
from spatialel.methods.functions import (
    Hypothesis,
    PythonFunction,
    parse_function,
    parse_restriction,
)
from spatialel.methods.persistence.warning import premise_notes, thinned
from spatialel.methods.routine import Routine
from spatialel.model.contrasts.transforms import Transform
from spatialel.model.fit import MODELS, Fit, fit_sample
from spatialel.model.outcomes import Outcomes
from spatialel.model.record import Model
from spatialel.model.sample import build_sample
from spatialel.model.unclustered import unclustered_notes
from spatialel.results.calls import analysis
from spatialel.space.blocks.lattice_blocks import LatticeBlocks
from spatialel.space.blocks.lattice_layouts import BoxLayout
from spatialel.space.blocks.windows import Windows

Derived = str | PythonFunction | Sequence[str | PythonFunction] | None
# The forms of a regression, and then the models of a variogram.
ModelName = Literal["linear", "logit", "probit", "poisson", "exponential", "spherical", "gaussian"]
# The estimates whose equations are the residuals of the fit, so that those can be checked.
_OF_RESIDUALS = ("regression", "mean", "proportion")


@analysis
def block_el(
    formula: str | Any,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = MAX_CORR,
    blocks: Scheme | None = None,
    calibration: BlockCalibration = "benchmark",
    adjust: float | AdjustmentRule | None = None,
    seed: int = 0,
    cluster: str | None = None,
    estimate: Estimate | Callable[..., Any] = "regression",
    quantile: float | Sequence[float] | None = None,
    lags: Sequence[Any] | None = None,
    model: ModelName | None = None,
    start: Mapping[str, float] | Sequence[float] | None = None,
    derived: Derived = None,
    constraint: Hypothesis | None = None,
    hypothesis: Hypothesis | None = None,
    focus: str | Sequence[str] | None = None,
    shrink: bool = True,
    transform: Transform | None = None,
    radius: float | None = None,
    weights: str | None = None,
    marginal: bool = False,
    long_tails: bool = False,
) -> BlockELResult:
    """Intervals and tests from spatial block empirical likelihood.

    Parameters
    ----------
    formula : str or fitted model
        `"y ~ x1 + x2"` for a regression, `"y ~ 1"` for one variable, `"a + b ~ 1"` for several.
    data : GeoDataFrame
    max_corr : float
        The largest average pairwise correlation that the benchmark guards against.
    blocks : Windows, LatticeBlocks or ProgressiveBlocks, optional
        The default is `Windows()`, and for a variogram `LatticeBlocks()`.
    calibration : {"benchmark", "chi2", "bartlett"}
        Where critical values come from. The last two assume short-range correlation.
    adjust : float, "log" or "high_precision", optional
        Add a pseudo-row of this size, so that there is always a hull.
    seed : int
        Fixes the draws behind the critical values.
    cluster : str, optional
        A column whose groups may be correlated in any way within.
    estimate : str or callable
        "regression", "mean", "proportion", "variance", "quantile", "correlation", "variogram",
        or `function(data, theta)` returning a column for each estimating equation.
    quantile : float or sequence of float, optional
        Which quantiles; the default is the median.
    lags : sequence, optional
        The variogram's lags, as (columns, rows), or as whole numbers for a series.
    model : str, optional
        For a regression: "linear" (the default), "logit", "probit" or "poisson". For a variogram:
        "exponential", "spherical" or "gaussian"; without one, each lag has its own parameter.
    start : mapping or sequence, optional
        The names and first values of your own function's parameters.
    derived : str, callable or a list of them, optional
        Smooth functions of the parameters to add to the table, such as `"inc / hoval"`.
    constraint : str, mapping, callable or a list of them, optional
        Estimate subject to this, such as `"a = b"`, and test it.
    hypothesis : as for `constraint`, optional
        Test this, and map the blocks' weights under it.
    focus : str or two of them, optional
        The terms for the profile curve, the joint region and the chart by block size.
    shrink : bool
        Shrink the pseudo-row when it is far out. Without that, the statistic is bounded.
    transform, radius
        For a regression, as for `scpc`.
    weights : str, optional
        For a regression, a column of weights.
    marginal : bool
        Report average marginal effects, for a logit, probit or Poisson model.
    long_tails : bool
        For a variance, raise the upper limit to allow for a tail that the sample may lack.

    References
    ----------
    Nordman (2008), A blockwise empirical likelihood for spatial lattice data;
    Wang and Polonik (2024) for `adjust`; Müller and Watson (2022) for the benchmark.

    Examples
    --------
    >>> import spatialel as sel
    >>> blocks = sel.LatticeBlocks(size=4)
    >>> result = block_el("grain ~ 1", sel.example("wheat"), blocks=blocks, calibration="chi2")
    >>> round(result.statistic([3.9]), 4)
    1.2049
    """
    check_estimate(estimate)
    several = several_outcomes(formula)
    form = model if isinstance(model, str) and model in MODELS else None
    if blocks is None:
        blocks = LatticeBlocks() if estimate == "variogram" else Windows()
    plan = Plan(
        max_corr=max_corr,
        blocks=blocks,
        calibration=calibration,
        adjust=adjust,
        shrink=shrink,
        seed=seed,
        estimate="mean" if several and estimate == "regression" else estimate,
        quantile=quantile,
        lags=lags,
        model=None if form else model,
        start=start,
        constraint=constraint,
        long_tails=long_tails,
    )
    asked = Model(
        several or formula, weights, cluster, None, form or "linear", marginal, transform, radius
    )
    named = {name: value for name, value in asked.arguments.items() if name != "cluster"}
    named |= {"model": form} if form else {}
    if named and plan.estimate != "regression":
        name, value = next(iter(named.items()))
        raise InputError(f"{name}={value!r} applies only to a regression.")
    separate = plan.estimate in ("mean", "proportion", "quantile")
    if several and separate:
        fit = _fit_variables(several, data, cluster)
    else:
        fit = asked.fit(data, instruments=False)
    if separate and fit.terms != ("Intercept",):
        raise InputError(
            f'A {estimate} takes no regressors. Write "y ~ 1", or "a + b ~ 1" for several.'
        )
    fit = asked.reported(fit)
    named |= asked.settings(fit) | ({"formula": formula} if several else {})
    result = _result(Inference(fit, plan), named, derived, hypothesis, focus)
    notes = [*result.remarks, *orientation_notes(blocks), *unclustered_notes(fit)]
    if not transform and calibration == "benchmark" and plan.estimate in _OF_RESIDUALS:
        notes += premise_notes(thinned(fit), max_corr)
    return replace(result, remarks=tuple(notes))


class BlockEL(Routine):
    """Default block EL for a regression."""

    @cached_property
    def inference(self) -> Inference:
        if self.fit.loadings is not None:
            raise InputError("Block EL does not take instruments. Use SCPC for this model.")
        options = self.options
        plan = Plan(
            max_corr=options.max_corr, blocks=Windows(), seed=options.seed, quick=options.quick
        )
        return Inference(self.fit, plan)

    def intervals(self, outcomes: Outcomes | None = None) -> Curves:
        return cast(WindowedCoefficients, self.inference.windows).intervals(outcomes)

    def result(self) -> BlockELResult:
        return _result(self.inference, {})


def _fit_variables(several: str, data: gpd.GeoDataFrame, cluster: str | None) -> Fit:
    """Variables side by side. None is regressed on the rest, so shares may add up to a whole."""
    sample = build_sample(several, data, [] if cluster is None else [cluster])
    for name, values in zip(sample.terms, sample.regressors.T, strict=True):
        if name == sample.outcome_name:
            raise InputError(f"The formula lists {name!r} twice. List each variable once.")
        if name != "Intercept" and np.ptp(values) <= 1e-14 * np.abs(values).max():
            raise InputError(f"The variable {name!r} is constant in the rows used. Drop it.")
    first = replace(sample, terms=("Intercept",), regressors=np.ones((len(sample), 1)))
    return replace(fit_sample(first, cluster), sample=sample)


def _result(
    inference: Inference,
    named: Mapping[str, Any],
    derived: Derived = None,
    hypothesis: Hypothesis | None = None,
    focus: str | Sequence[str] | None = None,
) -> BlockELResult:
    equations = inference.equations
    functions = [parse_function(given, equations) for given in _listed(derived)]
    tested = parse_restriction(hypothesis, equations)
    if len(_listed(focus)) > 2 or not all(isinstance(term, str) for term in _listed(focus)):
        raise InputError(f"focus takes the names of one or two terms, not {focus!r}.")
    chosen = tuple(parse_function(term, equations).text for term in _listed(focus))
    if len(set(chosen)) < len(chosen):
        raise InputError("A joint region needs two different terms in focus.")
    rows = {row.name: row for row in inference.rows}
    for count, function in enumerate(functions, 1):
        taken = function.text in rows and callable(_listed(derived)[count - 1])
        name = f"{function.text} {count}" if taken else function.text
        rows[name] = replace(inference.row(function), name=name) if name not in rows else rows[name]
    tests = standing_tests(inference)
    if hypothesis is not None:
        tests["Hypothesis"] = restriction_test(inference, tested)
    free = [row.name for row in inference.rows if row.null is not None]
    first = equations.terms[equations.headline]
    others = sorted((name for name in free if name != first), key=lambda name: name == "Intercept")
    return BlockELResult(
        n=len(inference.fit.sample),
        settings={**_settings(inference), **named, **({"focus": chosen} if chosen else {})},
        remarks=tuple(remarks(inference, list(rows.values()), tests)),
        inference=inference,
        rows=tuple(rows.values()),
        tests=tests,
        focus=chosen or tuple([first, *others] if first in free else others)[:2],
    )


def _settings(inference: Inference) -> dict[str, Any]:
    plan, layout, differences = inference.plan, inference.blocking.layout, inference.differences
    blocks = plan.blocks
    if isinstance(blocks, LatticeBlocks) and isinstance(layout, BoxLayout):
        blocks = replace(blocks, size=layout.size)
    settings = {
        "formula": inference.fit.sample.formula.text,
        "max_corr": float(plan.max_corr) if plan.calibration == "benchmark" else None,
        "blocks": blocks,
        "block_count": len(layout),
        "calibration": plan.calibration,
        "seed": int(plan.seed),
        "estimate": getattr(plan.estimate, "__name__", plan.estimate),
        "quantile": plan.quantile,
        "lags": None if differences is None else differences.lags.tolist(),
        "model": plan.model,
        "constraint": inference.constraint.text or None,
        "adjust": plan.adjust,
        "adjustment": None if plan.adjust is None else inference.adjustment.a,
        "long_tails": bool(plan.long_tails) or None,
        "shrink": None if plan.adjust is None else bool(plan.shrink),
    }
    return {name: value for name, value in settings.items() if value is not None}


def _listed(given: Any) -> list[Any]:
    return [] if given is None else list(given) if isinstance(given, (list, tuple)) else [given]
