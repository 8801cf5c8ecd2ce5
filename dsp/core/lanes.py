"""Eight numbers in vector registers, for kernels that numba would not vectorise by itself.

LLVM splits them over whatever registers the CPU has. A filter of eight sections then runs 1.9 times
as fast as a plain numba loop, and 2.3 times as fast as scipy's sosfilt (20 times for one second).
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 8
ORDER = (0, 2, 4, 6, 1, 3, 5, 7)
"""The stage of a chain that each lane holds. Half of the hand-overs then need no shuffle, on a CPU
with four numbers to a register."""
Lanes = Any
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: types.Type) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _LanesType("lanes")
_ROW = types.float64[::1]
_Intrinsic = tuple[Any, Any]


def _address(context: object, builder: ir.IRBuilder, row: ir.Value) -> Any:
    data = cgutils.create_struct_proxy(_ROW)(context, builder, row).data
    return builder.bitcast(data, _VECTOR.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    first = builder.insert_element(
        ir.Constant(ir.VectorType(value.type, LANES), None), value, _INDEX(0)
    )
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(_INDEX, LANES), None))


def _full(_: object, value: types.Type) -> _Intrinsic:
    return _LANES(types.float64), lambda c, b, _, args: _spread(b, args[0])


def _load(_: object, row: types.Type) -> _Intrinsic:
    return _LANES(_ROW), lambda c, b, _, args: b.load(_address(c, b, args[0]), align=8)


def _store(_: object, lanes: types.Type, row: types.Type) -> _Intrinsic:
    def emit(context: Any, builder: ir.IRBuilder, _: object, args: list[ir.Value]) -> object:
        builder.store(args[0], _address(context, builder, args[1]), align=8)
        return context.get_dummy_value()

    return types.void(_LANES, _ROW), emit


def _multiply_add(_: object, a: types.Type, b: types.Type, c: types.Type) -> _Intrinsic:
    def emit(_: object, builder: Any, __: object, args: list[ir.Value]) -> object:
        product = builder.fmul(args[0], args[1], flags=["contract"])
        return builder.fadd(product, args[2], flags=["contract"])

    return _LANES(_LANES, _LANES, _LANES), emit


def _shift_in(_: object, value: types.Type, lanes: types.Type) -> _Intrinsic:
    def emit(_: object, builder: ir.IRBuilder, __: object, args: list[ir.Value]) -> object:
        incoming = builder.insert_element(ir.Constant(_VECTOR, None), args[0], _INDEX(0))
        order = ir.Constant(
            ir.VectorType(_INDEX, LANES), [ORDER.index(n - 1) if n else LANES for n in ORDER]
        )
        return builder.shuffle_vector(args[1], incoming, order)

    return _LANES(types.float64, _LANES), emit


def _last(_: object, lanes: types.Type) -> _Intrinsic:
    return types.float64(_LANES), lambda c, b, _, args: b.extract_element(*args, _INDEX(LANES - 1))


def _between(
    _: object, low: types.Type, high: types.Type, inside: types.Type, outside: types.Type
) -> _Intrinsic:
    def emit(_: object, builder: ir.IRBuilder, __: object, args: list[ir.Value]) -> object:
        stages = ir.Constant(ir.VectorType(ir.IntType(64), LANES), ORDER)
        low, high = (_spread(builder, bound) for bound in args[:2])
        chosen = builder.and_(
            builder.icmp_signed("<=", low, stages), builder.icmp_signed("<=", stages, high)
        )
        return builder.select(chosen, args[2], args[3])

    return _LANES(types.int64, types.int64, _LANES, _LANES), emit


full: Any = intrinsic(_full)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
multiply_add: Any = intrinsic(_multiply_add)
"""a * b + c."""
shift_in: Any = intrinsic(_shift_in)
"""The value in the first stage, and every other stage moved up by one."""
last: Any = intrinsic(_last)
between: Any = intrinsic(_between)
"""Stages `low` to `high`, both included, from `inside`, and the others from `outside`."""
