"""The message and the report of one fit."""

from __future__ import annotations

import math

from ..spec import ILL_CONDITIONED
from ..status import CONFOUNDED, NO_EFFECT, ON_BOUND, Status
from . import diagnosis, report
from .messages import Tried, ending_with_flags
from .solution import Solution

_STRONG_CORRELATION = 0.95
_MOST_CORRELATIONS = 5


def message(fit: Solution) -> str:
    tried, runaways = Tried.under(fit.options, fit.numbers["searched"]), diagnosis.runaways(fit)
    on_bound, no_effect, confounded = map(fit.in_state, (ON_BOUND, NO_EFFECT, CONFOUNDED))
    sentences = ending_with_flags(fit.status, tried, on_bound, no_effect, confounded, runaways)
    if fit.status == Status.RUNAWAY:
        return " ".join(sentences)
    if runaways:
        sentences.append(
            f"Barely identifiable, and perhaps running off to infinity: {', '.join(runaways)}. Fix or "
            "bound one."
        )
    elif ILL_CONDITIONED[fit.spec.dtype] < fit.condition() < math.inf:
        sentences.append("The Jacobian is ill-conditioned: centre the inputs, or use fewer parameters.")
    if fit.status == Status.CONVERGED and diagnosis.leaves_a_pattern(fit):
        may_be_local = not tried.search and not diagnosis.is_linear(fit)
        sentences.append(
            "The residuals run in long streaks, so the model may not suit the data"
            + (", or this may be only a local minimum: try search=True." if may_be_local else ".")
        )
    if mirrored := diagnosis.free_signs(fit):
        sentences.append(f"The opposite sign fits equally well for {', '.join(mirrored)}.")
    if others := len(diagnosis.alternatives(fit)):
        counted = "Another distinct minimum fits" if others == 1 else f"{others} other distinct minima fit"
        sentences.append(f"{counted} about equally well: see the alternatives.")
    return " ".join(sentences)


def _parameters(fit: Solution) -> list[list[str]]:
    columns = (fit.values.tolist(), fit.numbers["errors"].tolist(), fit.numbers["states"])
    return [["parameter", "value", "std. error", ""], *map(report.estimate, fit.spec.params, *columns)]


def _statistics(fit: Solution) -> list[list[str]]:
    loss, figures = fit.options.loss, {"sum of squares": fit.numbers["ssr"]}
    if loss != "linear":
        figures["deviance" if loss == "poisson" else f"{loss} cost"] = fit.cost
    if fit.spec.inputs:
        figures |= {"observations": fit.numbers["count"], "degrees of freedom": fit.dof}
        figures |= {"reduced chi-square": fit.reduced_chi2, "R-squared": fit.r_squared()}
        figures |= {"AIC": fit.aic(), "BIC": fit.bic()}
    figures |= {"condition number": float(f"{fit.condition():.3g}"), "iterations": fit.numbers["iterations"]}
    rows = [[name, f"{value:.8g}"] for name, value in figures.items() if not math.isnan(value)]
    names, correlation = fit.spec.params, fit.correlation()
    pairs = [
        (j, k) for k in range(len(names)) for j in range(k) if abs(correlation[j, k]) >= _STRONG_CORRELATION
    ]
    for j, k in sorted(pairs, key=lambda pair: -abs(correlation[pair]))[:_MOST_CORRELATIONS]:
        rows.append([f"correlation of {names[j]}, {names[k]}", f"{correlation[j, k]:.5f}"])
    for params, cost in diagnosis.alternatives(fit.objective):
        rows.append(
            ["alternative", ", ".join(f"{n} = {v:.6g}" for n, v in params.items()) + f" (cost {cost:.6g})"]
        )
    return rows


def sections(fit: Solution) -> report.Sections:
    return report.Sections(fit.spec.formulas, message(fit.objective), _parameters(fit), _statistics(fit))
