"""Conley's (1999) variance: products of scores, summed over the pairs within a cutoff."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from spatialel.core import cache
from spatialel.core.errors import InputError, as_number, check_choice
from spatialel.core.notes import Note, Notes
from spatialel.core.phrases import number
from spatialel.numerics.pairs.cutoff_sums import QUANTILE_LANDMARKS, cutoff_sums, distance_quantile
from spatialel.numerics.pairs.point_tree import PointTree, build_tree
from spatialel.space.locations import Locations

Kernel = Literal["uniform", "bartlett"]
# Up to this many distinct locations every pair has its own distance.
EXACT_UP_TO = 50_000
# Beyond, each kernel's largest error in a pair's distance, as a share of the cutoff: a judgement.
BLURS = {"uniform": 0.02, "bartlett": 0.05}


@dataclass(frozen=True, eq=False)
class ConleyKernel:
    """A kernel and a cutoff on one set of locations."""

    tree: PointTree
    name: str
    cutoff: float
    blur: float
    notes: tuple[Note, ...]

    def sums(self, scores: np.ndarray) -> np.ndarray:
        """Σ k(d_ij)·s_i·s_j for each column; NaN where that is not positive."""
        cutoff = self.cutoff / self.tree.scale
        sums = cutoff_sums(self.tree, scores, cutoff, self.name == "bartlett", self.blur)
        # Scores add up to zero, so a cutoff that takes in every pair leaves only rounding.
        return np.where(sums > 1e-10 * np.einsum("ik,ik->k", scores, scores), sums, np.nan)


def conley_kernel(locations: Locations, cutoff: float | None, kernel: str) -> ConleyKernel:
    """The default cutoff takes in the nearest tenth of the pairs."""
    check_choice("kernel", kernel, BLURS)
    if cutoff is not None and not as_number(cutoff) > 0:
        raise InputError(f"cutoff must be a positive distance in {locations.unit}, not {cutoff!r}.")
    tree, default = cache.cached(("conley tree", locations.key), lambda: _survey(locations))
    distinct = int((tree.child < 0).sum())
    chosen = default if cutoff is None else float(cutoff)
    rule = f" ({'about ' if distinct > QUANTILE_LANDMARKS else ''}the nearest tenth of the pairs)"
    distance = f"{number(chosen)} {locations.unit}"
    notes = Notes()
    notes.add(
        "conley", f"Conley: {kernel} kernel, cutoff {distance}{rule if cutoff is None else ''}."
    )
    blur = BLURS[kernel] if distinct > EXACT_UP_TO else 0.0
    if blur:
        notes.add(
            "conley_grouped",
            "Conley's sums took nearby locations in groups, which misplaces a pair by at most "
            f"{blur:.0%} of the cutoff.",
        )
    return ConleyKernel(tree, kernel, chosen, blur, tuple(notes))


def _survey(locations: Locations) -> tuple[PointTree, float]:
    tree = build_tree(locations.points)
    return tree, distance_quantile(tree, 0.1) * tree.scale
