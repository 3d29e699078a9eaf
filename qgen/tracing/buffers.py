"""An array of plain numbers that a stand-in can be assigned into, or select from."""

from __future__ import annotations

from typing import Any

import numpy as np

from .traced import Traced, as_traced, current, is_traced

_OWN_ATTRIBUTES = ("traced", "shape", "ndim", "size", "dtype")


class Buffer(np.ndarray[Any, Any]):
    """It behaves as any array until a stand-in is assigned into it. From then on `traced` has its content,
    and its own numbers stay as they were. Arrays that are computed from it are buffers too.
    """

    traced: Traced | None = None

    def __getattribute__(self, name: str) -> Any:
        if name[0] != "_" and name not in _OWN_ATTRIBUTES and self.traced is not None:
            return getattr(self.traced, name)
        return super().__getattribute__(name)

    def __getitem__(self, key: Any) -> Any:
        if self.traced is not None:
            return self.traced[key]
        return as_traced(self)[key] if is_traced(key) else super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if self.traced is None and is_traced([key, value]):
            self.traced = as_traced(self)
        if self.traced is None:
            super().__setitem__(key, value)
        else:
            self.traced[key] = value

    def __iter__(self) -> Any:
        return (self[i] for i in range(len(self)))

    def __array_ufunc__(self, ufunc: Any, method: Any, *args: Any, **options: Any) -> Any:
        (target, *_) = options.get("out", (None,))
        if is_traced([args, target, options.get("where")]):
            inputs = [as_traced(arg) if is_traced(arg) else _plain(arg) for arg in args]
            result = as_traced(0).__array_ufunc__(ufunc, method, *inputs, **options)
            if not isinstance(target, Buffer):
                return result
            target.traced = result
            return target
        options = {k: tuple(map(_plain, v)) if k == "out" else _plain(v) for k, v in options.items()}
        result = getattr(ufunc, method)(*map(_plain, args), **options)
        return as_buffer(result) if target is None else target

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Any:
        if is_traced([args, list(options.values())]):
            return as_traced(0).__array_function__(function, types, tuple(map(current, args)), options)
        return as_buffer(super().__array_function__(function, types, args, options))


def _plain(value: Any) -> Any:
    return np.asarray(value) if isinstance(value, Buffer) else value


def as_buffer(value: Any) -> Any:
    """A view of a plain array of numbers. Anything else is returned as it is."""
    is_numbers = type(value) is np.ndarray and value.ndim and value.dtype.kind in "biufc"
    return value.view(Buffer) if is_numbers else value
