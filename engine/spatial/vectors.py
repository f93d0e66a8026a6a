"""Eight numbers held in the processor's registers, for the innermost loop.

The compiler vectorises only long loops, and a row of running sums is a short one. Positions
count through a contiguous array of floats as if it were flat.
"""

from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, register_model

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


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    assert signature.args[0].layout == "C" and signature.args[0].dtype == types.float64
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.gep(array.data, [values[1]])


@intrinsic
def load(_: Any, array: Any, _position: Any) -> Any:
    """Return the eight numbers from a position on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(first, _MACHINE_VECTOR.as_pointer()), align=8)

    return _VECTOR(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, _position: Any, _step: Any, _vector: Any) -> Any:
    """Write a vector's numbers from a position on, a step apart."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        for lane in _LANES:
            builder.store(builder.extract_element(values[3], lane), address)
            address = builder.gep(address, [values[2]])

    return types.void(array, types.intp, types.intp, _VECTOR), generate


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
