"""The types of `vectors` for numba, and the code of their operators."""

import operator
from collections.abc import Callable

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.types import Type
from numba.core.typing import Signature, signature
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, lower_cast, models, register_model

from ..vectors import WIDTH

_INDEX = ir.IntType(64)


class Vector(Type):
    def __init__(self, element: Type) -> None:
        self.element = element
        super().__init__(f"Vector({element})")

    def unify(self, context: object, other: Type) -> Type:
        return common(self, other)


class _Row(Type):
    """An address and a stride."""


FLOATS, INTEGERS, TRUTHS = map(Vector, (types.float64, types.int64, types.boolean))
ROW = _Row("Row")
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
        return signature(types.float64, ROW, types.UniTuple(types.intp, 2))
    return signature(FLOATS, ROW, types.intp)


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
    model = context.data_model_manager[called.args[0]]
    first = builder.bitcast(model.get(builder, values[0], "data"), ir.IntType(8).as_pointer())
    stride = builder.extract_value(model.get(builder, values[0], "strides"), 0)
    if called.args[0].layout == "C":
        stride = _INDEX(called.return_type.element.bitwidth // 8)
    pointer = context.get_value_type(called.return_type.element).as_pointer()
    entries = []
    for lane in range(WIDTH):
        offset = builder.mul(builder.extract_element(values[1], _INDEX(lane)), stride)
        entries.append(builder.load(builder.bitcast(builder.gep(first, [offset]), pointer)))
    return _assembled(builder, entries)


@lower_builtin(operator.getitem, _Row, types.Any)
def _load(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    return builder.load(_address(builder, *values), align=8)


@lower_builtin(operator.setitem, _Row, types.Any, types.Any)
def _store(context: BaseContext, builder: IRBuilder, called: Signature, values: list) -> Value:
    builder.store(values[2], _address(builder, *values[:2]), align=8)
    return context.get_dummy_value()
