"""numba's compiler, arranged to optimise and emit each piece of code once.

Left alone, numba optimises every function and turns it into machine code, then copies the
result into each caller and does both again. A loop five calls deep is vectorised six times.
Here a function that only compiled code calls stays a *fragment* of plain LLVM code, and the
function that Python calls gathers its fragments into one *program*.

This rests on numba's internals, so versions that it was not tested with use their own compiler,
which gives the same results later.
"""

from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core import codegen, compiler

_TESTED_VERSIONS = (0, 62), (0, 68)
# These serve array expressions, comprehensions and closures, which a plain loop does not have.
_IDLE_PASSES = frozenset({"nopython_rewrites", "inline_closure_likes"})


class _Unloaded:
    """Stands for the code generator of a fragment, which has no address to hold an environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _Fragment(_Library):
    @property
    def codegen(self) -> _Unloaded:
        return _Unloaded(self._codegen)

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _Program(_Library):
    def finalize(self) -> None:
        self._exported = {
            function.name
            for function in self._final_module.functions
            if not function.is_declaration
        }
        reached = self._linking_libraries
        for library in reached:
            if isinstance(library, _Fragment):
                reached += [new for new in library._linking_libraries if new not in reached]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.is_declaration:
                continue
            if function.name not in self._exported:
                # LLVM may then drop the fields of a named tuple that the function never reads.
                function.linkage = "internal"
            elif function.name.startswith("_ZN7cpython"):
                # It only unpacks Python's arguments, and is often longer than the loop.
                function.add_function_attribute("noinline")
                function.add_function_attribute("optnone")
        self._optimize()

    def _optimize(self) -> None:
        super()._optimize_final_module()


class _InPlaceProgram(_Program):
    """It counts no references, so the round of passes that prunes such counts is left out."""

    def _optimize(self) -> None:
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _WholePrograms(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        state, flags = self.state, self.state.flags
        kind = _Fragment if flags.no_cpython_wrapper else _Program if flags.nrt else _InPlaceProgram
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (passes,) = super().define_pipelines()
        if not flags.nrt:
            passes.passes = [step for step in passes.passes if step[0].name() not in _IDLE_PASSES]
        return [passes]


def compiler_class() -> Any:
    oldest, newest = _TESTED_VERSIONS
    return _WholePrograms if oldest <= numba.version_info.short <= newest else compiler.Compiler
