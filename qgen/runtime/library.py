"""A compiled solver, under names that do not depend on its prefix."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

from .contents import FUNCTION_OF_PART
from .errors import InputError
from .spec import Array


class Library:
    """`library.fit` is the C function NAME_fit, and `library.new("result")` a new NAME_result."""

    def __init__(self, module: Any, prefix: str) -> None:
        self.ffi, self._lib, self._prefix = module.ffi, module.lib, prefix
        self.null = self.ffi.NULL
        self._types: dict[str, Any] = {}
        self._reals = self.ffi.typeof(f"{prefix}_real[]")
        # These two spare a small fit a tenth of its time. A workspace is taken from the list while in use.
        self.new_result = partial(self.ffi.new, self.ffi.typeof(f"{prefix}_result *"))
        self.spare_workspaces: list[Any] = []

    def __getattr__(self, name: str) -> Any:
        function = getattr(self._lib, f"{self._prefix}_{name}")
        setattr(self, name, function)
        return function

    def has(self, name: str) -> bool:
        """Whether there is such a function. An export from an earlier version lacks the newer ones."""
        return hasattr(self._lib, f"{self._prefix}_{name}")

    @cached_property
    def missing_parts(self) -> tuple[str, ...]:
        """Those that a partial export was made without."""
        return tuple(part for part, function in FUNCTION_OF_PART.items() if not self.has(function))

    def require(self, part: str, purpose: str) -> None:
        if part in self.missing_parts:
            raise InputError(
                f"{purpose} needs the part {part!r}, which this export lacks; "
                f"export it again with {part} in `only` (--only), or whole"
            )

    def new(self, kind: str) -> Any:
        if kind not in self._types:
            self._types[kind] = self.ffi.typeof(f"{self._prefix}_{kind} *")
        return self.ffi.new(self._types[kind])

    def new_array(self, kind: str, length: int) -> Any:
        return self.ffi.new(f"{self._prefix}_{kind}[]", length)

    def reals(self, array: Array | None) -> Any:
        """A pointer into a contiguous array of the solver's type. A C struct does not keep it alive."""
        return self.null if array is None else self.ffi.from_buffer(self._reals, array)
