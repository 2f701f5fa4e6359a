"""The primitives that `vectors` declares. Each gives its signature, and what generates its code."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.types import Type
from numba.core.typing import Signature

from ..vectors import WIDTH
from .argument_types import ENTRY, WORD, follow, read_word
from .vector_types import INTEGERS, ROW, TRUTHS, call_llvm, common, shaped_like

Primitive: TypeAlias = tuple[Signature, Callable]


def row(array: types.Array, start: Type, stride: Type) -> Primitive:
    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        data = context.data_model_manager[array].get(builder, values[0], "data")
        return cgutils.make_anonymous_struct(builder, [builder.gep(data, [values[1]]), values[2]])

    return ROW(array, types.intp, types.intp), generate


def lane_indices() -> Primitive:
    return INTEGERS(), lambda *_: ir.Constant(ir.VectorType(WORD, WIDTH), list(range(WIDTH)))


def where(condition: Type, a: Type, b: Type) -> Primitive:
    kind = common(condition, a, b)
    return kind(condition, kind, kind), lambda _, builder, __, values: builder.select(*values)


def any_lane(condition: Type) -> Primitive:
    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))

    return types.boolean(TRUTHS), generate


def _shuffled(builder: IRBuilder, first: Value, second: Value, places: Sequence[int]) -> Value:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places))
    return builder.shuffle_vector(first, second, mask)


def _joined(builder: IRBuilder, vectors: list[Value]) -> Value:
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    first, second = _joined(builder, vectors[:half]), _joined(builder, vectors[half:])
    return _shuffled(builder, first, second, range(2 * first.type.count))


def pairs_at(table: types.Array, indices: Type) -> Primitive:
    result = types.UniTuple(shaped_like(types.float64, indices), 2)
    pair = ir.VectorType(ir.DoubleType(), 2)

    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        data = context.data_model_manager[table].get(builder, values[0], "data")

        def read(index: Value) -> Value:
            address = builder.bitcast(builder.gep(data, [index]), pair.as_pointer())
            return builder.load(address, align=8)

        if indices != INTEGERS:
            both = read(values[1])
            found = [builder.extract_element(both, WORD(side)) for side in (0, 1)]
            return context.make_tuple(builder, result, found)
        pairs = [read(builder.extract_element(values[1], WORD(lane))) for lane in range(WIDTH)]
        even, odd = _joined(builder, pairs[::2]), _joined(builder, pairs[1::2])
        lefts = [lane // 2 * 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
        found = [_shuffled(builder, even, odd, [k + side for k in lefts]) for side in (0, 1)]
        return context.make_tuple(builder, result, found)

    return result(table, shaped_like(types.int64, indices)), generate


def _first_if(symbol: str, a: Type, b: Type) -> Primitive:
    kind = common(a, b)

    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        is_float = kind == shaped_like(types.float64, kind)
        compare = builder.fcmp_ordered if is_float else builder.icmp_signed
        return builder.select(compare(symbol, *values), *values)

    return kind(kind, kind), generate


def smaller(a: Type, b: Type) -> Primitive:
    return _first_if("<", a, b)


def larger(a: Type, b: Type) -> Primitive:
    return _first_if(">", a, b)


def sqrt(x: Type) -> Primitive:
    return x(x), lambda _, builder, __, values: call_llvm(builder, "sqrt", *values)


def _reinterpret(source: Type, target: Type) -> Primitive:
    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        return builder.bitcast(values[0], context.get_value_type(target))

    return target(source), generate


def bits(x: Type) -> Primitive:
    return _reinterpret(shaped_like(types.float64, x), shaped_like(types.int64, x))


def from_bits(pattern: Type) -> Primitive:
    return _reinterpret(shaped_like(types.int64, pattern), shaped_like(types.float64, pattern))


def call(kernel: Type, index: Type) -> Primitive:
    def generate(context: BaseContext, builder: IRBuilder, _: Signature, values: list) -> Value:
        entry = builder.inttoptr(read_word(builder, values[0]), ENTRY.as_pointer())
        arguments = follow(builder, builder.gep(values[0], [WORD(1)]))
        status = builder.call(entry, [arguments, values[1]])
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
            builder.ret(status)
        return context.get_dummy_value()

    return types.none(kernel, types.int64), generate
