"""Weighted sums of shifted copies of a signal: the inner loop of most kernels.

Left to itself, the compiler stores every partial sum, and works on short rows one value at a time.
Here a run of sums stays in vector registers, of whatever width the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vitald.dsp.arrays import Floats, Singles
from vitald.dsp.jit import part

# The bytes of sums that are worked on at once. The most fill half the registers of ARM and AVX2.
_RUNS = 256, 64, 16


@intrinsic  # type: ignore[untyped-decorator]
def _fill_in_runs(_: Any, sums: Any, count: Any, weights: Any, signal: Any, stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        rows = [
            context.make_array(signature.args[at])(context, builder, arguments[at])
            for at in (0, 2, 3)
        ]
        count, stride, size = arguments[1], arguments[4], sums.dtype.bitwidth // 8
        # Only the longest run that fits is used.
        left, zero = count, count.type(0)
        for lanes in [run // size for run in _RUNS] + [1]:
            fits = builder.icmp_signed(">=", left, count.type(lanes))
            end = builder.select(fits, count, zero)
            with cgutils.for_range_slice(builder, zero, end, count.type(lanes)) as (at, _):
                # The last run overlaps the one before, which spares a remainder.
                last = builder.sub(count, count.type(lanes))
                first = builder.select(builder.icmp_signed("<", at, last), at, last)
                _fill_run(builder, rows, first, stride, lanes)
            left = builder.select(fits, zero, left)

    return types.none(sums, types.intp, weights, signal, types.intp), generate


def _fill_run(builder: Any, rows: list[Any], first: Any, stride: Any, lanes: int) -> None:
    sums, weights, signal = rows
    vector = ir.VectorType(sums.data.type.pointee, lanes)
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)

    def run_at(row: Any, place: Any) -> Any:
        return builder.bitcast(builder.gep(row.data, [place]), vector.as_pointer())

    totals = cgutils.alloca_once_value(builder, vector(None))
    with cgutils.for_range(builder, weights.nitems) as loop:
        weight = builder.load(builder.gep(weights.data, [loop.index]))
        weight = builder.insert_element(vector(None), weight, first.type(0))
        weight = builder.shuffle_vector(weight, weight, everywhere)
        place = builder.add(first, builder.mul(loop.index, stride))
        term = builder.fmul(
            weight, builder.load(run_at(signal, place), align=4), flags=["contract"]
        )
        builder.store(builder.fadd(builder.load(totals), term, flags=["contract"]), totals)
    builder.store(builder.load(totals), run_at(sums, first), align=4)


@part("void(f4[::1], f4[::1], f4[::1], i8)", "void(f8[::1], f8[::1], f8[::1], i8)")
def weighted_sums(
    sums: Floats | Singles, weights: Floats | Singles, signal: Floats | Singles, stride: int
) -> None:
    """Sets `sums[i]` to that of `weights[j] * signal[i + j * stride]`, as far as the signal goes.

    With a stride of 1 this is a correlation. With that of a matrix's rows, it is their product.
    """
    count = min(len(sums), len(signal) - max(0, len(weights) - 1) * stride)
    _fill_in_runs(sums, count, weights, signal, stride)
