"""Two instructions of the processor that Numba has no functions for. Only kernels can call them."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic


def _bit_count(_: Any, number: Any) -> Any:
    """How many bits of an integer are set."""
    return number(number), lambda context, builder, signature, values: builder.ctpop(values[0])


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to load an element of a contiguous array, without waiting. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        data = context.make_array(array)(context, builder, values[0]).data
        offset = context.cast(builder, values[1], index, numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        for_reading, into_every_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(function, [address, for_reading, into_every_cache, as_data])

    return numba.void(array, index), generate


bit_count: Any = intrinsic(_bit_count)
prefetch: Any = intrinsic(_prefetch)
