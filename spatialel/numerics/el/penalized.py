"""The penalized EL statistic: of one table, of its sign flips, and of its runs of rows.

With Z the (n, p) deviations from the tested means, each column over its standard deviation, the
statistic is the minimum over probability vectors π of -Σ log(nπ_i) + strength·n·‖Z'π‖². Here
`strength` is the penalty over p. In x = nπ - 1 the second term is x'Qx + 2b'x + a constant, and
the trace of Q is at most the penalty. So conjugate gradients find a Newton step in a few products
with Z, and many tables can share those products.
"""

from collections.abc import Callable

import numpy as np

from spatialel.core.errors import ConvergenceError

MAX_NEWTON_STEPS = 300
MAX_GRADIENT_STEPS = 200
# Multiplies each row of its argument by the Q of the table in that row.
Product = Callable[[np.ndarray], np.ndarray]


def table_statistics(tables: np.ndarray, strength: float) -> tuple[np.ndarray, np.ndarray]:
    """The statistic and the weights π of each table in a (count, n, p) stack of deviations."""
    n = tables.shape[1]
    means = tables.mean(axis=1, keepdims=True)
    varies = np.ptp(tables, axis=1, keepdims=True) > 0
    spread = np.where(varies, tables.std(axis=1, keepdims=True), np.inf)
    centred, means = (tables - means) / spread, means / spread
    across = centred.swapaxes(1, 2)
    gain, tilts = _minimise(
        lambda x: strength / n * (x[:, None] @ centred @ across)[:, 0],
        strength * (means @ across)[:, 0],
    )
    return np.maximum(strength * n * (means**2).sum(axis=(1, 2)) + gain, 0), tilts / n


def flipped_statistics(unit: np.ndarray, signs: np.ndarray, strength: float) -> np.ndarray:
    """The statistic of the `unit_columns` of some deviations, flipped by each row of `signs`."""
    n = len(unit)
    means = signs @ unit / n
    # A flip can make a two-valued column constant, and a constant column has no weight.
    precisions = 1 / np.where(means**2 < 1 - 1e-12, 1 - means**2, np.inf)

    def product(x: np.ndarray) -> np.ndarray:
        return strength / n * signs * (((x * signs) @ unit * precisions) @ unit.T)

    gain, _ = _minimise(product, strength * signs * ((means * precisions) @ unit.T))
    return np.maximum(strength * n * (means**2 * precisions).sum(axis=1) + gain, 0)


def flipped_largest_t(unit: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """The largest |t| over the `unit_columns` of some residuals, for each row of `signs`."""
    n = len(unit)
    largest = np.abs(signs @ unit).max(axis=1) / n
    with np.errstate(divide="ignore"):
        return largest * np.sqrt((n - 1) / np.maximum(1 - largest**2, 0))


def unit_columns(values: np.ndarray) -> np.ndarray:
    """Give each column a mean square of 1, which no flip changes."""
    return values / np.sqrt((values**2).mean(axis=0))


def _minimise(product: Product, linear: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Minimise -Σ log(1 + x) + x'Qx + 2b'x over Σx = 0, for each row b of `linear`.

    Returns the minima and 1 + x. The steps are primal-dual: `inverse` tracks 1 / (1 + x) as a
    variable of its own, which lets weights shrink by orders of magnitude in a step.
    """
    tilts, inverse, pull = np.ones_like(linear), np.ones_like(linear), linear.copy()
    for _ in range(MAX_NEWTON_STEPS):
        gradient = 2 * pull - 1 / tilts
        minima = _dot(tilts - 1, pull + linear) - np.log(tilts).sum(axis=1, keepdims=True)
        # The objective is self-concordant, so this bounds the distance from its minimum.
        excess = _squares(_across(tilts * gradient, tilts))
        unsolved = ~(excess <= 1e-11 * (1 + np.abs(minima)))
        if not unsolved.any():
            return minima[:, 0], tilts
        step, change = _newton_step(product, gradient, np.sqrt(tilts / inverse), unsolved)
        length = _step_length(step / tilts, 2 * _dot(pull, step), _dot(step, change))
        inverse = np.maximum((1 - inverse * step) / tilts, inverse / 100)
        tilts += length * step
        tilts /= tilts.mean(axis=1, keepdims=True)
        pull += length * change
    raise ConvergenceError(
        "The penalized EL solver did not converge. Check that the tested means are in the units "
        "of the data, or lower the penalty."
    )


def _newton_step(
    product: Product, gradient: np.ndarray, scale: np.ndarray, unsolved: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The step and Q times it, by conjugate gradients on I + 2·diag(scale)·Q·diag(scale)."""
    residual = _across(_across(-scale * gradient, scale), scale) * unsolved
    direction, size = residual.copy(), _squares(residual)
    enough = size * np.clip(size, 1e-5, 1e-3)
    step, change = np.zeros_like(scale), np.zeros_like(scale)
    for _ in range(MAX_GRADIENT_STEPS):
        if not (going := size > enough).any():
            break
        move = scale * direction
        pushed = product(move)
        bent = direction + 2 * scale * pushed
        length = np.divide(size, _dot(direction, bent), out=np.zeros_like(size), where=going)
        step += length * move
        change += length * pushed
        residual = _across(residual - length * bent, scale)
        size, before = _squares(residual), size
        direction = residual + direction * np.divide(size, before, out=0 * size, where=going)
    return step, change


def _step_length(relative: np.ndarray, slope: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    """The longest of 1, ½, ¼, … that keeps the weights positive and lowers the objective."""
    length = 0.99 / np.maximum(-relative.min(axis=1, keepdims=True), 0.99)
    descent = slope - relative.sum(axis=1, keepdims=True)
    for _ in range(40):
        barrier = np.log1p(length * relative).sum(axis=1, keepdims=True)
        rise = length * slope + length**2 * curvature - barrier
        if not (too_long := rise > 1e-4 * length * descent + 1e-14).any():
            break
        length[too_long] /= 2
    return length


def _across(values: np.ndarray, normal: np.ndarray) -> np.ndarray:
    """Remove from each row its part along that row of `normal`."""
    return values - normal * (_dot(values, normal) / _squares(normal))


def _dot(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", left, right)[:, None]


def _squares(values: np.ndarray) -> np.ndarray:
    return _dot(values, values)
