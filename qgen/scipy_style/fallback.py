"""Hands a call to SciPy when it cannot be compiled."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from ..errors import FallbackWarning, InputError

_REMEDY_OF_LAST_RESORT = ", or use scipy.optimize.curve_fit for it."
_warned: set[tuple[Any, str]] = set()


class OnlyInSciPy(InputError):
    """SciPy accepts this call, and the compiled solver does not."""


def by_scipy(reason: Exception, f: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """SciPy's result, with one warning for each function and reason. Without SciPy, the reason is raised."""
    try:
        from scipy.optimize import curve_fit
    except ImportError:
        raise reason from reason.__cause__
    result = curve_fit(f, *args, **options)  # first, so that a call that is simply wrong has no warning
    code, text = getattr(f, "__code__", None), str(reason).replace(_REMEDY_OF_LAST_RESORT, ".")
    if (code, text) not in _warned:
        place = f" for the function at {code.co_filename}, line {code.co_firstlineno}" if code else ""
        message = f"curve_fit used SciPy, which is slower{'' if ', line ' in text else place}: {text}"
        warnings.warn(message, FallbackWarning, stacklevel=3)
        _warned.add((code, text))
    return result
