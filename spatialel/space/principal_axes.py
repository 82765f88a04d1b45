"""Coordinates along a map's own axes, for blocks and surfaces that should not depend on north."""

from dataclasses import dataclass

import numpy as np

from spatialel.core.notes import Note, Remedy

# Lengths that differ by less than this share are tied, whatever rounding did to them.
_TIED = 1e-7


@dataclass(frozen=True, eq=False)
class Axes:
    """A `centre`, and two unit vectors at right angles as the columns of `directions`."""

    centre: np.ndarray
    directions: np.ndarray

    def along(self, plane: np.ndarray) -> np.ndarray:
        """Flat coordinates, measured along these axes."""
        return (plane - self.centre) @ self.directions

    def back(self, turned: np.ndarray) -> np.ndarray:
        """The inverse of `along`."""
        return turned @ self.directions.T + self.centre


def map_axes(plane: np.ndarray, principal: bool) -> Axes:
    """The axes of the coordinates themselves, or the principal axes of the locations.

    The first of those runs where the locations are most spread out, and each points to its farthest
    location. So turning, reflecting or shifting the map turns, reflects or shifts them with it. On
    a symmetric map, such as a full lattice, the earliest row settles a tie.
    """
    if not principal:
        return Axes(np.zeros(2), np.eye(2))
    centre = plane.mean(axis=0)
    centred = plane - centre
    spreads, vectors = np.linalg.eigh(centred.T @ centred)
    main = vectors[:, 1]
    if spreads[1] - spreads[0] < _TIED * spreads[1]:
        farthest = centred[_first_largest(np.hypot(*centred.T))]
        main = farthest / np.hypot(*farthest)
    directions = np.array([main, [-main[1], main[0]]]).T
    signs = [
        np.copysign(1, axis[_first_largest(np.abs(axis))]) for axis in (centred @ directions).T
    ]
    return Axes(centre, directions * signs)


def orientation_note(what: str, principal: bool, argument: str = "principal_axes=True") -> Note:
    """Which axes `what` follow, a plural such as "The blocks"."""
    if principal:
        return Note(
            "principal_axes",
            f"{what} follow the principal axes of the locations, so turning the map changes "
            "nothing.",
        )
    return Note(
        "orientation",
        f"{what} follow the axes of the coordinates, so the limits would move if the map were "
        "turned.",
        Remedy(f"{argument} removes that.", "The switch Use the map's own axes removes that."),
    )


def _first_largest(lengths: np.ndarray) -> int:
    return int(np.argmax(lengths >= lengths.max() * (1 - _TIED)))
