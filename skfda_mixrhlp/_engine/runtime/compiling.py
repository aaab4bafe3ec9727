"""How kernels are compiled, and an exponential that the compiler can vectorise."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    # Sums may be reordered, but NaN must stay visible: it marks the gaps.
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}

_EXP_CUTOFF = -200.0  # returning 0 below it keeps slow subnormals out of products
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_TAYLOR = [1 / math.factorial(power) for power in range(14)]


def kernel(function: Function) -> Function:
    """Compile a function on first use, and cache it where the disk allows."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _interpreted(function))
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package nor the home folder is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))
    if hasattr(compiled, "_cache"):  # numba has no public hook for a failing cache
        compiled._cache = _FailSafeCache(compiled._cache)
    return cast(Function, compiled)


def subroutine(function: Function) -> Function:
    """Mark a function that only kernels call. It needs no wrapper, and no cache."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _interpreted(function))
    return cast(Function, register_jitable(**_OPTIONS)(function))


class _FailSafeCache:
    """numba's cache of one kernel, whose failures cost only the time to compile."""

    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        return self._attempt(self._inner.load_overload, arguments)

    def save_overload(self, *arguments: Any) -> None:
        self._attempt(self._inner.save_overload, arguments)

    def _attempt(self, action: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        try:
            return action(*arguments)
        except Exception:  # a damaged pickle can raise anything
            # Empty the index: it is damaged, or names code that was never written.
            with suppress(OSError):
                self._inner.flush()
            return None


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Run a kernel in Python, with the arithmetic that it has when compiled.

    There, log(0) and x / 0 are infinite, as in NumPy, where Python would raise.
    """

    @cache  # on the first call, when the kernels that it calls are defined
    def with_numpy_math() -> Callable[..., Any]:
        names = ["exp", "expm1", "log", "log1p", "log2", "log10", "pow", "sqrt"]
        lenient = vars(math) | {name: getattr(np, name) for name in names}
        scope = function.__globals__ | {"math": SimpleNamespace(**lenient)}
        return FunctionType(
            function.__code__, scope, None, function.__defaults__, function.__closure__
        )

    @wraps(function)
    def run(*arguments: Any, **keywords: Any) -> Any:
        numbers = [np.float64(x) if type(x) is float else x for x in arguments]
        with np.errstate(all="ignore"):
            return with_numpy_math()(*numbers, **keywords)

    return run


def _emit_exp(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Write exp(x) in LLVM, as a power of two times a Taylor series."""
    double = ir.DoubleType()
    integer = ir.IntType(64)

    def call(name: str, *operands: Any) -> Any:
        kind = ir.FunctionType(double, [double] * len(operands))
        function = builder.module.declare_intrinsic(name, [double], kind)
        return builder.call(function, operands)

    (x,) = arguments
    exponent = call("llvm.rint", builder.fmul(x, double(1 / math.log(2))))
    remainder = call("llvm.fmuladd", exponent, double(-_LN2_HIGH), x)
    remainder = call("llvm.fmuladd", exponent, double(-_LN2_LOW), remainder)
    # Estrin's scheme: Horner's would leave the processor waiting on one long chain.
    terms = [double(term) for term in _TAYLOR[2:]]
    factor = remainder
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        merged = [call("llvm.fmuladd", high, factor, low) for low, high in pairs]
        terms, factor = merged + terms[2 * len(merged) :], builder.fmul(factor, factor)
    series = call("llvm.fmuladd", terms[0], remainder, double(1.0))
    series = call("llvm.fmuladd", series, remainder, double(1.0))
    # Adding 2**52 leaves the biased exponent of 2**exponent in the low bits.
    biased = builder.bitcast(builder.fadd(exponent, double(2.0**52 + 1023)), integer)
    power = builder.bitcast(builder.shl(biased, integer(52)), double)
    matters = builder.fcmp_ordered(">", x, double(_EXP_CUTOFF))
    return builder.select(matters, builder.fmul(series, power), double(0.0))


def _type_exp(context: Any, x: Any) -> Any:
    return numba.float64(numba.float64), _emit_exp


def _interpreted_exp(x: float) -> float:
    return np.exp(x) if x > _EXP_CUTOFF else np.float64(0)


# exp(x) for x <= 0, to rounding error; for use inside kernels only.
exp_of_negative: Callable[[float], float] = (
    _interpreted_exp if numba.config.DISABLE_JIT else intrinsic(_type_exp)
)
