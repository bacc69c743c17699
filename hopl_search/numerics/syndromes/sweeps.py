"""The compiled passes of `SyndromeArrays`, whose docstring explains chunks and terms.

In base 2 the entries of two chunks pair up as i and i XOR k, and numba cannot vectorise such a
loop. But XOR with k moves whole *octets* of eight entries, and reorders each in one of eight ways,
so one pair of octets is spelt out here as LLVM vector instructions.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from hopl_search.basics.arrays import Floats, Ints
from hopl_search.numerics.compiled import compiled, in_place

OCTET = 8

if TYPE_CHECKING:

    def _update_octets(
        target: Floats, source: Floats, one: int, other: int, k: int, factors: tuple[float, ...]
    ) -> None: ...
    def _prefetch(array: Floats, octet: int) -> None: ...

else:
    from llvmlite import ir
    from numba import types
    from numba.extending import intrinsic

    _VECTOR = ir.VectorType(ir.DoubleType(), OCTET)
    _INT = ir.IntType(32)

    def _reordered(builder: Any, vector: Any, picks: list[int]) -> Any:
        return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, OCTET)(picks))

    def _address(context: Any, builder: Any, kind: Any, array: Any, octet: Any) -> Any:
        data = context.make_array(kind)(context, builder, array).data
        return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [octet])

    @intrinsic
    def _prefetch(typing: Any, array: Any, octet: Any) -> Any:
        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            address = _address(context, builder, array, *args)
            byte = builder.bitcast(address, ir.IntType(8).as_pointer())
            kind = ir.FunctionType(ir.VoidType(), [byte.type, _INT, _INT, _INT])
            function = builder.module.declare_intrinsic("llvm.prefetch", [byte.type], kind)
            # Fetching into the first cache, or for writing, made a search up to 1.8 times slower.
            for_reading, outer_caches, as_data = _INT(0), _INT(2), _INT(1)
            builder.call(function, [byte, for_reading, outer_caches, as_data])

        return types.void(array, types.intp), emit

    @intrinsic
    def _update_octets(
        typing: Any, target: Any, source: Any, one: Any, other: Any, k: Any, factors: Any
    ) -> Any:
        """Apply (keep, own, moved, constant). All loads come first, so octets may coincide."""

        def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
            keep, own, moved, constant = (
                _reordered(builder, builder.insert_element(_VECTOR(None), x, _INT(0)), [0] * OCTET)
                for x in (builder.extract_value(args[5], place) for place in range(4))
            )
            targets, sources = (
                [_address(context, builder, target, array, octet) for octet in args[2:4]]
                for array in args[:2]
            )
            olds, reads = ([builder.load(at, align=8) for at in two] for two in (targets, sources))
            for address, old, read, mate in zip(targets, olds, reads, reads[::-1], strict=True):
                for bit in range(3):
                    swapped = _reordered(builder, mate, [i ^ 1 << bit for i in range(OCTET)])
                    is_set = builder.trunc(builder.lshr(args[4], args[4].type(bit)), ir.IntType(1))
                    mate = builder.select(is_set, swapped, mate)
                added = builder.fadd(builder.fmul(own, read), builder.fmul(moved, mate))
                new = builder.fadd(builder.fmul(keep, old), builder.fadd(added, constant))
                builder.store(new, address, align=8)

        return types.void(target, source, types.intp, types.intp, types.intp, factors), emit


@in_place
def sweep_binary(
    arrays: Floats, width: int, terms: Floats, row: int, first: int, stop: int
) -> None:
    """Apply the terms to the pairs of chunks whose first member is in range(first, stop)."""
    octets = width // OCTET
    chunk_part, octet_part = divmod(row // OCTET, octets)
    # The first member has a 0 at this bit. The lowest bit spreads them evenly over the ranges.
    pivot = chunk_part & -chunk_part
    # Within one chunk, each pair of octets would come up twice.
    skipped = 0 if pivot else octet_part & -octet_part
    for chunk in range(first, stop):
        if chunk & pivot:
            continue
        following = ((chunk | pivot) + 1) & ~pivot
        for t in range(len(terms)):
            target, source = arrays[int(terms[t, 0])], arrays[int(terms[t, 1])]
            factors = terms[t, 2], terms[t, 3], terms[t, 4], terms[t, 5]
            for i in range(octets):
                # The processor cannot foresee the order i XOR k, so fetch the next pair meanwhile.
                _prefetch(target, following * octets + i)
                _prefetch(target, (following ^ chunk_part) * octets + i)
                if not i & skipped:
                    one = chunk * octets + i
                    _update_octets(target, source, one, one ^ row // OCTET, row, factors)


@compiled
def sweep_any_base(arrays: Floats, terms: Floats, chunk_lines: Ints, offset_lines: Ints) -> None:
    """Apply the terms to the lines whose c-th point is (chunk_lines[k, c], offset_lines[c, i])."""
    base, count = offset_lines.shape
    values, later, earlier = np.empty((base, count)), np.zeros((base, count)), np.empty(count)
    for line in range(len(chunk_lines)):
        chunks = chunk_lines[line]
        for t in range(len(terms)):
            target, source, keep = int(terms[t, 0]), int(terms[t, 1]), terms[t, 2]
            own, moved, constant = terms[t, 3], terms[t, 4], terms[t, 5]
            # The other points of a line are those before and after: a difference would cancel.
            for c in range(base - 1, -1, -1):
                for i in range(count):
                    values[c, i] = arrays[source, chunks[c], offset_lines[c, i]]
                for i in range(count if c else 0):
                    later[c - 1, i] = later[c, i] + values[c, i]
            for i in range(count):
                earlier[i] = 0.0
            for c in range(base):
                written = arrays[target, chunks[c]]
                for i in range(count):
                    added = own * values[c, i] + moved * (earlier[i] + later[c, i]) + constant
                    written[offset_lines[c, i]] = keep * written[offset_lines[c, i]] + added
                    earlier[i] += values[c, i]
