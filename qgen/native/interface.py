"""How Python reaches a solver in a plain shared library, which is built without Python's C headers.

The library exports one function. It returns a table with the address of each function of the solver, and the
size of each workspace, whose fields are private. cffi lays out the public structs by itself, so the compiler
is made to confirm every size and offset.
"""

from __future__ import annotations

import io
import re
from collections.abc import Collection, Iterator
from pathlib import Path

import cffi
from cffi.recompiler import make_py_source

from ..errors import BuildError
from . import binding
from .loading import TABLE_FUNCTION

_FUNCTION = re.compile(r"^(?!typedef\b)(\w[\w *]*?)\b(\w+)(\([^;{}]*\));", re.MULTILINE)
_WORKSPACE = re.compile(r"typedef struct \{ \.\.\.; \} (\w+);")
_TABLE_TYPE = "QgenTable"  # no name of a solver's mixes cases without an underscore
_WORD_BYTES = 8
_EXPORT = """
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
"""


class Interface:
    """The two sides of the table: C to link with the solver, and Python that tells cffi its types."""

    def __init__(self, prefix: str, header: str, parts: Collection[str]) -> None:
        declared = binding.declarations(header, prefix, parts)
        self._preamble, self._workspaces = binding.preamble(header, prefix), _WORKSPACE.findall(declared)
        functions = _FUNCTION.findall(declared)
        fields = [f"{returned}(*{name}){arguments};" for returned, name, arguments in functions]
        fields += [f"size_t {name}_size;" for name in self._workspaces]
        self._entries = [name for _, name, _ in functions] + [f"sizeof({name})" for name in self._workspaces]
        self._table = "\n".join(["typedef struct {", *fields, f"}} {_TABLE_TYPE};\n"])
        self._signature = f"const {_TABLE_TYPE} *{TABLE_FUNCTION}(void)"
        types = _WORKSPACE.sub(r"typedef struct \1 \1;", _FUNCTION.sub("", declared))
        self._ffi = cffi.FFI()
        try:
            self._ffi.cdef(f"{types}{self._table}{self._signature};")
            self._checks = "".join(self._layout_checks())
        except (cffi.CDefError, cffi.FFIError, cffi.VerificationMissing, TypeError, ValueError) as error:
            raise BuildError(f"{prefix}.h cannot be read as a solver's header: {error}") from None

    def _layout_checks(self) -> Iterator[str]:
        """Declarations that do not compile if the compiler and cffi disagree, as under -fshort-enums."""
        for name in self._ffi.list_types()[0]:
            if name not in self._workspaces:
                kind = self._ffi.typeof(name)
                facts = [f"sizeof({name}) == {self._ffi.sizeof(kind)}"]
                if kind.kind == "struct":
                    facts += [f"offsetof({name}, {field}) == {place.offset}" for field, place in kind.fields]
                yield f"typedef char needs_the_usual_layout_of_{name}[{' && '.join(facts)} ? 1 : -1];\n"

    def c_source(self) -> str:
        table = f"static const {_TABLE_TYPE} table = {{{', '.join(self._entries)}}};"
        function = f"{_EXPORT}{self._signature}\n{{\n    {table}\n    return &table;\n}}\n"
        return self._preamble + self._table + self._checks + function

    def python_source(self, library: Path) -> str:
        """A module that defines `ffi` without parsing any C. It asks `library` for the workspaces' sizes."""
        handle = self._ffi.dlopen(str(library))
        table = getattr(handle, TABLE_FUNCTION)()
        words = {name: -(-getattr(table, f"{name}_size") // _WORD_BYTES) for name in self._workspaces}
        self._ffi.dlclose(handle)
        self._ffi.cdef("".join(f"struct {name} {{ uint64_t words[{n}]; }};" for name, n in words.items()))
        text = io.StringIO()
        make_py_source(self._ffi, library.stem, text)
        return text.getvalue()
