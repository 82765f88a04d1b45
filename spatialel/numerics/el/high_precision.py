"""Wang and Polonik's high-precision size for the pseudo-row (their equations 11 to 14)."""

from itertools import product

import numpy as np

from spatialel.numerics.box_sums import overhanging_sums

RESAMPLES = 200


def high_precision(rows: np.ndarray, places: np.ndarray | None, seed: int) -> float:
    """The plug-in value, less its bootstrap bias where that exceeds its standard error.

    Parameters
    ----------
    rows : ndarray, shape (blocks, equations)
        The sums over disjoint blocks.
    places : ndarray of int, shape (blocks, 2), or None
        Each block's place in the tiling; None for independent rows.
    """
    estimate = float(plug_in(rows[None], places)[0])
    generator = np.random.default_rng(seed)
    if places is None:
        rows = rows[np.lexsort(rows.T)]
    batches = min(1 + RESAMPLES * rows.size * rows.shape[1] // 2_000_000, RESAMPLES)
    draws = np.concatenate(
        [
            plug_in(rows[generator.integers(len(rows), size=(len(batch), len(rows)))], places)
            for batch in np.array_split(np.arange(RESAMPLES), batches)
        ]
    )
    bias = float(draws.mean()) - estimate
    return estimate - bias if abs(bias) > draws.std(ddof=1) else estimate


def plug_in(samples: np.ndarray, places: np.ndarray | None) -> np.ndarray:
    """a from the sample moments of each of `samples`, shaped (samples, blocks, equations).

    With the blocks standardised to Z, the block length cancels, and the trace of (14) is

        ⅔·α·α̃^{i,k,l} + ¾·α̃^{ik,l}·α̃^{lk,i} - 15/4·α·α̃^{ik,l} + 2·α·α + |α̃^{il,l} - α^{ill}|²
        + 2·α̃^{iil,l} - 3/2·α^{iikk}

    where α = α^{ikl}, and α̃ sums over neighbouring blocks. a is this over 2q.
    """
    z = _standardised(samples)
    size, count = z.shape[1:]

    def third(twice: np.ndarray, once: np.ndarray) -> np.ndarray:
        pairs = (twice[..., :, None] * twice[..., None, :]).reshape(*twice.shape[:2], -1)
        return (pairs.swapaxes(1, 2) @ once).reshape(-1, count, count, count) / size

    own = triple = third(z, z)
    within_one = within_two = z
    if places is not None:
        grid = np.zeros((*(places.max(axis=0) + 1), len(z), count))
        grid[tuple(places.T)] = z.swapaxes(0, 1)
        wide = np.array(grid.shape[:2]) > 1
        within_one, within_two = (
            overhanging_sums(grid, tuple(2 * reach + 1))[tuple((places + reach).T)].swapaxes(0, 1)
            for reach in (1 * wide, 2 * wide)
        )
        # Three mutual neighbours fit in a 2 × 2 box: count each set once, by inclusion-exclusion.
        triple = np.zeros_like(own)
        for box in product(*([2, 1] if is_wide else [1] for is_wide in wide)):
            sums = overhanging_sums(grid, box).reshape(-1, len(z), count).swapaxes(0, 1)
            triple += (-1) ** (2 + wide.sum() - sum(box)) * third(sums, sums)
    pair = third(z, within_one)
    cubic = own * (2 / 3 * triple - 15 / 4 * pair + 2 * own) + 3 / 4 * pair * pair.swapaxes(1, 3)
    gap = np.einsum("sill->si", pair - own)
    quartic = (z**2).sum(axis=2) * (z * (2 * within_two - 3 / 2 * z)).sum(axis=2)
    return (cubic.sum(axis=(1, 2, 3)) + (gap**2).sum(axis=1) + quartic.mean(axis=1)) / (2 * count)


def _standardised(samples: np.ndarray) -> np.ndarray:
    """Centred, with unit covariance in every direction that varies."""
    centred = samples - samples.mean(axis=1, keepdims=True)
    reach = np.abs(samples).max(axis=1, keepdims=True)
    centred = centred / np.where(reach > 0, reach, 1)
    values, vectors = np.linalg.eigh(centred.swapaxes(1, 2) @ centred / samples.shape[1])
    real = values > 1e-13
    return centred @ vectors * (real / np.sqrt(np.where(real, values, 1)))[:, None]
