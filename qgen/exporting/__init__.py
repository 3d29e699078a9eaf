"""Solvers that leave home: a folder with the C, its self-test, build files and a Python package."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from numpy.typing import DTypeLike

from .. import pipeline
from ..errors import BuildError, InputError, ValidationError
from ..model import Model
from ..native import cache, forking
from ..runtime.contents import WHOLE
from ..runtime.library import Library
from ..solver import Solver, checked_dtype, checked_model, with_library
from . import manifest
from .names import checked_name
from .parts import chosen_parts

if TYPE_CHECKING:
    from ..validation.report import Validation


@forking.postponed()
def export(
    model: Model | Solver,
    folder: str | os.PathLike[str],
    name: str | None = None,
    *,
    dtype: DTypeLike | None = None,
    package: bool = True,
    only: str | Iterable[str] | None = None,
) -> Path:
    """Writes a validated solver that needs neither qgen nor SymPy. Returns the folder.

    Args:
        model: A model, or a solver for one.
        folder: Where to write. Only the unchanged files of an earlier export are ever replaced.
        name: Begins every C symbol, and names the Python package. By default it is the folder's name.
        dtype: "float64" or "float32". By default it is the solver's, or "float64" for a model.
        package: Whether to write the Python package, beside the C and its build files.
        only: The parts to emit, as in "fit,batch": from fit, search, methods, losses, batch, groups and
            vector. The fit is always there, and by default all are.

    Example:
        >>> folder = qgen.export(solver, "decay", package=False)
    """
    from ..emit import Emitter
    from ..program import derive
    from .files import files
    from .writing import check_writable, write

    if isinstance(model, Solver):
        dtype, model = dtype or model.dtype, model.model
    target, dtype = Path(folder), checked_dtype(dtype or "float64")
    name = checked_name(target.resolve().name if name is None else name)
    has = chosen_parts(only)
    contents = files(Emitter(derive(checked_model(model)), name, dtype, has), model, package)
    contents[manifest.FILE] = manifest.text(model, name, dtype, has, contents)
    check_writable(target, contents)
    _compiled(model, dtype, name, contents[f"{name}.h"], contents[f"{name}.c"])
    write(target, contents)
    return target


def _compiled(model: Model, dtype: str, name: str, header: str, source: str) -> Solver:
    key = cache.key(pipeline.spec_of(model, dtype), name, header, source)
    entry = cache.find(key) or pipeline.built(key, model, dtype, name, header, source, pipeline.PARTS)
    return with_library(model, dtype, Library(entry.module, name))


def _opened(folder: Path) -> tuple[manifest.Manifest, list[str], list[str]]:
    """The manifest, the header and the source, and the names of those two that have been edited."""
    found = manifest.read(folder)
    paths = [f"{found.name}.h", f"{found.name}.c"]
    try:
        texts = [(folder / path).read_text("utf-8") for path in paths]
    except (OSError, UnicodeError) as error:
        raise InputError(f"the export in {folder} is not whole: {error}") from None
    return (
        found,
        texts,
        [p for p, text in zip(paths, texts, strict=True) if found.files.get(p) != manifest.digest(text)],
    )


def load(folder: str | os.PathLike[str]) -> Solver:
    """Compiles and validates the C of an export. That runs it, so load only folders that you trust.

    Args:
        folder: A folder that `export` or `qgen generate` wrote.

    Raises:
        InputError: The folder is not a whole export, or its manifest does not describe its C.
        ValidationError: The C disagrees with the manifest's formula.

    Example:
        >>> solver = qgen.load(qgen.export(solver, "decay", package=False))
    """
    found, texts, edited = _opened(Path(folder))
    manifest.check_header(found, texts[0], Path(folder))
    solver = _compiled(found.model, found.dtype, found.name, *texts)
    if edited:
        warnings.warn(f"{' and '.join(edited)} changed after the export, but passed validation", stacklevel=2)
    return solver


def validate(folder: str | os.PathLike[str]) -> Validation:
    """Checks an export's C against the formula and the checksums in its manifest."""
    from ..validation.report import Validation

    found, texts, edited = _opened(Path(folder))
    try:
        manifest.check_header(found, texts[0], Path(folder))
        report = _compiled(found.model, found.dtype, found.name, *texts).validate()
    except ValidationError as error:
        report = Validation(1, str(error).split("\n  ")[1:] or [str(error)])
    except (BuildError, InputError) as error:
        if not edited:
            raise
        report = Validation(1, [str(error)])
    report.missing_parts = [part for part in WHOLE.names if part not in found.has.names]
    report.failures[:0] = [
        f"{path} is not the file that was exported: its checksum differs" for path in edited
    ]
    return report
