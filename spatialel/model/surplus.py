"""Terms that fixed effects absorb and dummies that are left over: dropped, as in Stata."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from spatialel.core.errors import InputError, listing
from spatialel.core.notes import Note, Notes
from spatialel.model.formula.terms import Matrix, Piece
from spatialel.model.least_squares import TOLERANCE
from spatialel.model.sample import Sample
from spatialel.numerics.absorbing import FixedEffects

Pieces = Mapping[str, tuple[Piece, ...]]


def without_surplus(sample: Sample) -> Sample:
    """`sample` less the columns that add nothing, with notes.

    Collinear regressors that are neither dummies nor absorbed stay, for the fit to refuse.
    """
    effects, instruments = sample.fixed_effects(), sample.instruments
    endogenous = set() if instruments is None else {*sample.terms} - {*instruments.names}
    constant = _constant_dummies(sample)
    absorbed, dummies, idle = _redundant(
        sample.terms, sample.regressors, sample.pieces, effects, constant
    )
    if {*idle} & endogenous or {*idle} >= {*sample.terms} - {"Intercept"}:
        idle = []  # Nothing that was asked about would be left, so the fit refuses.
    dropped = {*absorbed, *dummies, *idle}
    if absorbed and (dropped >= {*sample.terms} - {"Intercept"} or {*absorbed} & endogenous):
        raise InputError(
            f"The fixed effects absorb {listing(absorbed)}: no variation is left within their "
            "groups. Drop that term or those effects."
        )
    if instruments is not None:
        instruments = _less(instruments, dropped)
        # Only the excluded instruments are free to go: the others are regressors too.
        pieces = {k: v for k, v in instruments.pieces.items() if k not in sample.terms}
        spare = _redundant(instruments.names, instruments.values, pieces, effects, constant)
        more = [name for name in spare[0] if name in pieces and _is_dummy(pieces[name])] + spare[1]
        instruments = _less(instruments, {*more, *spare[2]})
        dummies, idle = [*dummies, *more], [*idle, *spare[2]]
    notes = Notes()
    if absorbed:
        absorbers = "fixed effects" if sample.effects else "categories"
        notes.add("terms_absorbed", f"Dropped {listing(absorbed)}, which the {absorbers} absorb.")
    if dummies:
        notes.add(
            "dummies_dropped",
            f"Dropped {listing(dummies)}, which the other terms imply. The dummies that remain are "
            "measured against what was dropped.",
        )
    if idle:
        notes.add(
            "dummies_dropped",
            f"Dropped {listing(idle)}, as the rows used have only one value of "
            f"{listing(sorted(constant))}.",
        )
    kept = _less(Matrix(sample.terms, sample.regressors, {}), dropped)
    return replace(
        sample,
        terms=kept.names,
        regressors=kept.values,
        instruments=instruments,
        notes=(*sample.notes, *notes),
    )


def unused_references(sample: Sample) -> list[Note]:
    """A note where a reference level was named and still has a coefficient of its own."""
    kept = [
        term
        for term in sample.terms
        if any(p.level in p.references and "::" not in term for p in sample.pieces.get(term, ()))
    ]
    if not kept:
        return []
    sentence = (
        f"The reference level keeps a coefficient, {listing(kept)}, since no other term stands for "
        "it. So the other levels are not measured against it. To fix it at zero, write i(k, x, "
        "ref=...); to measure against it, write * in place of :."
    )
    return [Note("reference_kept", sentence)]


def _constant_dummies(sample: Sample) -> set[str]:
    """The factors, such as africa or I(year > 2000), that are 0 in every row, or 1 in every row."""
    if sample.evaluated_on is None:
        return set()
    table, used = sample.evaluated_on, slice(sample.centred_rows)
    sides = filter(None, [sample.formula.regressors, sample.formula.instruments])
    factors = {name: v.iloc[used] for side in sides for name, v in side.values(table).items()}
    return {
        name
        for name, values in factors.items()
        if values.ndim == 1 and values.dtype == float and {*values.unique()} in ({0}, {1})
    }


def _redundant(
    names: Sequence[str],
    columns: np.ndarray,
    pieces: Pieces,
    effects: FixedEffects | None,
    constant: set[str],
) -> tuple[list[str], list[str], list[str]]:
    """The columns that groups absorb, the dummies that others imply, and those left idle.

    A column is idle if it adds nothing because one of its factors is `constant`.
    """
    left = columns if effects is None else effects.remove(columns)
    gone = np.linalg.norm(left, axis=0) <= TOLERANCE * np.linalg.norm(columns, axis=0)
    triangle = qr(left, mode="r", check_finite=False)[0][: len(names)]
    idle = [any(piece.name in constant for piece in pieces.get(name, ())) for name in names]
    ranks = [
        (4, 0) if last else _precedence(name, pieces.get(name, ()))
        for name, last in zip(names, idle, strict=True)
    ]
    zero_one = ((columns == 0) | (columns == 1)).all(axis=0)
    span, groups = np.empty((len(triangle), 0)), 0
    kept: list[int] = []
    absorbed, dummies, unused = (list[int]() for _ in range(3))
    for k in sorted(range(len(names)), key=ranks.__getitem__):
        column = triangle[:, k]
        if not gone[k] and (new := _outside(column, span)) is not None:
            span = np.column_stack([span, new])
            kept.append(k)
            groups = span.shape[1] if ranks[k][0] <= 1 else groups
        elif _is_dummy(pieces.get(names[k], ())):
            (absorbed if gone[k] and columns[:, k].any() else dummies).append(k)
        elif np.ptp(columns[:, k]) > 0 and (gone[k] or _outside(column, span[:, :groups]) is None):
            absorbed.append(k)
        elif idle[k]:
            unused.append(k)
        elif zero_one[k] and names[k] in pieces and not gone[k]:
            # The last of a full set is one less the others. Any other tie among dummies, such as
            # a treatment that is the sum of two, would change what a coefficient means.
            shares = np.linalg.lstsq(triangle[:, kept], column)[0][groups:]
            others = zero_one[kept[groups:]] & np.isclose(shares, -1)
            sizes = np.abs(shares) * np.linalg.norm(triangle[:, kept[groups:]], axis=0)
            if others.any() and (others | (sizes < 1e-8 * np.linalg.norm(column))).all():
                dummies.append(k)
    first, second, third = ([names[k] for k in sorted(ks)] for ks in (absorbed, dummies, unused))
    return first, second, third


def _precedence(name: str, pieces: tuple[Piece, ...]) -> tuple[int, int]:
    """Of columns that imply each other, the last in this order goes.

    Groups come before the user's own regressors: one that is constant within them would otherwise
    keep a coefficient that is only the effect of the group that was dropped.
    """
    references = sum(piece.level in piece.references for piece in pieces)
    if not _is_dummy(pieces):
        return (0 if name == "Intercept" else 2), 0
    return (1 if all(piece.levels for piece in pieces) else 3), references


def _is_dummy(pieces: tuple[Piece, ...]) -> bool:
    return any(piece.levels for piece in pieces)


def _outside(column: np.ndarray, span: np.ndarray) -> np.ndarray | None:
    """The unit vector that `column` adds to the orthonormal `span`, if it adds one."""
    rest = column
    # Twice, to undo the first pass's rounding.
    for _ in range(2):
        rest = rest - span @ (span.T @ rest)
    size = np.linalg.norm(rest)
    return rest / size if size > TOLERANCE * np.linalg.norm(column) else None


def _less(matrix: Matrix, dropped: set[str]) -> Matrix:
    kept = [k for k, name in enumerate(matrix.names) if name not in dropped]
    return matrix._replace(
        names=tuple(matrix.names[k] for k in kept), values=matrix.values[:, kept]
    )
