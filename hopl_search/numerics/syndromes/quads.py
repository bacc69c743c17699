"""Four doubles at a time, read at the indices i XOR k.

numba cannot vectorise such a loop. But XOR with k moves whole groups of four, and reorders each
group in one of four ways, so the step is spelt out here as LLVM vector instructions.
"""

from typing import TYPE_CHECKING, Any

from hopl_search.support.arrays import Floats

QUAD = 4

if TYPE_CHECKING:

    def mix_quad(
        out: Floats, own: Floats, other: Floats, start: int, k: int, factors: tuple[float, ...]
    ) -> None: ...

else:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    _VECTOR = ir.VectorType(ir.DoubleType(), QUAD)
    _INDEX = ir.IntType(32)

    def _reordered(builder: Any, vector: Any, picks: list[int]) -> Any:
        return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, QUAD)(picks))

    @intrinsic
    def mix_quad(
        typing: Any, out: Any, own: Any, other: Any, start: Any, k: Any, factors: Any
    ) -> Any:
        """out[i] = f0 own[i] + f1 other[i XOR k] + f2, for the four i from `start`."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            def address(which: int, index: Any) -> Any:
                data = context.make_array(signature.args[which])(context, builder, args[which]).data
                return builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())

            def factor(which: int) -> Any:
                value = builder.extract_value(args[5], which)
                first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
                return _reordered(builder, first, [0] * QUAD)

            first, key = args[3:5]
            partner = builder.xor(first, builder.and_(key, key.type(-QUAD)))
            moved = builder.load(address(2, partner), align=8)
            for bit in (1, 2):
                is_set = builder.icmp_unsigned("!=", builder.and_(key, key.type(bit)), key.type(0))
                swapped = _reordered(builder, moved, [place ^ bit for place in range(QUAD)])
                moved = builder.select(is_set, swapped, moved)
            kept = builder.fmul(factor(0), builder.load(address(1, first), align=8))
            total = builder.fadd(builder.fadd(kept, builder.fmul(factor(1), moved)), factor(2))
            builder.store(total, address(0, first), align=8)

        return types.void(out, own, other, types.intp, types.intp, factors), emit
