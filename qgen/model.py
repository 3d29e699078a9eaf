"""A model: a formula, and which of its names are parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from .errors import FormulaError
from .formula import parse
from .formula.convolution import check_convolutions
from .formula.equations import equation_statements
from .formula.errors_in import errors_in_statement, with_error_columns
from .formula.given import outputs_of, own_symbols, read_names, text_of
from .formula.joining import composed, joined
from .formula.rate_keywords import RateKeywords
from .formula.rates import check_parameters
from .formula.tabulated import table_statements
from .formula.tokens import mistake, suggestion
from .runtime.spec import abridged
from .runtime.stored import check_format

MAX_PARAMS = 128
MAX_DERIVED = 100_000  # the sum over the operations of the parameters that each depends on
_FORMAT = 2  # the text may hold statements, such as rates and tables, that a reader of format 1 does not know


class Model:
    """A curve, several curves over the same inputs, or a system of residuals.

    Args:
        formula: Text or a SymPy expression, or a list of them for several outputs. Text may name its
            intermediates first, as in "w = 2*pi*f; a*sin(w*t)".
        params: The names of the parameters, in order. The formula's other names are inputs.
        inputs: The names of the inputs, to fix their order and to have any other name refused.
        tables: Measured curves that the formula can call by name, as in {"shape": (xs, ys)}. Each is a
            natural cubic spline, or with (xs, ys, "linear") straight lines, and keeps its end values beyond
            its range.
        equations: For each unknown that the formula uses, a formula that is 0 at its value, as in
            {"I": "Iph - I0*expm1((V + I*Rs)/n) - I"}. They are solved together at each point.
        brackets: For an unknown, (lower, upper) or (lower, guess, upper): numbers, formulas or None.
        rates: Differential equations: the rate of each state, as in {"gut": "-ka*gut"}, or SymPy equations
            with `Derivative`. The formula is then what is observed, and may use the states.
        initial: The value of each state at `t0`: a number, or a formula in parameters and inputs.
        doses: For a state, a formula in parameters and inputs that is added to it after each row is observed.
        time: The input that the rates are derivatives by.
        t0: The time of the initial values.
        experiment: An input, each of whose values is integrated afresh from `t0`.
        errors_in: Inputs that are measured with errors, for an export that takes `sigma_x`. Any other solver
            takes it without this. `inputs` then ends with the further columns that the C reads.

    Attributes:
        formulas: The text of each output.
        params: The names of the parameters.
        inputs: The names of the inputs.
        tree: The parsed formula, which the generator's stages read. Its form may change between versions.

    Example:
        >>> model = qgen.Model("a*exp(-k*t) + c", params=["a", "k", "c"])
    """

    def __init__(
        self,
        formula: Any,
        params: Iterable[Any] | str,
        inputs: Iterable[Any] | str | None = None,
        *,
        tables: Mapping[str, Any] | None = None,
        equations: Mapping[Any, Any] | None = None,
        brackets: Mapping[Any, Any] | None = None,
        rates: Any = None,
        initial: Mapping[Any, Any] | None = None,
        doses: Mapping[Any, Any] | None = None,
        time: Any = "t",
        t0: float = 0,
        experiment: Any = None,
        errors_in: Iterable[Any] | str = (),
    ):
        system = RateKeywords(rates, initial, doses, time, t0, experiment)
        parts = system.observed(outputs_of(formula), tables or ())
        statements = "" if tables is None else table_statements(tables)
        text = partial(text_of, tables=tables or ())
        self.formulas: tuple[str, ...] = tuple(map(text, parts))
        # What the keywords say is kept as statements of the formula.
        declarations = [*equation_statements(equations, brackets, text), *system.statements(text)]
        declarations += errors_in_statement(read_names(errors_in, "errors_in"))
        if declarations:
            self.formulas = tuple(composed(self.formulas, declarations))
        self.formulas = (statements + self.formulas[0], *self.formulas[1:])
        self._symbols = own_symbols([*parts, *(equations or {}).values()])
        self.params: tuple[str, ...] = read_names(params, "params")
        declared = None if inputs is None else read_names(inputs, "inputs")
        if not 0 < len(self.params) <= MAX_PARAMS:
            raise FormulaError(
                f"a model has from 1 up to the limit of {MAX_PARAMS} parameters, not {len(self.params)}"
            )
        self.tree = parse(self.formulas, {*self.params, *(declared or ())})
        others = tuple(name for name in self.tree.names if name not in self.params)
        self.inputs: tuple[str, ...] = others if declared is None else declared
        self._check_names(others, declared is not None)
        check_convolutions(self.tree, self.params)
        self.inputs = with_error_columns(self.tree, self.params, self.inputs)
        self._check_size()
        if self.tree.system:
            check_parameters(self.tree.system, self.params)

    def _check_size(self) -> None:
        if len(self.tree.nodes) * len(self.params) > MAX_DERIVED:
            size = sum(len(names.intersection(self.params)) for names in self.tree.names_below())
            if size > MAX_DERIVED:
                raise FormulaError(
                    f"the q-Jacobian would have {size:,} terms, and the limit is {MAX_DERIVED:,}"
                )

    def _check_names(self, others: tuple[str, ...], inputs_declared: bool) -> None:
        places = self.tree.names
        for name in self.params:
            if name in self.inputs:
                raise FormulaError(f"{name!r} is declared both as a parameter and as an input")
        for name in others:
            if name not in self.inputs:
                hint = suggestion(name, [*self.params, *self.inputs])
                raise mistake(f"{name!r} is neither a parameter nor an input{hint}", *places[name])
            if not inputs_declared and name in ("exp", "log", "sqrt", "sin", "cos"):
                raise mistake(f"{name} is a function: write {name}(...)", *places[name])
        for name in self.params:
            if name not in places:
                raise FormulaError(f"the parameter {name!r} is not in the formula{suggestion(name, others)}")

    def q_jacobian(self, q: Any = None) -> Any:
        """The q-Jacobian in closed form: a SymPy matrix with a row for each output.

        Args:
            q: A number or a symbol, or one for each parameter. By default it is the symbol `q`, with
                underscores added if the formula has that name.

        Example:
            >>> matrix = solver.model.q_jacobian()
        """
        import sympy

        from .calculus import closed_form, implicit

        if self.tree.system:
            raise FormulaError(
                "a solution of differential equations has no closed form; Solver.q_jacobian gives its numbers"
            )
        if q is None:
            name = "q"
            while name in self.tree.names:
                name += "_"
            q = sympy.Symbol(name)
        qs = list(q) if isinstance(q, Iterable) else [q] * len(self.params)
        if len(qs) != len(self.params) or any(isinstance(each, str) for each in qs):
            raise FormulaError(f"q must be one number or symbol, or {len(self.params)} of them")
        return (implicit if self.tree.unknowns else closed_form).q_jacobian(
            self.tree, self._sympy_symbols(), dict(zip(self.params, qs, strict=True))
        )

    @classmethod
    def from_function(cls, function: Callable[..., Any], params: Iterable[Any] | str | None = None) -> Model:
        """Traces `function(x, *params)`, which is written with NumPy. Names come from its signature.

        Args:
            function: The model. `x[0]` and `x[1]` become the inputs x0 and x1.
            params: The names of the parameters. A function that takes `*params` needs them.

        Example:
            >>> model = qgen.Model.from_function(lambda t, a, k: a * np.exp(-k * t))
        """
        from .tracing import argument_names, trace

        x, *own = argument_names(function) or ["x"]
        names = tuple(own) if params is None else read_names(params, "params")
        if not names:
            raise FormulaError(
                "the function names no parameters after its first argument; give them in params"
            )
        formulas, inputs = trace(function, x, names)
        return cls(formulas, names, inputs)

    def __add__(self, other: Model) -> Model:
        """The sum of two curves. Inputs of one name are one input, but parameters must differ."""
        return self._joined("+", other) if isinstance(other, Model) else NotImplemented

    def __mul__(self, other: Model) -> Model:
        """The product of two curves, on the same terms as their sum."""
        return self._joined("*", other) if isinstance(other, Model) else NotImplemented

    def _joined(self, sign: str, other: Model) -> Model:
        if len(self.formulas) != len(other.formulas):
            raise FormulaError("models that are added or multiplied must have the same number of outputs")
        if self.tree.errors_in or other.tree.errors_in:
            raise FormulaError("add or multiply the models first, and give errors_in to the result")
        if twice := [name for name in self.params if name in other.params]:
            raise FormulaError(f"both models have the parameter {twice[0]!r}; give each a prefix of its own")
        inputs = list(dict.fromkeys(self.inputs + other.inputs))
        return Model(joined(self.formulas, sign, other.formulas), self.params + other.params, inputs)

    def _repr_latex_(self) -> str:
        from .calculus.sensitivities import rate_equations
        from .formula.to_sympy import to_latex

        rates = rate_equations(self.tree, self.tree.system) if self.tree.system else []
        return "$\\displaystyle " + ",\\quad ".join(map(to_latex, [*rates, *self.expressions()])) + "$"

    def _sympy_symbols(self) -> dict[str, Any]:
        import sympy

        names = [
            *self.tree.names,
            *self.tree.unknowns,
            *(self.tree.system.states if self.tree.system else ()),
        ]
        return {name: self._symbols.get(name, sympy.Symbol(name)) for name in names}

    def expressions(self) -> list[Any]:
        """The formula of each output as a SymPy expression.

        Example:
            >>> (expression,) = solver.model.expressions()
        """
        from .formula import to_sympy

        values = to_sympy.node_expressions(self.tree, self._sympy_symbols())
        return [values[index] for index in self.tree.outputs]

    def __repr__(self) -> str:
        formula = self.formulas[0] if len(self.formulas) == 1 else list(self.formulas)
        return f"Model({abridged(repr(formula))}, params={list(self.params)}, inputs={list(self.inputs)})"

    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "formulas": self.formulas, "params": self.params, "inputs": self.inputs}

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "model")
        Model.__init__(self, state["formulas"], state["params"], state["inputs"])
