"""SIMD vectors for numba: short arrays that are held in the processor's registers.

The compiler vectorises only long loops, and a row of running sums is a short one. Vectors take
+, -, * and / with each other and with single numbers. Positions count through a contiguous array
of floats as if it were flat.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, njit, types
from numba.extending import models, register_model

PART = 4  # numbers in a register
WIDTH = 3 * PART  # four running sums of this width still fit in the sixteen registers
WIDE = 6 * PART

# Without numba's runtime a loop cannot allocate, and counts no references to the slices it takes.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
compiled = njit(nogil=True, cache=True, **_OPTIONS)
# For loops that only other loops call: with no way in from Python, they compile in half the time.
_UNWRAPPED: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner = njit(**_OPTIONS, **_UNWRAPPED)
intrinsic: Any = extending.intrinsic  # its type hints count the first argument, which numba fills

_REGISTER, _INDEX = ir.VectorType(ir.DoubleType(), PART), ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(f"vector{width}")
        self.parts = range(width // PART)


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ir.ArrayType(_REGISTER, len(kind.parts)))


def _joined(builder: Any, registers: list[Any]) -> Any:
    """Emit a vector made of some registers."""
    vector = ir.ArrayType(_REGISTER, len(registers))(None)
    for part, register in enumerate(registers):
        vector = builder.insert_value(vector, register, part)
    return vector


def _shuffled(builder: Any, left: Any, right: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_INDEX, len(order))(order))


def _first(context: Any, builder: Any, kind: Any, array: Any, position: Any) -> Any:
    """Emit the address of a position in a contiguous array of floats."""
    assert kind.layout == "C" and kind.dtype == types.float64
    return builder.gep(context.make_array(kind)(context, builder, array).data, [position])


def _address(builder: Any, first: Any, offset: int, kind: Any = _REGISTER) -> Any:
    return builder.bitcast(builder.gep(first, [_INDEX(offset)]), kind.as_pointer())


def _loader(vector: _Vector) -> Any:
    """Return a numba intrinsic that reads one vector from a position in an array."""

    def load(_: Any, array: Any, _position: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            first = _first(context, builder, array, *values)
            places = [_address(builder, first, PART * part) for part in vector.parts]
            return _joined(builder, [builder.load(place, align=8) for place in places])

        return vector(array, types.intp), generate

    return intrinsic(load)


load, load_wide = _loader(_Vector(WIDTH)), _loader(_Vector(WIDE))


@intrinsic
def store(_: Any, array: Any, _position: Any, vector: Any) -> Any:
    """Write a vector from a position on."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        first = _first(context, builder, array, *values[:2])
        for part in vector.parts:
            place = _address(builder, first, PART * part)
            builder.store(builder.extract_value(values[2], part), place, align=8)

    return types.void(array, types.intp, vector), generate


def _define(function: Callable, combine: Callable[[Any, Any, Any], Any]) -> None:
    """Let a function of two numbers take vectors, one register at a time."""

    def result(left: Any, right: Any) -> Any:
        vectors = {kind for kind in (left, right) if kind != types.float64}
        vector = vectors.pop() if len(vectors) == 1 else None
        return vector if isinstance(vector, _Vector) else None

    def generate(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def register(value: Any, part: int) -> Any:
            if value.type != ir.DoubleType():
                return builder.extract_value(value, part)
            single = builder.insert_element(_REGISTER(None), value, _INDEX(0))
            return _shuffled(builder, single, single, [0] * PART)

        pairs = [[register(v, part) for v in values] for part in signature.return_type.parts]
        return _joined(builder, [combine(builder, *pair) for pair in pairs])

    extending.type_callable(function)(lambda _: result)
    for kinds in ((_Vector, _Vector), (_Vector, types.Float), (types.Float, _Vector)):
        extending.lower_builtin(function, *kinds)(generate)


def unless_small(values: Any, floor: Any) -> Any:
    """Return the numbers that are above the floor, and not-a-number for the rest."""
    raise NotImplementedError  # only compiled loops hold vectors


def exceeds(values: Any, floor: Any) -> Any:
    """Return one for the numbers that are above the floor, and zero for the rest."""
    raise NotImplementedError


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(exceeds, lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _REGISTER))
_define(
    unless_small,
    lambda builder, a, b: builder.select(
        builder.fcmp_ordered(">", a, b), a, _REGISTER([math.nan] * PART)
    ),
)


@intrinsic
def transpose(_: Any, source: Any, _from: Any, target: Any, _to: Any, _step: Any) -> Any:
    """Write `PART` vectors that follow each other as columns, in rows that are `step` apart."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        first = _first(context, builder, source, *values[:2])
        pair = ir.VectorType(_REGISTER.element, 2)
        row = _first(context, builder, target, *values[2:4])
        for entry in range(0, WIDTH, 2):
            # Pairs are joined as they are loaded, which spares the slow shuffles across halves.
            places = [_address(builder, first, entry + WIDTH * n, pair) for n in range(PART)]
            a, b, c, d = (builder.load(place, align=8) for place in places)
            even, odd = (_shuffled(builder, *two, [0, 1, 2, 3]) for two in ((a, c), (b, d)))
            for order in ([0, 4, 2, 6], [1, 5, 3, 7]):
                builder.store(_shuffled(builder, even, odd, order), _address(builder, row, 0), 8)
                row = builder.gep(row, [values[4]])

    return types.void(source, types.intp, target, types.intp, types.intp), generate
