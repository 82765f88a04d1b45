"""Regressors that are measured with noise of a known size, and the fit that corrects for it.

Let dᵢₖ be the variance of the noise in regressor k in row i, once the rows have been weighted,
transformed and rid of the other terms. Then β = (X'X - diag Σᵢ dᵢ)⁻¹X'y, and row i's score gains
dᵢ ⊙ β. The noise is taken to be independent between rows, between regressors, and of the errors.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from spatialel.core.errors import InputError, as_number, check_choice, counted, listing
from spatialel.core.notes import Note
from spatialel.model.contrasts.projection import canonical_ranks
from spatialel.model.fit import Fit
from spatialel.model.rows import named_column
from spatialel.numerics.probing import probe_vectors
from spatialel.space.upright import upright

NoiseSizes = Mapping[str, float | str]
# Up to this many rows d is exact. Beyond, its total comes from probing, to a fraction of a percent.
_EXACT_UP_TO, _PROBES, _PROBED_VALUES = 400, (4, 32), 100_000


def noise_sds(fit: Fit, sizes: NoiseSizes) -> dict[str, np.ndarray]:
    """Each noisy term's standard deviation of noise, row by row."""
    sample = fit.sample
    if not isinstance(sizes, Mapping):
        raise InputError(
            'measurement_error gives each noisy regressor its share of noise, as in {"x": 0.1}, '
            f'or its column of standard errors, as in {{"x": "x_se"}}; not {sizes!r}.'
        )
    if sizes and fit.model != "linear":
        raise InputError(f"Measurement error is corrected in linear models, not a {fit.model} one.")
    if sizes and sample.instruments is not None:
        raise InputError(
            "Measurement error is not corrected together with instruments. An instrumented "
            "regressor needs no correction."
        )
    found = {}
    for term, size in sizes.items():
        check_choice("A regressor with measurement error", term, fit.slopes)
        _check_alone(fit, term)
        values = sample.regressors[:, sample.terms.index(term)]
        if isinstance(size, str):
            found[term] = _standard_errors(fit, size)
        elif 0 <= as_number(size) < 1:
            found[term] = np.full(len(values), np.sqrt(size * values.var(ddof=1)))
        else:
            raise InputError(
                f"The noise in {term!r} must be a share of its variance, from 0 to below 1, or a "
                f"column of standard errors, not {size!r}."
            )
    return found


def corrected(
    fit: Fit,
    sds: Mapping[str, np.ndarray],
    transformation: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Fit:
    """`fit`, whose variables went through `transformation`, without the bias that noise causes."""
    n, variances = len(fit.residuals), np.zeros_like(fit.influence)
    root = 1.0 if fit.root_weights is None else fit.root_weights[:, None]
    for term in (noisy := [term for term in sds if term in fit.terms and sds[term].any()]):
        k = fit.terms.index(term)
        passed = root * transformation(sds[term][:, None] * _probes(fit))
        own = fit.influence[:, [k]] / np.linalg.norm(fit.influence[:, k])
        variances[:, k] = ((fit.residualize(passed) + own @ (own.T @ passed)) ** 2).sum(axis=1)
    if not noisy:
        return fit
    # With S = (X'X)⁻¹ and D = diag Σd, the corrected inverse is (I - SD)⁻¹S. Each term is scaled
    # by its standard error, so that units do not matter.
    scales = np.linalg.norm(fit.influence, axis=0) / n
    unit = fit.influence / (n * scales)
    totals, inverse = variances.sum(axis=0) * scales**2, unit.T @ unit
    if np.linalg.eigvalsh(np.sqrt(np.outer(totals, totals)) * inverse)[-1] >= 0.999:
        raise InputError(
            f"The noise given for {listing(noisy)} is as large as all the variation that this "
            "comparison uses, so there can be no slope. Check that it is not overstated."
        )
    mixing = scales[:, None] * np.linalg.inv(np.eye(len(scales)) - inverse * totals) / scales
    coefficients = mixing @ fit.coefficients
    return replace(
        fit,
        coefficients=coefficients,
        residuals=fit.residuals - fit.regressors @ (coefficients - fit.coefficients),
        influence=fit.influence @ mixing.T,
        score_shifts=n
        * (variances * coefficients)
        @ (mixing @ (np.outer(scales, scales) * inverse)).T,
    )


def correction_note(sizes: NoiseSizes) -> Note:
    said = (
        f"{term} (standard errors in {size})"
        if isinstance(size, str)
        else f"{term} ({100 * size:.3g}% of its variance)"
        for term, size in sizes.items()
    )
    return Note(
        "measurement_error",
        f"The slopes are corrected for noise in {', '.join(said)}, taken to be independent from "
        "row to row.",
    )


def _check_alone(fit: Fit, term: str) -> None:
    used = {
        name: {variable for piece in pieces for variable in piece.variables}
        for name, pieces in fit.sample.pieces.items()
    }
    shared = [t for t in fit.slopes if t != term and used.get(t, set()) & used.get(term, set())]
    if shared:
        raise InputError(
            f"The noise in {term!r} would be in {listing(shared)} too, and that cannot be "
            "corrected. Use the noisy variable in one term only."
        )


def _standard_errors(fit: Fit, name: str) -> np.ndarray:
    column = fit.sample.data[named_column(name, fit.sample.data)]
    if column.dtype.kind not in "iuf":
        raise InputError(f"The standard errors in {name!r} must be numbers.")
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"The standard errors in {name!r} are missing or negative in "
            f"{counted(int(bad.sum()), 'row')}: {listing(column.index[bad], 5)}. Fill them in, or "
            "filter those rows out."
        )
    return values


def _probes(fit: Fit) -> np.ndarray:
    sample, n = fit.sample, len(fit.residuals)
    if n <= _EXACT_UP_TO:
        return np.eye(n)
    count = int(np.clip(_PROBED_VALUES // n, *_PROBES))
    points = np.round(upright(sample.locations).points / np.ptp(sample.locations.points), 9)
    ranks = canonical_ranks(*points.T, sample.outcome)
    return probe_vectors(np.arange(n) % count, np.random.default_rng(0))[ranks]
