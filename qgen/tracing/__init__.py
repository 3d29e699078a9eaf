"""Turns a Python function that is written with NumPy into a formula, by calling it on stand-ins."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from ..errors import FormulaError
from ..formula import parse
from . import array_functions, elementwise, interpolation  # noqa: F401 (they define what a stand-in can do)
from .branches import Branch, explore
from .buffers import as_buffer
from .nodes import Node, Shape, Untraceable, as_node, known_shape
from .traced import Traced, operand
from .writing import Writer

_MOST_UNPACKED = 12
_UNLIKE_ANY_DATA = -1.2345e-277  # so that x is not taken for a captured array that happens to equal it


def argument_names(function: Callable[..., Any]) -> list[str]:
    """Of the positional arguments."""
    if type(function) is FunctionType and not vars(function):  # neither wrapped nor given a signature
        return list(function.__code__.co_varnames[: function.__code__.co_argcount])
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind in positional]


class Record(NamedTuple):
    """A function as a formula. `inputs` has the arrays and numbers that met a parameter."""

    formula: str
    inputs: dict[str, Any]
    shape: Shape


def _named(name: str) -> Traced:
    return Traced(Node("name", (name,)))


def _outputs(
    function: Callable[..., Any], x: Any, params: Sequence[str], read: Callable[[Any], list[Node]]
) -> tuple[list[Node], Sequence[Any]]:
    """The function's results, which `read` turns into nodes, and the numbers in its source.

    Most functions take stand-ins as they are. The others are run as copies, on each of their branches.
    """
    with np.errstate(all="ignore"):
        try:
            nodes = Branch(None).follow(lambda: read(function(x, *map(_named, params))))
            return nodes, getattr(getattr(function, "__code__", None), "co_consts", ())
        except Exception:
            from .scope import Scope

        literals: list[Any] = []

        def run() -> list[Node]:
            scope = Scope()
            own = as_buffer(x.copy()) if type(x) is np.ndarray else x
            result = scope.seen(function)(own, *map(_named, params))
            literals[:] = scope.literals
            return read(result)

        return explore(run, 0 if isinstance(x, Traced) else getattr(x, "size", 1)), literals


def _one_output(result: Any) -> list[Node]:
    return [as_node(operand(result))]


def _several_outputs(result: Any) -> list[Node]:
    is_list = isinstance(result, list | tuple) or (isinstance(result, np.ndarray) and result.ndim == 1)
    return [as_node(operand(output)) for output in (result if is_list else [result])]


def _explained(error: Exception, function: Callable[..., Any], fallback: str) -> FormulaError:
    """Names the innermost line of the user's own code, or else the line where the function begins."""
    code, own = getattr(function, "__code__", None), str(Path(__file__).parent.parent)
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(own)]
    home = code.co_filename if code else ""
    users = [f for f in frames if f.filename == home or "-packages" not in f.filename]
    place = f" at {home}, line {code.co_firstlineno}:" if code else ":"
    if users:
        place = f" at {users[-1].filename}, line {users[-1].lineno}:" + f"\n    {users[-1].line}" * bool(
            users[-1].line
        )
    cause = error if isinstance(error, Untraceable) else error.__cause__ or error.__context__
    if users and users[-1] is not frames[-1]:
        inner = frames[frames.index(users[-1]) + 1]
        called = "that is called there" if inner.name.startswith("_") else inner.name
        remedy = f"The library function {called} needs plain numbers. Write out its formula with NumPy"
    elif isinstance(cause, Untraceable):
        remedy = str(cause)
    else:
        remedy = f"{type(error).__name__}: {error}. Write it with NumPy's elementwise functions and np.where"
    name = getattr(function, "__name__", "the function")
    return FormulaError(f"cannot trace {name}{place}\n{remedy}, or use {fallback} for it.")


def trace_on_data(function: Callable[..., Any], x: Any, params: Sequence[str]) -> Record:
    """Only the parameters are stand-ins, so x can be used in any way at all.

    Each array that meets a parameter becomes an input, and so does each number that could differ in
    another call. One solver then serves for all their values.
    """
    try:
        (result,), literals = _outputs(function, x, params, _one_output)
        writer = Writer(literals)
        return Record(writer.text(result), writer.inputs, known_shape(result))
    except Exception as error:
        raise _explained(error, function, "scipy.optimize.curve_fit") from error


def holds_for_any_data(function: Callable[..., Any], x: Any, params: Sequence[str], record: Record) -> bool:
    """Whether the record is the same for every x, apart from the one input that is x itself.

    The function is run on a stand-in for x that gives away neither its numbers nor its size.
    """
    everywhere, own = Node("True", ()), np.full(x.shape, _UNLIKE_ANY_DATA)
    try:
        hidden = Traced(as_node(own, mask=everywhere))
        with np.errstate(all="ignore"):
            (result,) = Branch(None).follow(lambda: _one_output(function(hidden, *map(_named, params))))
        writer = Writer(function.__code__.co_consts)
        formula = writer.text(result)
    except Exception:
        return False
    arrays = [value for value in writer.inputs.values() if np.ndim(value)]
    return formula == record.formula and len(arrays) == 1 and arrays[0] is own and record.shape == x.shape


def trace(function: Callable[..., Any], x: str, params: Sequence[str]) -> tuple[list[str], list[str]]:
    """(formulas, inputs). The function's `x[0]`, or the first of `u, v = x`, is the input x0."""
    for length in range(2, _MOST_UNPACKED + 1):
        source = Source(x, length)
        try:
            outputs, _ = _outputs(function, source, params, _several_outputs)
            writer = Writer(None)
            formulas = [writer.text(output) for output in outputs]
        except Exception as error:
            if source.unpacked and length < _MOST_UNPACKED and "not enough values" in str(error):
                continue
            raise _explained(error, function, "qgen.curve_fit or SciPy's") from error
        break
    if source.parts and x in writer.names:
        raise FormulaError(f"the function uses both {x} and its items; pass them as separate items of {x}")
    inputs = [f"{x}{i}" for i in range(source.parts)]
    _check(function, formulas, inputs or x, params)
    return formulas, inputs or [x] * (x in writer.names)


def _check(
    function: Callable[..., Any], formulas: list[str], inputs: list[str] | str, params: Sequence[str]
) -> None:
    """Compares the formulas with the function on a few points, where it accepts them."""
    from ..formula.evaluation import Evaluator

    names, generator = [inputs] if isinstance(inputs, str) else inputs, np.random.default_rng(0)
    xs, values = generator.uniform(0.5, 1.5, (len(names), 7)), generator.uniform(0.5, 1.5, len(params))
    try:
        with np.errstate(all="ignore"):
            result = function(xs[0] if isinstance(inputs, str) else xs, *values)
        found = [
            np.broadcast_to(each, 7)[0] for each in (result if len(formulas) > 1 else [np.squeeze(result)])
        ]
    except (ArithmeticError, IndexError, TypeError, ValueError):
        return
    formula = parse(formulas, [*params, *names])
    nodes = Evaluator(formula, precise=False)(dict(zip([*params, *names], [*values, *xs[:, 0]], strict=True)))
    for output, value in zip(formula.outputs, found, strict=True):
        if abs(nodes[output] - value) > 1e-6 * (1 + abs(value)):
            raise FormulaError(
                "the function is not one formula at every point: it uses the size of its first argument, "
                "or a state of its own. Pass that as an input or a constant, or use qgen.curve_fit."
            )


class Source(Traced):
    """A function's first argument: one input, or several if it is indexed or unpacked."""

    def __init__(self, name: str, length: int) -> None:
        super().__init__(Node("name", (name,)))
        self.length, self.parts, self.unpacked = length, 0, False

    def __getitem__(self, key: Any) -> Traced:
        whole = (
            [k for k in key if not (k is Ellipsis or k == slice(None))] if isinstance(key, tuple) else [key]
        )
        if len(whole) != 1 or not isinstance(whole[0], int) or whole[0] < 0:
            raise Untraceable(
                "A model sees one point at a time, so index its first argument only as x[0], x[1]"
            )
        self.parts = max(self.parts, whole[0] + 1)
        return _named(f"{self.node.args[0]}{whole[0]}")

    def __iter__(self) -> Any:
        self.unpacked = True
        return (self[i] for i in range(self.length))
