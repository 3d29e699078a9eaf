"""From a formula and data to a fit, in one call."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike, DTypeLike

from .errors import InputError
from .formula.given import parsed, with_tables
from .formula.tree import Formula
from .model import Model
from .result import Fit
from .runtime.arguments.input_errors import SigmaX
from .runtime.arguments.inputs import Inputs, column_names, is_named
from .runtime.arguments.parameters import ByParameter
from .runtime.keywords import FitOptions, lists_options
from .solver import checked_dtype, shared_solver

if TYPE_CHECKING:
    from typing_extensions import Unpack

_MODEL_KEYWORDS = tuple(inspect.signature(Model).parameters)


@lists_options
def fit(
    formula: str | Model | Any,
    data: Inputs,
    y: ArrayLike | str | None = None,
    start: ByParameter | None = None,
    *,
    params: Iterable[Any] | str | None = None,
    tables: Mapping[str, Any] | None = None,
    dtype: DTypeLike = "float64",
    sigma: ArrayLike | str | None = None,
    sigma_x: SigmaX | str | None = None,
    **options: Unpack[FitOptions],
) -> Fit:
    """Compiles a formula and fits it, in one call. The solver is cached, so later calls are fast.

    Args:
        formula: Text, a SymPy expression, a list of them for several outputs, or a `Model`.
        data: The inputs by name, as in a dict or a DataFrame, or one array. The formula's names that are in
            `data` are inputs, and the rest are parameters.
        y: The observations, or their name in `data`. A formula that begins "y = " names them itself.
        start: Where the parameters begin, by name or in order. What it leaves out is searched for.
        params: The names of the parameters in order, if `data` does not settle which they are.
        tables: Measured curves that the formula calls, as `Model` takes them.
        dtype: The type to compute in, "float64" or "float32".
        sigma: The standard deviation of y, as `Solver.fit` takes it, or its name in `data`.
        sigma_x: That of the inputs, as `Solver.fit` takes it. Names in `data` may stand for the numbers.
        **options

    Returns:
        A `Fit`. If it did not converge, its `success` is false and a `FitWarning` says why.

    Example:
        >>> fit = qgen.fit("y = a*exp(-k*t) + c", {"t": t, "y": y}, bounds={"k": (0, None)})
    """
    for name in options:
        if name in _MODEL_KEYWORDS:
            raise InputError(f"{name} is a keyword of qgen.Model; make the Model, and give it as the formula")
    if isinstance(formula, Model):
        if tables:
            raise InputError("the formula is a Model already; give the tables to qgen.Model")
        model = formula
    else:
        formula = with_tables(formula, tables) if tables else formula
        named = [
            name
            for given in (start, options.get("fixed"), options.get("bounds"))
            if isinstance(given, Mapping)
            for name in given
        ]
        model = Model(formula, _parameters(parsed(formula), data, named) if params is None else params)
    if y is None:
        y = model.tree.response
    solver = shared_solver(model.formulas, model.params, model.inputs, checked_dtype(dtype))
    if isinstance(sigma_x, Mapping):
        sigma_x = {name: _column(data, each) for name, each in sigma_x.items()}
    return solver.fit(
        data, _column(data, y), start, sigma=_column(data, sigma), sigma_x=_column(data, sigma_x), **options
    )


def _keys(data: Any, wanted: Iterable[str]) -> list[str]:
    """With those `wanted` that a mapping finds under another spelling, as that of `read_table` does."""
    keys = [str(key) for key in column_names(data)]
    return keys + [name for name in wanted if name not in keys and isinstance(data, Mapping) and name in data]


def _column(data: Any, key: Any) -> Any:
    if not isinstance(key, str):
        return key
    if not is_named(data) or key not in _keys(data, [key]):
        raise InputError(f"the data have no column {key!r}")
    return data[key]


def _parameters(formula: Formula, data: Any, known: list[str]) -> list[str]:
    names = list(formula.names)
    if is_named(data):
        columns = _keys(data, (name for name in names if name not in known))
    else:  # one array, for the one name that has no start, or else for x or t
        left = [name for name in names if name not in known]
        columns = left if len(left) == 1 else [name for name in left if name in ("x", "t")]
        if len(columns) != 1:
            raise InputError('it is not clear which name is the input; give the data by name, as in {"t": t}')
    params = [name for name in names if name not in columns]
    if len(params) == len(names):
        raise InputError(
            f"none of the formula's names ({', '.join(names)}) is in the data ({', '.join(columns)})"
        )
    if "e" in params and "e" not in known and formula.raises_e():
        raise InputError("e is not Euler's number: write exp(...). If it is a parameter, give it a start")
    unused = {column.lower(): column for column in columns if column not in names and len(column) > 2}
    for name in params:
        if name not in known and (close := get_close_matches(name.lower(), unused, 1, 0.8)):
            raise InputError(
                f"{name!r} is not in the data; did you mean {unused[close[0]]!r}? If it is a parameter, "
                "give it a start, or list the parameters in params"
            )
    return params
