"""From LLVM's text to machine code. This file also runs as a script, and needs only llvmlite.

numba would optimize and assemble each routine, and again within each of its callers. Here a whole
kernel is done once.
"""

import math
import pickle
import sys
from typing import Any


def target_machine() -> Any:
    """This processor, with the settings that numba would choose."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = processor()
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def processor() -> tuple[str, str]:
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every system
        return llvm.get_host_cpu_name(), ""


def optimized(modules: list[str], entry: str) -> Any:
    """The modules as one, of which only the function `entry` is visible."""
    import llvmlite.binding as llvm

    module, *others = map(llvm.parse_assembly, modules)
    for other in others:
        module.link_in(other)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization, options.slp_vectorization = True, False
    builder = llvm.create_pass_builder(target_machine(), options)
    builder.getModulePassManager().run(module, builder)
    for function in module.functions:
        # Python itself brings these. LLVM would end the process over any that it cannot find.
        is_known = function.name.startswith("llvm.") or hasattr(math, function.name)
        if function.is_declaration and not is_known:
            raise RuntimeError(f"the kernel calls {function.name}, which only numba provides")
    return module


def machine_code(modules: list[str], entry: str) -> bytes:
    return target_machine().emit_object(optimized(modules, entry))


if __name__ == "__main__":
    folder, *job = pickle.load(sys.stdin.buffer)
    sys.path.append(folder)
    from llvmlite.binding import set_option

    # The stages' loops already work on whole vectors, so more copies of them gain nothing.
    set_option("", "--unroll-runtime=false")
    sys.stdout.buffer.write(machine_code(*job))
