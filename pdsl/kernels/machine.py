"""This computer as a target, and the loading of machine code. Needs LLVM but not numba."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import llvmlite.binding as llvm

ENTRY = "pdsl_entry"
"""The symbol of the C function by which compiled code is entered."""


@cache
def processor() -> tuple[str, str]:
    """The processor's name and features, as LLVM spells them."""
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_host_cpu_name(), features


def gathers_quickly() -> bool:
    """Whether the gather instruction beats a load for each lane, as on x86 since AVX-VNNI came."""
    return "+avxvnni" in processor()[1].split(",")


def target_machine() -> Any:
    """A new description of this computer, with the settings that numba's own JIT uses."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = processor()
    return target.create_target_machine(
        cpu=name,
        features=features,
        opt=2,
        reloc="static" if target.name.startswith("x86") else "default",
        codemodel="jitdefault",
        jit=True,
    )


class LoadedCode:
    """Object files, linked into this process. `address` is valid while this object lives."""

    def __init__(self, objects: Sequence[bytes]) -> None:
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        for image in objects:
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(image))
        self._engine.finalize_object()
        self.address: int = self._engine.get_function_address(ENTRY)
