"""Adding a multiple of one matrix row to another, in vector instructions, for use in kernels.

numba vectorises a loop only in long steps, after checking each time that the rows do not overlap.
Sparse products with 3 to 100 columns spend most of their time in that check and in the remainder.
"""

from typing import Any

import numpy as np

from spatialel.numerics.compiled import Kernel

_LANES = 8


class _RowUpdate(Kernel):
    """A kernel whose compiled version is written out by `_generate`."""

    def _for_numba(self) -> Any:
        from numba import config, types
        from numba.extending import intrinsic

        if config.DISABLE_JIT:  # type: ignore[attr-defined]
            return self.function

        def typed(_: Any, target: Any, i: Any, source: Any, j: Any, weight: Any) -> Any:
            matrix = types.Array(target.dtype, 2, "C")
            if target != matrix or source.copy(readonly=False) != matrix:
                return None
            return types.void(target, types.intp, source, types.intp, target.dtype), _generate

        return intrinsic(typed)


def _add_row(target: np.ndarray, i: int, source: np.ndarray, j: int, weight: float) -> None:
    """For C-ordered matrices of one type and width. Neither i nor j may be negative."""
    target[i] += weight * source[j]


add_row = _RowUpdate(_add_row, {})


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    from llvmlite import ir
    from numba.core import cgutils

    target, source = (
        context.make_array(signature.args[k])(context, builder, arguments[k]) for k in (0, 2)
    )
    width, weight = builder.extract_value(target.shape, 1), arguments[4]
    into = builder.gep(target.data, [builder.mul(arguments[1], width)])
    taken = builder.gep(source.data, [builder.mul(arguments[3], width)])

    def update(first: Any, lanes: int) -> None:
        vector = ir.VectorType(weight.type, lanes)
        weights = vector(ir.Undefined)
        for lane in range(lanes):
            weights = builder.insert_element(weights, weight, ir.IntType(32)(lane))
        own, other = (
            builder.bitcast(builder.gep(row, [first]), vector.as_pointer()) for row in (into, taken)
        )
        product = builder.fmul(weights, builder.load(other, align=1), flags=["contract"])
        total = builder.fadd(builder.load(own, align=1), product, flags=["contract"])
        builder.store(total, own, align=1)

    number = width.type
    whole = builder.and_(width, number(-_LANES))
    with cgutils.for_range_slice(builder, number(0), whole, number(_LANES)) as (first, _):
        update(first, _LANES)
    # The binary digits of the width say which shorter steps remain.
    for lanes in (4, 2, 1):
        digit = builder.and_(width, number(lanes))
        with builder.if_then(builder.icmp_signed("!=", digit, number(0))):
            update(builder.and_(width, number(-2 * lanes)), lanes)
