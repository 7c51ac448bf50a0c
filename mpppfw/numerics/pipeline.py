"""A shorter way through Numba's compiler.

Numba optimises each function three times and turns it into machine code, even one that only serves as part
of a kernel. Here a subroutine stays as it was written until a kernel takes it in, and the kernel is
optimised once. This leans on Numba's internals, so a version that was not tried takes the usual way.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_TRIED = (0, 62) <= numba.version_info.short <= (0, 68)
_NEEDLESS = {"inline_closure_likes", "nopython_rewrites"}  # kernels have no closure and no array expression


class _Kernel(JITCodeLibrary):
    _codegen: Any

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.name.startswith("_ZN7cpython"):  # it only unpacks the arguments, at great length
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(ir_module)  # type: ignore[no-untyped-call]

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # The kernels spell out their vectors and tiles, so there is nothing to vectorise or unroll.
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_unrolling = options.loop_vectorization = options.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, options)
        builder.getModulePassManager().run(self._final_module, builder)


class _Subroutine(_Kernel):
    """It never becomes machine code, so it has no address and no environment."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


@contextmanager
def _without_collections() -> Iterator[None]:
    """The compiler makes so many objects that looking for garbage among them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compiler(library: type[_Kernel]) -> type[Compiler]:
    class Shorter(Compiler):
        def compile_extra(self, func: Any) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
            with _without_collections():
                return super().compile_extra(func)  # type: ignore[no-untyped-call]

        def define_pipelines(self) -> Any:
            (pipeline,) = super().define_pipelines()  # type: ignore[no-untyped-call]
            pipeline.passes[:] = [step for step in pipeline.passes if step[0].name() not in _NEEDLESS]
            pipeline.finalize()
            return [pipeline]

    return Shorter if _TRIED else Compiler


FOR_KERNELS, FOR_SUBROUTINES = _compiler(_Kernel), _compiler(_Subroutine)
