"""Operations on eight neighbouring values at once. Numba unrolls so short a loop, and leaves it scalar."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

RUN = 8  # neighbouring bits that stay together when a code shuffles them
_SINGLES, _DOUBLES = ir.VectorType(ir.FloatType(), RUN), ir.VectorType(ir.DoubleType(), RUN)
_inlined: Callable[[Callable[..., Any]], Callable[..., None]] = intrinsic  # callers leave out the context


def _rows(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Pointers to a row of a contiguous (n, `RUN`) array of doubles, and to a row of one of singles."""
    pointers = []
    for n, vector in (0, _DOUBLES), (2, _SINGLES):
        array = context.make_array(signature.args[n])(context, builder, arguments[n])
        pointers.append(builder.gep(builder.bitcast(array.data, vector.as_pointer()), [arguments[n + 1]]))
    return pointers


@_inlined
def narrow(_: Any, doubles: Any, i: Any, singles: Any, j: Any) -> Any:
    """``singles[j] = doubles[i]``."""

    def generate(context: Any, builder: Any, *call: Any) -> None:
        wide, short = _rows(context, builder, *call)
        builder.store(builder.fptrunc(builder.load(wide, align=8), _SINGLES), short, align=4)

    return types.void(doubles, types.intp, singles, types.intp), generate


@_inlined
def multiply(_: Any, doubles: Any, i: Any, singles: Any, j: Any) -> Any:
    """``doubles[i] *= singles[j]``."""

    def generate(context: Any, builder: Any, *call: Any) -> None:
        wide, short = _rows(context, builder, *call)
        factors = builder.fpext(builder.load(short, align=4), _DOUBLES)
        builder.store(builder.fmul(builder.load(wide, align=8), factors), wide, align=8)

    return types.void(doubles, types.intp, singles, types.intp), generate
