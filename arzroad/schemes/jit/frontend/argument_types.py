"""The types of a kernel's arguments, and the code that reads them from their `Words`."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_getattr_generic, models, register_model

from ..arguments import ArrayKind, TupleKind, size_of

WORD = ir.IntType(64)
WORDS = WORD.as_pointer()
ENTRY = ir.FunctionType(ir.IntType(32), [WORDS, WORD])  # returns 0 unless the kernel raised


class Reference(Type):
    """A named tuple among the arguments, as the address of its words."""

    def __init__(self, kind: TupleKind) -> None:
        self.kind, self.instance_class = kind, kind.cls
        super().__init__(f"{kind.cls.__name__}{len(_REFERENCES)}")


class _Kernel(Type):
    """The address of its two words."""


_REFERENCES: dict[TupleKind, Reference] = {}
_KERNEL = _Kernel("Kernel")
_SIMPLE: dict[Hashable, Type] = {
    None: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    partial: _KERNEL,
}

for _class in (Reference, _Kernel):
    register_model(_class)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORDS))


def type_of(kind: Hashable) -> Any:
    if isinstance(kind, ArrayKind):
        layout: Any = "C" if kind.is_contiguous else "A"
        return types.Array(numba.from_dtype(kind.dtype), kind.ndim, layout)
    if not isinstance(kind, TupleKind):
        return _SIMPLE[kind]
    if kind.cls is tuple:
        return types.Tuple([type_of(field) for field in kind.fields])
    if kind not in _REFERENCES:
        _REFERENCES[kind] = Reference(kind)
    return _REFERENCES[kind]


def read_word(builder: IRBuilder, words: Value, index: int = 0) -> Value:
    word = builder.load(builder.gep(words, [WORD(index)]))
    # It never changes, so LLVM may read it once before a loop, or again to save a register.
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


def follow(builder: IRBuilder, words: Value) -> Value:
    """The words that lie at the distance which this one holds."""
    return builder.gep(words, [read_word(builder, words)])


def read_field(
    context: BaseContext, builder: IRBuilder, words: Value, kinds: Sequence[Hashable], index: int
) -> Value:
    kind = kinds[index]
    words = builder.gep(words, [WORD(sum(map(size_of, kinds[:index])))])
    if isinstance(kind, ArrayKind):
        return _read_array(context, builder, words, kind)
    if isinstance(kind, TupleKind):
        words = follow(builder, words)
        if kind.cls is not tuple:
            return words
        places = range(len(kind.fields))
        fields = [read_field(context, builder, words, kind.fields, place) for place in places]
        return context.make_tuple(builder, type_of(kind), fields)
    if kind is partial:
        return words
    if kind is None:
        return context.get_dummy_value()
    word = read_word(builder, words)
    if kind is bool:
        return builder.trunc(word, ir.IntType(1))
    return builder.bitcast(word, ir.DoubleType()) if kind is float else word


def _read_array(context: BaseContext, builder: IRBuilder, words: Value, kind: ArrayKind) -> Value:
    address, *sizes = (read_word(builder, words, index) for index in range(size_of(kind)))
    shape, strides = sizes[: kind.ndim], sizes[kind.ndim :]
    count = shape[0] if shape else WORD(1)
    for length in shape[1:]:
        count = builder.mul(count, length)
    model = context.data_model_manager[type_of(kind)]
    array = ir.Constant(model.get_value_type(), None)
    data = builder.inttoptr(address, array.type.elements[model.get_field_position("data")])
    for name, value in (("nitems", count), ("itemsize", WORD(kind.dtype.itemsize)), ("data", data)):
        array = builder.insert_value(array, value, model.get_field_position(name))
    for name, values in (("shape", shape), ("strides", strides)):
        for axis, value in enumerate(values):
            array = builder.insert_value(array, value, [model.get_field_position(name), axis])
    return array


class _Whole:
    """A model that passes its tuple as one value. numba would take it apart at each call."""

    def get_argument_type(self: Any) -> ir.Type:
        return self.get_value_type()

    def as_argument(self, builder: IRBuilder, value: Value) -> Value:
        return value

    get_return_type = get_argument_type
    from_argument = as_return = from_return = as_argument


def _pass_our_tuples_whole(kind: type[Type], usual: type) -> None:
    whole = type("Whole", (_Whole, usual), {})

    @register_model(kind)
    def model(manager: object, of: types.NamedTuple) -> object:
        is_ours = of.instance_class.__module__.startswith("arzroad.")
        return (whole if is_ours else usual)(manager, of)


_pass_our_tuples_whole(types.NamedTuple, models.TupleModel)
_pass_our_tuples_whole(types.NamedUniTuple, models.UniTupleModel)


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, owner: Reference, name: str) -> Type | None:  # type: ignore[override]
        fields = dict(zip(owner.instance_class._fields, owner.kind.fields, strict=True))  # type: ignore[attr-defined]
        return type_of(fields[name]) if name in fields else None


@lower_getattr_generic(Reference)
def _field(
    context: BaseContext, builder: IRBuilder, owner: Reference, words: Value, name: str
) -> Value:
    index = owner.instance_class._fields.index(name)  # type: ignore[attr-defined]
    return read_field(context, builder, words, owner.kind.fields, index)
