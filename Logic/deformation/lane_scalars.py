"""Sixteen float64 scalars, to and from a row of an array (rows, 16). For compiled code only, like ``lanes``."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .lanes import _address, _components, _Lanes, _vector


def _row(context: Any, builder: Any, kind: Any, args: Any) -> Any:
    return builder.bitcast(_address(context, builder, kind, args[0], [args[1], 0]), _vector(kind.dtype).as_pointer())


def _holds_rows(kind: Any) -> bool:
    return bool(kind == types.float64[:, ::1])


def _fetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return cgutils.pack_array(builder, [builder.load(_row(context, builder, array, args), align=8)])

    return (_Lanes(array.dtype, 1)(array, types.intp), generate) if _holds_rows(array) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (scalars,) = _components(builder, args[2])
        builder.store(scalars, _row(context, builder, array, args), align=8)
        return context.get_dummy_value()

    return (types.none(array, types.intp, value), generate) if _holds_rows(array) else None


#: ``fetch(array, row)``: the row's sixteen scalars.
fetch = intrinsic(_fetch)
#: ``store(array, row, scalars)``: overwrite the row.
store = intrinsic(_store)
