"""Vectors of WIDTH numbers, as a type in kernels, with Python's operators and numpy's indexing.

The compiler's own vectors run only along a loop. These can as well hold one number for each of
several problems. A number that meets a vector is repeated, so one function serves for both.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.types import Type
from numba.core.typing import Signature, signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

WIDTH = 8
_INDEX = ir.IntType(64)

# For annotations in kernels. These types exist only in compiled code, so mypy cannot know them.
Lanes: TypeAlias = Any  # a vector with a number in each of its WIDTH lanes, or one number for all
RowView: TypeAlias = Any  # what `row` returns
Records: TypeAlias = Any  # a structured array or one entry of it, whose fields are attributes
Intrinsic: TypeAlias = tuple[Signature, Callable]  # its types, and what generates its code


class Vector(Type):
    def __init__(self, element: Type) -> None:
        self.element = element
        super().__init__(f"Vector({element})")

    def unify(self, context: object, other: Type) -> Type:
        return common(self, other)


class _Row(Type):
    """An address and a stride."""


FLOATS, INTEGERS, TRUTHS = map(Vector, (types.float64, types.int64, types.boolean))
_ROW = _Row("Row")
_ROW_FIELDS = ir.LiteralStructType([ir.DoubleType().as_pointer(), _INDEX])
register_model(_Row)(lambda manager, kind: models.PrimitiveModel(manager, kind, _ROW_FIELDS))


@register_model(Vector)
def _model(manager: DataModelManager, kind: Vector) -> models.PrimitiveModel:
    entry = manager.lookup(kind.element).get_value_type()
    return models.PrimitiveModel(manager, kind, ir.VectorType(entry, WIDTH))


def common(*kinds: Type) -> Type:
    """The type to which all of these are raised."""
    elements = [kind.element if isinstance(kind, Vector) else kind for kind in kinds]
    for element, family in ((types.float64, types.Float), (types.int64, types.Integer)):
        if any(isinstance(each, family) for each in elements):
            return shaped_like(element, *kinds)
    return shaped_like(types.boolean, *kinds)


def shaped_like(element: Type, *kinds: Type) -> Type:
    return Vector(element) if any(isinstance(kind, Vector) for kind in kinds) else element


def _assembled(builder: IRBuilder, entries: list[Value]) -> Value:
    vector = ir.Constant(ir.VectorType(entries[0].type, WIDTH), ir.Undefined)
    for lane, entry in enumerate(entries):
        vector = builder.insert_element(vector, entry, _INDEX(lane))
    return vector


@lower_cast(types.Boolean, Vector)
@lower_cast(types.Number, Vector)
def _repeat(
    context: BaseContext, builder: IRBuilder, source: Type, target: Vector, value: Value
) -> Value:
    return _assembled(builder, [context.cast(builder, value, source, target.element)] * WIDTH)


def _typed(function: Callable, typer: Callable[..., Signature]) -> None:
    """Let `typer` give the signature of `function`, where it is applied to a vector or a row."""

    class Template(AbstractTemplate):
        def generic(self, kinds: tuple[Type, ...], _: object) -> Signature | None:
            return typer(*kinds) if any(isinstance(k, Vector | _Row) for k in kinds) else None

    infer_global(function)(Template)


def _arithmetic(function: Callable, of_floats: str, of_integers: str, *symbol: str) -> None:
    """`function` as the instruction that has this name. A comparison also takes its symbol."""

    def typer(*kinds: Type) -> Signature:
        return signature(TRUTHS if symbol else common(*kinds), *[common(*kinds)] * len(kinds))

    @lower_builtin(function, types.VarArg(Vector))
    def generate(
        context: BaseContext, builder: IRBuilder, called: Signature, values: list
    ) -> Value:
        name = of_floats if called.args[0] == FLOATS else of_integers
        return getattr(builder, name)(*symbol, *values)

    _typed(function, typer)


_arithmetic(operator.add, "fadd", "add")
_arithmetic(operator.sub, "fsub", "sub")
_arithmetic(operator.mul, "fmul", "mul")
_arithmetic(operator.neg, "fneg", "neg")
_arithmetic(operator.truediv, "fdiv", "")
_arithmetic(operator.and_, "", "and_")
_arithmetic(operator.lshift, "", "shl")
_arithmetic(operator.rshift, "", "ashr")
_arithmetic(operator.lt, "fcmp_ordered", "icmp_signed", "<")
_arithmetic(operator.le, "fcmp_ordered", "icmp_signed", "<=")
_arithmetic(operator.gt, "fcmp_ordered", "icmp_signed", ">")


def call_llvm(builder: IRBuilder, name: str, x: Value) -> Value:
    """One of LLVM's functions of a float, or of each in a vector."""
    suffix = f"v{WIDTH}f64" if isinstance(x.type, ir.VectorType) else "f64"
    kind = ir.FunctionType(x.type, [x.type])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.{suffix}"), [x]
    )


_typed(abs, lambda x: signature(x, x))
lower_builtin(abs, Vector)(lambda _, builder, __, values: call_llvm(builder, "fabs", *values))


def _row(_: object, array: types.Array, start: Type, stride: Type) -> Intrinsic:
    """The memory of an array of floats from its entry `start` on, seen as (cell, member).

    `row[i, member]` is one number. `row[i]` is the vector that begins at cell i. With `stride`
    members it spans WIDTH / stride cells, so the array must have room beyond the last.
    """

    def generate(
        context: BaseContext, builder: IRBuilder, called: Signature, values: list
    ) -> Value:
        data = context.make_array(array)(context, builder, values[0]).data
        return cgutils.make_anonymous_struct(builder, [builder.gep(data, [values[1]]), values[2]])

    return _ROW(array, types.intp, types.intp), generate


row: Callable[..., RowView] = intrinsic(_row)


def _address(builder: IRBuilder, of_row: Value, index: Value) -> Value:
    data, stride = cgutils.unpack_tuple(builder, of_row, 2)
    if index.type == _INDEX:
        first = builder.gep(data, [builder.mul(index, stride)])
        return builder.bitcast(first, ir.VectorType(ir.DoubleType(), WIDTH).as_pointer())
    cell, member = cgutils.unpack_tuple(builder, index)
    return builder.gep(data, [builder.add(builder.mul(cell, stride), member)])


def _indexed(whole: Type, index: Type) -> Signature:
    if isinstance(whole, Vector):
        return signature(whole.element, whole, types.intp)
    if isinstance(whole, types.Array):
        return signature(Vector(whole.dtype), whole, INTEGERS)
    if isinstance(index, types.BaseTuple):
        return signature(types.float64, _ROW, types.UniTuple(types.intp, 2))
    return signature(FLOATS, _ROW, types.intp)


def _assigned(whole: Type, index: Type, _: Type) -> Signature:
    read = _indexed(whole, index)
    return signature(types.none, *read.args, read.return_type)


_typed(operator.getitem, _indexed)
_typed(operator.setitem, _assigned)


@lower_builtin(operator.getitem, Vector, types.Integer)
def _entry(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    return builder.extract_element(*values)


@lower_builtin(operator.getitem, types.Array, Vector)
def _gather(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    array = called.args[0]
    read = context.get_function(operator.getitem, signature(array.dtype, array, types.uintp))
    indices = (builder.extract_element(values[1], _INDEX(k)) for k in range(WIDTH))
    return _assembled(builder, [read(builder, (values[0], lane)) for lane in indices])


@lower_builtin(operator.getitem, _Row, types.Any)
def _load(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    return builder.load(_address(builder, *values), align=8)


@lower_builtin(operator.setitem, _Row, types.Any, types.Any)
def _store(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    builder.store(values[2], _address(builder, *values[:2]), align=8)
    return context.get_dummy_value()


def _lane_indices(_: object) -> Intrinsic:
    """The vector 0, 1, 2 and so on."""
    return INTEGERS(), lambda *_: ir.Constant(ir.VectorType(_INDEX, WIDTH), list(range(WIDTH)))


lane_indices: Callable[..., Lanes] = intrinsic(_lane_indices)
