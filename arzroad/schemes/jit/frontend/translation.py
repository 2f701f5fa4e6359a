"""numba's compiler, cut down to what kernels need, and stopped before it optimizes."""

import gc
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import codegen, compiler, config, cpu, typed_passes, untyped_passes
from numba.core.base import BaseContext
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.types import Type
from numba.core.typing import Signature
from numba.core.typing.templates import AbstractTemplate

from ..arguments import KernelKind
from ..routines import Routine
from . import primitives
from .argument_types import ENTRY, read_field, type_of

# These look for closures, `with` blocks, array expressions and so on, which kernels do not have.
_NEEDLESS_PASSES = (
    untyped_passes.WithLifting,
    untyped_passes.InlineClosureLikes,
    untyped_passes.RewriteDynamicRaises,
    untyped_passes.MakeFunctionToJitFunction,
    untyped_passes.InlineInlinables,
    typed_passes.NopythonRewrites,
    typed_passes.IRLegalization,  # it marks where variables can be freed
)


class _Pipeline(compiler.CompilerBase):
    check: Any = None  # raises if the compile is no longer wanted

    def define_pipelines(self) -> list:
        self.check()
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [each for each in pipeline.passes if each[0] not in _NEEDLESS_PASSES]
        return [pipeline]


class _Library(codegen.JITCodeLibrary):
    """It only collects the text of a function, and the libraries of those that it calls."""

    def __init__(self, name: str, is_inlined: bool) -> None:
        super().__init__(cpu_target.target_context.codegen(), name)
        self.is_inlined = is_inlined
        self.modules: list[str] = []
        self.callees: list[codegen.CodeLibrary] = []

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            is_own = not function.is_declaration and function.linkage != "internal"
            if is_own and not self.is_inlined:
                function.attributes.add("noinline")
        self.modules.append(str(module))

    def add_linking_library(self, library: codegen.CodeLibrary) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        pass


@cache
def _translated(function: Callable, arguments: tuple[Type, ...], is_inlined: bool) -> Any:
    flags: Any = compiler.Flags()
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline, flags.error_model = is_inlined, "numpy"
    flags.nrt = False  # kernels allocate nothing, and need no reference counts
    # "contract" only allows fused multiply-adds. The flags that assume away NaN are never set.
    flags.fastmath = cpu.FastMathOptions({"contract"})
    contexts = cpu_target.typing_context, cpu_target.target_context
    library = _Library(function.__name__, is_inlined)
    return compiler.compile_extra(
        *contexts, function, arguments, None, flags, {}, library, _Pipeline
    )


def _call_of(routine: Routine, arguments: tuple[Type, ...]) -> primitives.Primitive:
    if routine.choose is None:
        return getattr(primitives, routine.name)(*arguments)
    callee = _translated(routine.choose(*arguments), arguments, routine.is_inlined)

    def generate(
        context: BaseContext, builder: IRBuilder, called: Signature, values: list
    ) -> Value:
        context.add_linking_libs([callee.library])
        return context.call_internal(builder, callee.fndesc, called, values)

    return callee.signature, generate


@cache
def type_of_routine(routine: Routine) -> Type:
    class Template(AbstractTemplate):
        key = routine

        def generic(self, arguments: tuple[Type, ...], _: object) -> Signature:
            return _call_of(routine, arguments)[0]

    def generate(
        context: BaseContext, builder: IRBuilder, called: Signature, values: list
    ) -> Value:
        return _call_of(routine, called.args)[1](context, builder, called, values)

    cpu_target.target_context.insert_func_defn([(generate, routine, (types.VarArg(types.Any),))])
    return types.Function(Template)


@contextmanager
def _replaced(owner: Any, name: str, value: object) -> Iterator[None]:
    usual = getattr(owner, name)
    try:
        setattr(owner, name, value)
        yield
    finally:
        setattr(owner, name, usual)


def _remembered(resolve: Callable) -> Callable:
    """numba would search all definitions of an operator at each use, several times over."""
    resolved: dict[tuple, Signature] = {}

    def resolve_once(function: Type, context: object, arguments: tuple, keywords: dict) -> Any:
        key = function, *arguments, *dict(keywords).items()
        if key not in resolved:
            resolved[key] = resolve(function, context, arguments, keywords)
        return resolved[key]

    return resolve_once


@contextmanager
def _translating(check: Callable[[], None]) -> Iterator[None]:
    """numba's lock is held throughout, so nothing else that compiles sees these changes."""
    with global_compiler_lock, ExitStack() as stack:
        resolve = _remembered(types.Function.get_call_type)
        stack.enter_context(_replaced(types.Function, "get_call_type", resolve))
        stack.enter_context(_replaced(config, "DISABLE_JIT", False))  # kernels have no other form
        # It would drop a store to a row, whose memory it does not know to be shared.
        stack.enter_context(_replaced(typed_passes, "dead_code_elimination", lambda *_, **__: None))
        stack.enter_context(_replaced(_Pipeline, "check", staticmethod(check)))
        if gc.isenabled():  # it would search all of a program's objects, again and again
            stack.callback(gc.enable)
            gc.disable()
        yield


def _with_callees(first: _Library) -> Iterator[str]:
    libraries: list[Any] = [first]
    for library in libraries:
        if isinstance(library, _Library):
            yield from library.modules
            libraries += [each for each in dict.fromkeys(library.callees) if each not in libraries]
        else:  # one of numba's own functions, such as `max`
            yield str(library._get_module_for_linking())


def modules_of(kind: KernelKind, entry: str, check: Callable[[], None]) -> list[str]:
    """The function `entry`, of the type ENTRY, and all that it calls."""
    takes_index = kind.function.__code__.co_argcount > len(kind.arguments)
    arguments = (*map(type_of, kind.arguments), *[types.int64] * takes_index)
    with _translating(check):
        kernel = _translated(kind.function, arguments, True)
        context = kernel.target_context
        module = context.create_module(entry)
        function = ir.Function(module, ENTRY, entry)
        builder, (words, index) = IRBuilder(function.append_basic_block()), function.args
        places = range(len(kind.arguments))
        values = [read_field(context, builder, words, kind.arguments, place) for place in places]
        status, _ = context.call_internal_no_propagate(
            builder, kernel.fndesc, kernel.signature, values + [index] * takes_index
        )
        builder.ret(builder.zext(status.is_error, ENTRY.return_type))
        return [str(module), *_with_callees(kernel.library)]
