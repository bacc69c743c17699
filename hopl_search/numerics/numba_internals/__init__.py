"""All use of numba's private names, and the one guard before it.

They make the cache safe and the first run quicker, and change no result. Import the other modules
of this folder only if `usable()`; without them everything runs through plain `njit`. That is so
with an untested version of numba, or if a name has gone.
"""

import functools
import pkgutil

import numba

_OLDEST, _NEWEST = (0, 62), (0, 68)
# Each module or class that this folder reaches into, and the names that it uses or overrides.
PRIVATE_NAMES = {
    "llvmlite.binding": "create_pass_builder create_pipeline_tuning_options",
    "numba.core.caching": "NullCache",
    "numba.core.caching:CacheImpl": "filename_base",
    "numba.core.caching:FunctionCache": (
        "_cache_file _cache_path _impl _index_key _load_overload _py_func load_overload "
        "save_overload"
    ),
    "numba.core.caching:IndexDataCacheFile": "_load_index _source_stamp _version load save",
    "numba.core.codegen:JITCPUCodegen": "_tm set_env",
    "numba.core.codegen:JITCodeLibrary": (
        "_codegen _final_module _finalized _linking_libraries _optimize_final_module codegen "
        "add_ir_module enable_object_caching finalize get_pointer_to_function"
    ),
    "numba.core.compiler:Compiler": "define_pipelines func_id library state targetctx",
    "numba.core.compiler:Flags": "no_cpython_wrapper nrt",
    "numba.core.compiler_machinery:CompilerPass": "name",
    "numba.core.compiler_machinery:PassManager": "passes",
    "numba.core.cpu:CPUContext": "codegen",
    "numba.core.cpu:CPUTargetOptions": "_nrt no_cfunc_wrapper no_cpython_wrapper",
    "numba.core.dispatcher": "Dispatcher FunctionCache",
    "numba.core.event": "Listener register",
    "numba.core.registry:CPUDispatcher": "_cache compile get_call_template targetoptions",
    "numba.core.serialize": "dumps",
    "numba.core.types.misc": "unliteral",
}


def _names_of(owner: object) -> set[str]:
    """Its attributes, and those that its methods give to an instance."""
    names = set(dir(owner))
    for ancestor in getattr(owner, "__mro__", ()):
        for method in vars(ancestor).values():
            names.update(getattr(getattr(method, "__code__", None), "co_names", ()))
    return names


@functools.cache
def usable() -> bool:
    """Whether numba has a version that this folder was tested with, and every name it needs."""
    if numba.config.DISABLE_JIT or not _OLDEST <= numba.version_info.short <= _NEWEST:
        return False
    try:
        return all(
            _names_of(pkgutil.resolve_name(owner)).issuperset(names.split())
            for owner, names in PRIVATE_NAMES.items()
        )
    except (ImportError, AttributeError):
        return False
