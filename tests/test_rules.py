"""Each rule equals Jackson's quotient, and the closed form equals the kernels.

A rule is a Piecewise expression over helpers. `branch` writes out the formula that it uses at a sample point,
and the proofs then hold for all values of the symbols.
"""

import itertools

import numpy as np
import pytest
import sympy
from support import compiled
from test_q_jacobian import KINKED, SMOOTH
from test_special_functions import CASES

from qgen import Model
from qgen.calculus.operations import RESULT, applied, arguments, partial_derivative
from qgen.calculus.rules import Ends, Operand, Rules, VectorRules
from qgen.formula.functions import FUNCTIONS, slopes
from qgen.formula.functions.special import SPECIAL_FUNCTIONS

u, U, v, V, s = sympy.symbols("u U v V s", real=True)
R = sympy.Rational
LIMITS = {
    "DBL_MAX": sympy.Float("1e308"),
    "QG_TINY": sympy.Float("1e-140"),
    "DBL_EPSILON": sympy.Float("2e-16"),
}

# test_special_functions.py has the special functions, which take the general rule, and floor.
ELSEWHERE = {"floor", *(function.name for function in SPECIAL_FUNCTIONS)}
UNARY = [
    n
    for n, f in FUNCTIONS.items()
    if f.arity == 1 and not f.internal and f.c is not None and n not in ELSEWHERE
]
BY_QUADRATURE = {"erf", "erfc", "gamma", "lgamma"}
# Identities between inverse functions hold only on a branch, so SymPy proves them by their derivatives.
INVERSES = {"log", "log1p", "atan", "atanh"}
NESTED_ROOTS = {"asin", "acos", "asinh", "acosh"}  # beyond SymPy, and compared to 45 digits only


def branch(e, sample):
    """The expression in SymPy's own functions, with each choice and each Abs decided as at the sample."""
    if e.is_Atom:
        return LIMITS.get(getattr(e, "name", None), e)
    if e.is_Piecewise:
        return next(branch(value, sample) for value, test in e.args if branch(test, sample))
    args = [branch(arg, sample) for arg in e.args]
    if e.is_Relational:
        return e.func(*(number(arg, sample) for arg in args))
    if isinstance(e, sympy.Abs):
        return args[0] if number(args[0], sample) >= 0 else -args[0]
    if hasattr(e, "helper"):
        inner = dict(zip(e.helper.symbols, args, strict=True))
        at = {symbol: number(arg, sample) for symbol, arg in inner.items()}
        return branch(e.helper.definition, at).xreplace(inner)
    name = type(e).__name__
    return FUNCTIONS[name].meaning(*args) if name in FUNCTIONS else e.func(*args)


def number(e, sample):
    return e.xreplace({symbol: sympy.Float(value, 50) for symbol, value in sample.items()}).evalf(50)


def rule_and_quotient(rules, op, ends, sample):
    """Operands go from ends[i][0] to ends[i][1] as the parameter moves by s."""
    f, F = (branch(applied(op, *args), sample) for args in zip(*ends, strict=True))
    operands = [Operand(a, b, (b - a) / s) for a, b in ends]
    symbols = [Operand(*sympy.symbols(f"a{i} A{i} d{i}", real=True)) for i in range(len(ends))]
    symbols = [Operand(x.value, x.value, 0) if a == b else x for x, (a, b) in zip(symbols, ends, strict=True)]
    results = Ends(*sympy.symbols("f F", real=True), s)
    meanings = dict(
        zip(itertools.chain(*symbols, results[:2]), itertools.chain(*operands, (f, F)), strict=True)
    )
    meanings.pop(0, None)
    at = {symbol: number(meaning, sample) for symbol, meaning in meanings.items()} | {s: sample[s]}
    return branch(rules.derivative(op, results, *symbols), at).xreplace(meanings), (F - f) / s


def is_zero(e):
    """A proof: in terms of exponentials, it is a rational function whose numerator expands to 0."""
    e = sympy.expand(e.rewrite(sympy.exp)) if e.has(sympy.Function) else e
    return sympy.expand(sympy.together(e).as_numer_denom()[0]) == 0


def samples(name):
    """A short step and a long one, and where the domain allows, negative arguments and a change of sign."""
    low, _ = FUNCTIONS[name].domain or (-1 + (name == "lgamma"), 1)
    pairs = [(R(1, 2), R(503, 1000)), (R(9, 10), R(1, 10))]
    pairs += [(R(-1, 5), R(-4, 5)), (R(-3, 10), R(2, 5))] if low < 0 else []
    return [{u: a + max(low, 0), U: b + max(low, 0), s: R(1, 7)} for a, b in pairs]


@pytest.mark.parametrize("name", UNARY)
def test_a_functions_rule_is_its_quotient(name):
    for sample in samples(name):
        rule, quotient = rule_and_quotient(Rules(), name, [(u, U)], sample)
        error = abs(number(rule / quotient - 1, sample))
        if name in BY_QUADRATURE and rule.has(sympy.Float):
            assert error < 1e-15
            continue
        assert error < 1e-45
        gap = sympy.expand_mul((rule - quotient) * s, deep=False)
        if name in INVERSES:  # the gap is constant, and 0 at the sample
            assert all(is_zero(sympy.together(gap.diff(x))) for x in (u, U))
        elif name in NESTED_ROOTS:
            continue
        elif name in BY_QUADRATURE:
            assert sympy.simplify(gap.rewrite(sympy.erf)) == 0
        else:
            assert is_zero(gap)


@pytest.mark.parametrize("name", UNARY)
def test_with_no_step_a_rule_is_sympys_derivative(name):
    (x,), (d, f) = arguments(1), sympy.symbols("d f", real=True)
    for sample in samples(name)[::2]:
        at = {x: sample[u], d: 1, s: 0}
        value = branch(applied(name, x), at)
        rule = Rules().derivative(name, Ends(f, f, s), Operand(x, x, d))
        found = branch(rule, at | {f: number(value, at)}).xreplace({f: value})
        assert abs(number(found / value.diff(x) - 1, at)) < (1e-15 if name in BY_QUADRATURE else 1e-45)
        classical = branch(partial_derivative(name, 1, 0), at)
        if name == "acosh":  # both are positive
            classical, value = classical**2, sympy.integrate(value.diff(x) ** 2, x)
        assert is_zero(classical - value.diff(x))


@pytest.mark.parametrize("rules", [Rules(), VectorRules()], ids=["guarded", "vector"])
@pytest.mark.parametrize("op", ["add", "sub", "mul", "div"])
def test_an_operators_rule_is_its_quotient(rules, op):
    ordinary = {u: 2, U: 3, v: 5, V: 7, s: R(1, 7)}
    cancelling = {u: 1000, U: R(1, 999), v: R(1, 1000) if op == "mul" else 1000, V: 1000, s: R(1, 7)}
    cancelling[V] = 1000 if op == "mul" else R(1, 1000)
    for sample, ends in itertools.product(
        (ordinary, cancelling), ([(u, U), (v, V)], [(u, U), (v, v)], [(u, u), (v, V)])
    ):
        rule, quotient = rule_and_quotient(rules, op, ends, sample)
        assert is_zero(rule - quotient)


def test_the_classical_quotient_rule():
    a, b = arguments(2)
    assert partial_derivative("div", 2, 1) == -RESULT / b and partial_derivative("div", 2, 0) == 1 / b
    assert partial_derivative("mul", 2, 1) == a


@pytest.mark.parametrize("op", ["pow", "atan2"])
def test_a_rule_of_two_arguments_is_its_quotient(op):
    for far, ends in itertools.product((0, 1), ([(u, U), (v, V)], [(u, U), (v, v)], [(u, u), (v, V)])):
        sample = {u: R(1, 2), U: R(3, 5) + 9 * far, v: R(7, 5), V: R(3, 2) - 4 * far, s: R(1, 7)}
        rule, quotient = rule_and_quotient(Rules(), op, ends, sample)
        assert abs(number(rule / quotient - 1, sample)) < 1e-45
        if op == "atan2":
            assert all(is_zero(((rule - quotient) * s).diff(x)) for x in (u, U, v, V))
        else:
            positive = dict(zip((u, U), map(sympy.exp, sympy.symbols("w W", real=True)), strict=True))
            gap = (
                (rule - quotient).xreplace(positive).replace(sympy.log, lambda x: sympy.log(sympy.cancel(x)))
            )
            assert is_zero(sympy.expand_log(gap))


@pytest.mark.parametrize("op", ["pow", "atan2"])
def test_with_no_step_a_rule_of_two_arguments_is_sympys_derivative(op):
    f, du, dv = sympy.symbols("f du dv", real=True)
    value, at = applied(op, u, v), {u: R(1, 2), v: R(7, 5), du: 2, dv: 3, s: 0}
    rule = Rules().derivative(op, Ends(f, f, s), Operand(u, u, du), Operand(v, v, dv))
    found = branch(rule, at | {f: number(value, at)}).xreplace({f: value})
    assert sympy.simplify(found - value.diff(u) * du - value.diff(v) * dv) == 0


@pytest.mark.parametrize(("before", "after"), list(itertools.product([True, False], repeat=2)))
def test_the_rule_for_a_choice_is_its_quotient(before, after):
    f, F = u if before else v, U if after else V
    test = Operand(sympy.S(before), sympy.S(after), 0)
    rule = Rules().derivative(
        "select", Ends(f, F, s), test, Operand(u, U, (U - u) / s), Operand(v, V, (V - v) / s)
    )
    assert is_zero(branch(rule, {u: 2, U: 3, v: 5, V: 7, s: R(1, 7)}) - (F - f) / s)


def test_the_vector_rule_for_exp_and_its_shifted_value():
    for sample in samples("exp"):
        rule, quotient = rule_and_quotient(VectorRules(), "exp", [(u, U)], sample)
        shifted = VectorRules().shifted("exp", sympy.exp(u), s, Operand(u, U, (U - u) / s))
        assert is_zero(rule - quotient) and is_zero(branch(shifted, sample) - sympy.exp(U))


def test_the_quadrature_is_exact_to_degree_seven():
    for n in range(8):
        assert slopes.mean(lambda t, n=n: t**n, 0, 1) == pytest.approx(1 / (n + 1), abs=3e-16)


def closed_form(model, q):
    entries = model.q_jacobian(q)
    assert not entries.has(sympy.Derivative, sympy.Subs, sympy.DiracDelta)
    return sympy.lambdify(sympy.symbols([*model.params, *model.inputs]), entries, "mpmath")


PARTS = ["re(sqrt(a*x + b*1j)) + im(exp(a*b*1j))", "Abs(a + b*x*1j)"]


@pytest.mark.parametrize("q", [R(3, 4), 1])
@pytest.mark.parametrize("formulas", [SMOOTH, KINKED, PARTS], ids=["smooth", "kinked", "parts"])
def test_the_closed_form_agrees_with_the_kernels(formulas, q):
    solver, params, xs = compiled(";".join(formulas), "a b"), (0.7, 0.4), [0.1, 0.6, 1.7]
    expected = closed_form(solver.model, q)
    for x, found in zip(xs, solver.q_jacobian(xs, params, float(q)), strict=True):
        np.testing.assert_allclose(found, np.array(expected(*params, x).tolist(), complex), 1e-11, 1e-14)


def test_those_formulas_use_every_function():
    used = {node.op for node in Model([*SMOOTH, *KINKED, *PARTS, *CASES], "a b").tree.nodes}
    assert used >= {name for name, function in FUNCTIONS.items() if not function.internal}
