"""Fits many curves as one, with the parameters of --share in common."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..formula.joining import composed
from ..model import Model
from ..result import Estimate, value_and_gradient
from ..runtime.results.distributions import two_sided
from ..runtime.results.grouped_fit import GroupedFit
from ..runtime.results.messages import Tried, ending
from ..runtime.spec import Array
from ..solver import Solver
from . import values
from .distances import distances
from .history import history_of
from .messages import in_command_terms, say
from .problem import Problem, joined
from .records import Record, call, failure, has_known_noise, of_data
from .rewording import without_statement

_LEAST_SINGULAR_VALUE = 1e-8  # of a Jacobian with unit columns; the grouped solver resolves no more
# Half the second derivative of each robust loss, from the square of a residual over the loss's scale.
_CURVATURES: dict[str, Callable[[Array], Any]] = {
    "huber": lambda z: z <= 1,
    "soft_l1": lambda z: (1 + z) ** -1.5,
    "cauchy": lambda z: (1 - z) / (1 + z) ** 2,
    "arctan": lambda z: (1 - 3 * z**2) / (1 + z**2) ** 2,
}


def fit_shared(
    arguments: dict[str, Any], parts: list[Problem], solver: Solver, start: Any, options: dict[str, Any]
) -> list[Record]:
    model, shared = solver.model, values.names(arguments["share"])
    usable = {i: part for i, part in enumerate(parts) if not part.error and part.fitted().any()}
    if not usable:
        raise InputError("no curve has a row left to fit")
    names = _names(list(usable.values()))
    labels = np.repeat(np.array(names, object), [len(part.y) for part in usable.values()])
    of_all, pooled = _pooled(solver, list(usable.values()), arguments["dtype"])
    if own := tuple(name for name in model.params if name not in shared):
        fit = call(of_all.fit_grouped, pooled, start, groups={own: labels}, **options)
    else:
        fit = call(of_all.fit, pooled, start, **options)
    summary = f"One fit of all groups: sum of squares {fit.ssr:.8g}, {fit.dof} degrees of freedom."
    say(f"{summary} {in_command_terms(fit.message)}")

    codes = {name: code for code, name in enumerate(sorted(names))}
    params, errors = (
        [{n: v if n in shared else v[codes[name]] for n, v in each.items()} for name in names]
        for each in (fit.params, fit.stderr)
    )
    residuals, jacobians = zip(
        *(_linearised(solver, part, at, options) for part, at in zip(usable.values(), params, strict=True)),
        strict=True,
    )
    for jacobian, at in zip(jacobians, params, strict=True):
        jacobian[:, [_is_held(name, at[name], fit, options) for name in model.params]] = 0
    roots = _covariance_roots(jacobians, np.isin(model.params, shared))
    variance = 1.0 if has_known_noise(arguments) else fit.cost / fit.dof if fit.dof > 0 else math.nan
    quantile = two_sided(arguments["level"], math.inf if has_known_noise(arguments) else fit.dof)
    whole = {"success": fit.success, "status": str(fit.status), "shared": shared}
    whole |= {"total_ssr": fit.ssr, "dof": fit.dof, "aic": _aic(fit, sum(map(len, residuals)), options)}

    records = [failure(model, part.error or "the group has no rows left to fit") for part in parts]
    for k, (place, part) in enumerate(usable.items()):
        concerned = not fit.success or any(map(math.isnan, errors[k].values()))
        message = in_command_terms(fit.message if concerned else ending(fit.status, Tried()))
        own_results = {"params": params[k], "stderr": errors[k], "ssr": float(residuals[k] @ residuals[k])}
        own_results |= {"message": message, "r_squared": _r_squared(solver, part, params[k])}
        if arguments["intervals"]:
            reach = {name: quantile * error for name, error in errors[k].items()}
            own_results["intervals"] = {n: (v - reach[n], v + reach[n]) for n, v in params[k].items()}
        if arguments["derived"]:
            own_results["derived"] = {
                formula: _derived(formula, params[k], errors[k], math.sqrt(variance) * roots[k])._asdict()
                for formula in arguments["derived"]
            }
        records[place] = own_results | whole | of_data(model, part, arguments, roots[k], variance, fit.dof)
    return records


def _derived(formula: str, params: dict[str, float], errors: dict[str, float], root: Array) -> Estimate:
    """It has no standard error if it depends on a parameter that has none."""
    try:
        value, gradient = value_and_gradient(formula, params)
    except InputError:  # the formula has been checked, so it is not finite for this curve
        return Estimate(math.nan, math.nan)
    is_open = any(slope and math.isnan(errors[name]) for name, slope in zip(params, gradient, strict=True))
    return Estimate(value, math.nan if is_open else float(np.linalg.norm(np.array(gradient) @ root)))


def _pooled(solver: Solver, parts: list[Problem], dtype: str) -> tuple[Solver, Problem]:
    """All rows, and a solver for them. With rates, each curve's experiments are its own, as its doses are."""
    model, pooled, history = solver.model, joined(parts), history_of(solver.model)
    if history is None or model.tree.system is None:
        return solver, pooled
    curves = np.repeat(np.arange(len(parts)), [len(part.y) for part in parts])
    pairs = np.column_stack([curves, pooled.x.get(model.tree.system.experiment or "", curves)])
    codes = np.unique(pairs, axis=0, return_inverse=True)[1].ravel().astype(float)
    if (name := history.experiment) is None:
        name = "curve"
        while any(name in text for text in model.formulas):
            name += "_"
        texts = [without_statement(text, "experiment") for text in model.formulas]
        texts = composed(texts, [(f"experiment({name})", "")])
        solver = Solver(Model(texts, model.params, [*model.inputs, name]), dtype)
    return solver, replace(pooled, x=pooled.x | {name: codes}, experiments=None)


def _names(parts: list[Problem]) -> list[str]:
    """What messages call each curve."""
    names = [part.name for part in parts]
    return names if len(set(names)) == len(names) else [f"{n} ({i})" for i, n in enumerate(names, 1)]


def _is_held(name: str, value: float, fit: GroupedFit, options: dict[str, Any]) -> bool:
    ends = [end for end in options["bounds"].get(name, ()) if end is not None]
    on_bound = name in fit.on_bound and any(math.isclose(value, end, rel_tol=1e-6) for end in ends)
    return on_bound or name in options["fixed"]


def _aic(fit: GroupedFit, count: int, options: dict[str, Any]) -> float:
    """Of the whole fit, as `Fit.aic` defines it."""
    misfit = fit.cost
    if options["loss"] != "poisson":
        misfit = count * math.log(misfit / count) if misfit > 0 else -math.inf
    return misfit + 2 * (count - fit.dof)


def _r_squared(solver: Solver, part: Problem, params: dict[str, float]) -> float:
    rows = part.fitted()
    y, curve = part.y[rows], solver.predict(part.x, params)[rows]
    means = np.nansum(y, axis=0) / np.maximum(np.sum(~np.isnan(y), axis=0), 1)
    total = float(np.nansum(np.abs(y - means) ** 2))
    return 1 - float(np.nansum(np.abs(y - curve) ** 2)) / total if total > 0 else math.nan


def _linearised(
    solver: Solver, part: Problem, params: dict[str, float], options: dict[str, Any]
) -> tuple[Array, Array]:
    """The real residuals over their sigmas, and their Jacobian, weighted as the standard errors are."""
    curve = solver.predict(part.x, params)
    used = ~np.isnan(part.y) & part.fitted().reshape(-1, *[1] * (part.y.ndim - 1))
    if part.sigma_x:
        _, signed, jacobian = distances(solver, part, np.array(list(params.values())))
        residuals, jacobian = signed[used], jacobian[used]
    else:
        sigma = (np.ones(part.y.shape) if part.sigma is None else part.sigma)[used]
        residuals, jacobian = (
            (part.y - curve)[used] / sigma,
            solver.q_jacobian(part.x, params)[used] / sigma[:, None],
        )
    if np.iscomplexobj(residuals):
        residuals, jacobian = (np.concatenate([each.real, each.imag]) for each in (residuals, jacobian))
    if options["loss"] == "poisson":
        weights = np.divide(1, curve[used], out=np.zeros(len(residuals)), where=curve[used] > 0)
    elif options["loss"] in _CURVATURES:
        curvatures = _CURVATURES[options["loss"]]((residuals / (options["loss_scale"] or 1)) ** 2)
        weights = np.maximum(curvatures, np.finfo(float).eps)
    else:
        weights = np.ones(len(residuals))
    return residuals, jacobian * np.sqrt(weights)[:, None]


def _covariance_roots(jacobians: tuple[Array, ...], is_shared: Array) -> list[Array]:
    """For each curve, a matrix R such that R R' is the covariance of its parameters, for unit variance.

    Each curve's own parameters are eliminated, which leaves the shared ones a small problem of their own.
    """
    size = len(is_shared)
    if not all(np.isfinite(jacobian).all() for jacobian in jacobians):
        return [np.full((size, size), np.nan) for _ in jacobians]
    own_roots, couplings, remainders = [], [], []
    for jacobian in jacobians:
        own, shared = jacobian[:, ~is_shared], jacobian[:, is_shared]
        own_roots.append(root := _inverse_root(own, np.linalg.norm(own, axis=0)))
        couplings.append(root @ ((own @ root).T @ shared))
        remainders.append(shared - own @ couplings[-1])
    norms = np.linalg.norm(np.concatenate(jacobians)[:, is_shared], axis=0)
    shared_root = _inverse_root(np.concatenate(remainders), norms)
    roots = np.zeros((len(jacobians), size, size))
    for root, own_root, coupling in zip(roots, own_roots, couplings, strict=True):
        root[np.ix_(is_shared, is_shared)] = shared_root
        root[np.ix_(~is_shared, is_shared)] = -coupling @ shared_root
        root[np.ix_(~is_shared, ~is_shared)] = own_root
    return list(roots)


def _inverse_root(matrix: Array, norms: Array) -> Array:
    """A square R such that R R' is a generalised inverse of matrix' matrix."""
    scales, root = np.where(norms > 0, norms, np.inf), np.zeros((len(norms), len(norms)))
    if len(norms):
        _, singular, directions = np.linalg.svd(matrix / scales, full_matrices=False)
        rank = np.count_nonzero(singular > _LEAST_SINGULAR_VALUE)
        root[:, :rank] = directions[:rank].T / singular[:rank] / scales[:, None]
    return root
