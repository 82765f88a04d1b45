"""`scpc`: intervals from spatial correlation principal components."""

import geopandas as gpd

from spatialel.methods.fit import Fit, fit_model
from spatialel.methods.results import analysis
from spatialel.methods.scpc.inference import infer
from spatialel.methods.scpc.result import SCPCResult


@analysis
def scpc(
    formula: str,
    data: gpd.GeoDataFrame,
    *,
    max_corr: float = 0.03,
    conditional: bool = True,
    strict: bool = False,
    cluster: str | None = None,
) -> SCPCResult:
    """SCPC intervals for a mean or for regression coefficients (Müller and Watson 2022).

    Parameters
    ----------
    formula : str
        Such as `"y ~ x1 + x2"`, or `"y ~ 1"` for a mean.
    data : GeoDataFrame
    max_corr : float
        The largest average pairwise correlation to guard against.
    conditional : bool
        Also keep the level given the regressors, as the authors' software does.
    strict : bool
        Guard against a third error model as well, which the authors' software leaves out.
    cluster : str, optional
        A column whose groups may be correlated in any way within.

    Examples
    --------
    >>> import spatialel as sel
    >>> sel.scpc("crime ~ inc + hoval", sel.example("columbus")).q
    8
    """
    return scpc_of_fit(
        fit_model(formula, data, cluster, instruments=True), max_corr, conditional, strict, cluster
    )


def scpc_of_fit(
    fit: Fit,
    max_corr: float = 0.03,
    conditional: bool = True,
    strict: bool = False,
    cluster: str | None = None,
) -> SCPCResult:
    """SCPC for a regression that is already fitted."""
    found = infer(fit, range(len(fit.terms)), max_corr, conditional or strict, strict)
    family, components, distributions = found.family, found.components, found.distributions
    return SCPCResult(
        n=len(fit.sample),
        settings={
            "formula": fit.sample.formula.text,
            "max_corr": family.max_corr,
            "conditional": conditional or strict,
            "strict": strict,
            "cluster": cluster,
            "q": components.q,
            "decay_rate": family.decay_rate,
            "half_life": family.half_life,
            "distance_unit": fit.locations.unit,
            "unconditional_cv": components.distribution.critical_value(0.05),
        },
        remarks=(*fit.notes, *family.notes, *components.notes),
        fit=fit,
        components=components,
        std_errors=found.std_errors,
        distributions=tuple(distributions),
    )
