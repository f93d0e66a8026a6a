"""Eight numbers held in the processor's registers, for the innermost loop.

The compiler vectorises only long loops, and a row of running sums is a short one. Positions
count through a contiguous array of floats as if it were flat.
"""

from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, register_model

from engine.base.arrays import Floats

WIDTH = 8

# Without numba's runtime a loop cannot allocate, and counts no references to the slices it takes.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
compiled = njit(nogil=True, cache=True, **_OPTIONS)
intrinsic: Any = extending.intrinsic  # its type hints count the first argument, which numba fills


class _Vector(types.Type):
    pass


_VECTOR, _MACHINE_VECTOR = _Vector("vector"), ir.VectorType(ir.DoubleType(), WIDTH)
_LANES = [ir.IntType(32)(lane) for lane in range(WIDTH)]


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _MACHINE_VECTOR)


def _address(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    assert kind.layout == "C" and kind.dtype == types.float64
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [position])
    return builder.bitcast(first, _MACHINE_VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, _position: Any) -> Any:
    """Return the eight numbers from a position on."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return _VECTOR(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, _position: Any, _vector: Any) -> Any:
    """Write a vector from a position on."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    return types.void(array, types.intp, _VECTOR), generate


@intrinsic
def weave(_: Any, _left: Any, _right: Any) -> Any:
    """Return the numbers of two vectors in turns, as two vectors."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        turns = [number // 2 + number % 2 * WIDTH for number in range(2 * WIDTH)]
        masks = map(ir.VectorType(ir.IntType(32), WIDTH), (turns[:WIDTH], turns[WIDTH:]))
        halves = [builder.shuffle_vector(*values, mask) for mask in masks]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_VECTOR, 2)(_VECTOR, _VECTOR), generate


@intrinsic
def plus(_: Any, _base: Any, _scale: Any, _more: Any) -> Any:
    """Return a vector plus a number times another vector."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        scales = _MACHINE_VECTOR(None)
        for lane in _LANES:
            scales = builder.insert_element(scales, values[1], lane)
        product = builder.fmul(scales, values[2], flags=["contract"])
        return builder.fadd(values[0], product, flags=["contract"])

    return _VECTOR(_VECTOR, types.float64, _VECTOR), generate


@compiled
def transpose(source: Floats, first: int, target: Floats, row: int, column: int) -> None:
    """Copy the 8 x 8 numbers from position `first` on, turned, to a row and column of `target`."""
    a, b = weave(load(source, first), load(source, first + 32))
    c, d = weave(load(source, first + 8), load(source, first + 40))
    e, f = weave(load(source, first + 16), load(source, first + 48))
    g, h = weave(load(source, first + 24), load(source, first + 56))
    for _ in range(2):  # three perfect shuffles make a transpose
        (a, b), (c, d), (e, f), (g, h) = weave(a, e), weave(b, f), weave(c, g), weave(d, h)
    for number, vector in enumerate((a, b, c, d, e, f, g, h)):
        store(target, (row + number) * target.shape[1] + column, vector)
