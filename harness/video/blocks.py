"""SSIM's sums over eight 4x4 blocks at once. Left to itself, Numba takes half as many pixels at a time."""

import functools
from collections.abc import Callable, Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

BLOCKS = 8
_SHORTS, _WIDE = (ir.VectorType(ir.IntType(bits), 2 * BLOCKS) for bits in (16, 32))
_WORDS = ir.VectorType(ir.IntType(32), BLOCKS)
_inlined: Callable[[Callable[..., Any]], Callable[..., None]] = intrinsic  # callers leave out the context


@_inlined
def sum_blocks(_: Any, a: Any, b: Any, at: Any, stride: Any, sums: Any, column: Any) -> Any:
    """Write the sums of a, b, a² + b² and ab to the four rows of ``sums``, from ``column`` on.

    The blocks start at the place ``at`` of the flat bytes. Nothing is checked against any bounds.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        a, b, at, stride, sums, column = (
            context.make_array(kind)(context, builder, value) if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        p, q = (list(_pixels(builder, _rows(builder, array, at, stride, _SHORTS))) for array in (a, b))
        totals = _sum(builder, p), _sum(builder, q), _dot(builder, p + q, p + q), _dot(builder, p, q)
        rows = _rows(builder, sums, column, builder.extract_value(sums.shape, 1), _WORDS)
        for total, row in zip(totals, rows, strict=True):
            builder.store(total, row, align=4)

    return types.void(a, b, types.intp, types.intp, sums, types.intp), generate


def _rows(builder: Any, array: Any, start: Any, stride: Any, vector: Any) -> Iterator[Any]:
    """Pointers into four rows of an array."""
    for row in range(4):
        place = builder.add(start, builder.mul(stride, stride.type(row)))
        yield builder.bitcast(builder.gep(array.data, [place]), vector.as_pointer())


def _pixels(builder: Any, rows: Iterator[Any]) -> Iterator[Any]:
    """The even and the odd pixels of each row. Two neighbours in such a vector are of one block."""
    for row in rows:
        yield from _halves(builder, builder.load(row, align=1))


def _halves(builder: Any, vector: Any) -> tuple[Any, Any]:
    kind, bits = vector.type, vector.type.element.width // 2
    low, shift = kind([(1 << bits) - 1] * kind.count), kind([bits] * kind.count)
    return builder.and_(vector, low), builder.lshr(vector, shift)


def _sum(builder: Any, pixels: list[Any]) -> Any:
    return builder.add(*_halves(builder, builder.bitcast(functools.reduce(builder.add, pixels), _WORDS)))


def _dot(builder: Any, first: list[Any], second: list[Any]) -> Any:
    """Products and then sums of neighbours, which is one instruction on x86."""
    terms = []
    for p, q in zip(first, second, strict=True):
        products = builder.mul(builder.sext(p, _WIDE), builder.sext(q, _WIDE))
        places = (_WORDS(list(range(n, 2 * BLOCKS, 2))) for n in (0, 1))
        terms.append(builder.add(*(builder.shuffle_vector(products, products, own) for own in places)))
    return functools.reduce(builder.add, terms)
