"""qgen.json: what an export was made from, and which files are its own."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..model import Model
from ..pipeline import spec_of
from ..runtime.contents import Contents
from ..runtime.stored import check_format
from ..solver import checked_dtype
from ..version import __version__
from .names import well_formed
from .parts import chosen_parts

FILE = "qgen.json"
_FORMAT = 3  # it also stands for the C interface that the runtime expects of the export


class Manifest(NamedTuple):
    name: str
    dtype: str
    model: Model
    has: Contents
    files: dict[str, str]  # digests by path


def digest(text: str) -> str:
    """The same for either line ending, which version control may have changed."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode("utf-8", "surrogateescape")).hexdigest()


def text(model: Model, name: str, dtype: str, has: Contents, contents: Mapping[str, str]) -> str:
    fields = {"format": _FORMAT, "qgen": __version__, "name": name, "dtype": dtype, "parts": has.names}
    fields |= {"formulas": model.formulas, "params": model.params, "inputs": model.inputs}
    return (
        json.dumps(fields | {"files": {path: digest(contents[path]) for path in sorted(contents)}}, indent=2)
        + "\n"
    )


def read(folder: Path) -> Manifest:
    path = folder / FILE
    try:
        fields = json.loads(path.read_text("utf-8-sig"))
        check_format(fields, _FORMAT, "export")
        if not well_formed(fields["name"]):
            raise ValueError(f"{fields['name']!r} is not the name of a solver")
        model = Model(fields["formulas"], fields["params"], fields["inputs"])
        has = chosen_parts(fields.get("parts"))
        return Manifest(fields["name"], checked_dtype(fields["dtype"]), model, has, dict(fields["files"]))
    except OSError as error:
        raise InputError(
            f"{folder} is not an export, since its {FILE} cannot be read: {error.strerror}"
        ) from None
    except KeyError as error:
        raise InputError(f"{path} is not a whole manifest: it has no {error}") from None
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path} is not a manifest that can be used: {error}") from None


def check_header(found: Manifest, header: str, folder: Path) -> None:
    """Refuses a manifest under which the C would be given buffers of the wrong type or size."""
    spec, prefix = spec_of(found.model, found.dtype), found.name
    real, count = r"^\s*typedef\s+(double|float)\s+{}_real\s*;", r"^\s*#\s*define\s+{}_{}\s+(\d+)"
    facts = {
        "number type": (real.format(prefix), "double" if spec.dtype == "float64" else "float"),
        "number of parameters": (count.format(prefix.upper(), "PARAMS"), len(spec.params)),
        "number of inputs": (count.format(prefix.upper(), "INPUTS"), len(spec.inputs)),
        "number of real outputs": (count.format(prefix.upper(), "OUTPUTS"), spec.rows),
    }
    for what, (pattern, stated) in facts.items():
        declared = re.findall(pattern, header, re.MULTILINE)
        if declared != [str(stated)]:
            raise InputError(
                f"{folder / FILE} does not describe the C beside it: the {what} is {stated} by the manifest, "
                f"but {' and '.join(declared) or 'not declared'} in {prefix}.h. "
                "Restore the files, or export again"
            )
