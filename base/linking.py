"""Compile a kernel that another kernel calls as part of that caller, which halves the wait.

Left to itself, numba optimizes each callee, makes machine code of it, and wraps it for Python. It
then does the same again inside each caller, and once more for each constant that it is called with.
Here a callee is only translated, and the outermost kernel is optimized with all that it calls.
"""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from numba import types
from numba.core import codegen, compiler
from numba.core.imputils import impl_ret_new_ref
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """A compiled function, which Python and other kernels can both call."""

    @cached_property
    def _numba_type_(self) -> Any:
        """What numba takes this for when it finds it in another kernel."""
        translate = cache(self._translate)

        class Call(AbstractTemplate):  # type: ignore[misc]
            key = staticmethod(self.py_func)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                return None if keywords else translate(*map(types.unliteral, arguments)).signature

            def get_impl_key(self, signature: Any) -> Callable[..., Any]:
                return lower

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            callee = translate(*signature.args)
            context.add_linking_libs([callee.library])
            result = context.call_internal(builder, callee.fndesc, signature, values)
            if not context.enable_nrt:
                return result
            if not self.targetoptions.get("_nrt", True):  # the callee has counted no reference
                context.nrt.incref(builder, signature.return_type, result)
            return impl_ret_new_ref(context, builder, signature.return_type, result)

        self.targetctx.insert_func_defn([(lower, lower, (types.VarArg(types.Any),))])
        return types.Function(Call)

    def _translate(self, *arguments: Any) -> Any:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library = _Unoptimized(self.targetctx.codegen(), self.py_func.__qualname__)
        return compiler.compile_extra(
            self.typingctx, self.targetctx, self.py_func, arguments, None, flags, {}, library
        )


class _Unoptimized(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
