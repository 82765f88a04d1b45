"""Probing: the trace or diagonal of a large matrix, from its products with a few columns."""

import numpy as np


def probe_vectors(colours: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Z with ZZ' = I on average: random signs, in a column for each colour (codes from 0).

    The estimate errs only by the entries between rows of one colour, which should lie far apart.
    """
    probes = np.zeros((len(colours), colours.max() + 1))
    probes[np.arange(len(colours)), colours] = rng.choice([-1.0, 1.0], len(colours))
    return probes
