"""Lagrange multiplier tests on the least-squares residuals, and the model that they favour."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from spatialel.core.phrases import p_phrase
from spatialel.methods.spatial_model.design import Design

LAG, ERROR, WX = "lag", "error", "wx"
# What each test asks about, and what it allows for.
TESTS = {
    "lag": ([LAG], []),
    "error": ([ERROR], []),
    "robust_lag": ([LAG], [ERROR]),
    "robust_error": ([ERROR], [LAG]),
    "sarma": ([LAG, ERROR], []),
    "wx": ([WX], []),
    "robust_wx": ([WX], [LAG]),
    "robust_lag_in_durbin": ([LAG], [WX]),
    "durbin_joint": ([LAG, WX], []),
}
# The robust tests allow only for small departures, so a strong Wx would pass for a lag without it.
AFTER_SLX = "error_in_slx"


def lm_tests(design: Design, outcome: np.ndarray) -> pd.DataFrame:
    """Each test's `statistic`, `df` and `p_value`; NaN where its parts cannot be told apart."""
    outcome, basis = outcome * design.scale, np.linalg.qr(design.regressors)[0]
    fitted = basis @ (basis.T @ outcome)
    residuals = outcome - fitted
    sd = np.sqrt(np.mean(residuals**2))
    # The scores and their information, for ρ in the outcome, ρ in the errors, and then Wx.
    directions = np.column_stack([design.lag(fitted), np.zeros(len(design)), design.lags])
    directions = (directions - basis @ (basis.T @ directions)) / sd
    scores, information = directions.T @ residuals / sd, directions.T @ directions
    scaled = design.weights.multiply(design.scale[:, None]).multiply(1 / design.scale)
    scores[:2] += residuals @ design.lag(residuals) / sd**2
    traces = scaled.multiply(scaled + scaled.T).sum()
    information[:2, :2] += traces
    sizes = np.sqrt(np.diag(information))
    scores, information = scores / sizes, information / np.outer(sizes, sizes)
    places = {LAG: [0], ERROR: [1], WX: list(range(2, len(scores)))}

    def joint(parts: list[str]) -> float:
        chosen = [k for part in parts for k in places[part]]
        block = information[np.ix_(chosen, chosen)]
        if np.linalg.eigvalsh(block).min(initial=1) < 1e-10:
            return np.nan
        return float(scores[chosen] @ np.linalg.solve(block, scores[chosen]))

    rows = {
        name: (np.maximum(joint(tested + allowed) - joint(allowed), 0), degrees)
        for name, (tested, allowed) in TESTS.items()
        if (degrees := sum(len(places[part]) for part in tested))
        and (design.lagged or WX not in tested + allowed)
    }
    if design.lagged:
        lags = np.linalg.qr(directions[:, 2:])[0]
        left = residuals - lags @ (lags.T @ residuals)
        with np.errstate(invalid="ignore"):
            rows[AFTER_SLX] = (left @ design.lag(left) / np.mean(left**2)) ** 2 / traces, 1
    table = pd.DataFrame.from_dict(rows, "index", columns=["statistic", "df"]).rename_axis("test")
    return table.assign(p_value=chdtrc(table["df"], table["statistic"]))


def favoured(tests: pd.DataFrame, level: float) -> tuple[str | None, str]:
    """The kind of model that the tests point to, if any, and a sentence that says why."""
    p_values = tests["p_value"]
    found = set(p_values.index[p_values < 1 - level])

    def quoted(*names: str) -> str:
        return "; ".join(f"{name.replace('_', ' ')}, {p_phrase(p_values[name])}" for name in names)

    if {"wx", "robust_wx"} <= found and AFTER_SLX not in found:
        return "slx", (
            "The LM tests favour the SLX model: the neighbours' regressors matter "
            f"({p_phrase(p_values['wx'])}), and they leave no sign of other dependence "
            f"({p_phrase(p_values[AFTER_SLX])})."
        )
    if not found & {"lag", "error"}:
        return None, f"The LM tests find no dependence between neighbours ({quoted(LAG, ERROR)})."
    if p_values[["robust_lag", "robust_error"]].isna().any():
        return None, (
            f"The LM tests find dependence between neighbours ({quoted(ERROR)}), but these "
            "regressors cannot tell a lag in the outcome from one in the errors."
        )
    robust = quoted("robust_lag", "robust_error")
    if {"robust_lag", "robust_error"} <= found:
        return "durbin", (
            "The LM tests favour the Durbin model, which holds both the lag and the error model: "
            f"neither is enough alone ({robust})."
        )
    kind = LAG if tests["statistic"][LAG] > tests["statistic"][ERROR] else ERROR
    if {"robust_lag", "robust_wx"} <= found:
        return "durbin", (
            "The LM tests favour the Durbin model: the neighbours' regressors matter as well as "
            f"their outcomes ({quoted('robust_lag', 'robust_wx')})."
        )
    if f"robust_{kind}" in found:
        return kind, f"The LM tests favour the {kind} model ({robust})."
    return kind, (
        f"The LM tests find dependence between neighbours ({quoted(kind)}) and lean to the {kind} "
        f"model, but cannot rule out the other ({robust})."
    )
