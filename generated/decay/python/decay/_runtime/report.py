"""A fit in words, for a terminal or a notebook."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

from . import diagnosis
from .spec import ILL_CONDITIONED
from .status import CONFOUNDED, HELD, MESSAGES, NO_EFFECT, ON_BOUND

if TYPE_CHECKING:
    from .result import Fit

_NOTES = {HELD: "fixed", ON_BOUND: "on a bound", NO_EFFECT: "has no effect", CONFOUNDED: "not identifiable"}
_STRONG_CORRELATION = 0.95


def undetermined(on_bound: Sequence[str], no_effect: Sequence[str], confounded: Sequence[str]) -> list[str]:
    """A sentence for each kind of parameter that gets no standard error."""
    kinds = (
        (on_bound, "On a bound: {}."),
        (no_effect, "No effect on the model here: {}."),
        (confounded, "Not identifiable, since they cannot be told apart: {}. Fix one, or combine them."),
    )
    return [sentence.format(", ".join(names)) for names, sentence in kinds if names]


def message(fit: Fit) -> str:
    sentences = [MESSAGES[fit.status], *undetermined(fit.on_bound, fit.no_effect, fit.confounded)]
    if runaways := diagnosis.runaways(fit):
        sentences.append(
            "Barely identifiable, and perhaps running off to infinity: "
            f"{', '.join(runaways)}. Fix or bound one."
        )
    elif ILL_CONDITIONED[fit._solver._spec.dtype] < fit.condition < math.inf:
        sentences.append("The Jacobian is ill-conditioned: centre the inputs, or use fewer parameters.")
    if fit.success and diagnosis.leaves_a_pattern(fit):
        sentences.append(
            "The residuals run in long streaks, so the model may not suit the data"
            + ("." if fit._numbers["minima"] else ", or this may be only a local minimum: try search=True.")
        )
    if mirrored := diagnosis.free_signs(fit):
        sentences.append(f"The opposite sign fits equally well for {', '.join(mirrored)}.")
    if others := len(fit.alternatives):
        counted = "Another distinct minimum fits" if others == 1 else f"{others} other distinct minima fit"
        sentences.append(f"{counted} about equally well: see the alternatives.")
    return " ".join(sentences)


def printable(text: str) -> str:
    """Users' text cannot move a terminal's cursor."""
    return "".join(c if c.isprintable() else " " for c in text)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [printable("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows]


def estimate(name: str, value: float, error: float, state: int) -> list[str]:
    """A row for one parameter, with enough digits to show its error."""
    known = math.isfinite(error) and state != HELD
    digits = 3 + math.log10(abs(value)) - math.log10(error) if known and error and value else 7
    return [
        name,
        f"{value:.{int(min(max(digits, 7), 12))}g}",
        f"{error:.4g}" if known else "-",
        _NOTES.get(state, ""),
    ]


def _parameters(fit: Fit) -> list[list[str]]:
    rows = map(estimate, fit.params, fit.params.values(), fit.stderr.values(), fit._numbers["states"])
    return [["parameter", "value", "std. error", ""], *rows]


def _statistics(fit: Fit) -> list[list[str]]:
    loss = fit._options.loss
    figures = {"sum of squares": fit.ssr}
    if loss != "linear":
        figures["deviance" if loss == "poisson" else f"{loss} cost"] = fit.cost
    if fit._solver._spec.inputs:
        figures |= {"observations": fit._numbers["count"], "degrees of freedom": fit.dof}
        figures |= {
            "reduced chi-square": fit.reduced_chi2,
            "R-squared": fit.r_squared,
            "AIC": fit.aic,
            "BIC": fit.bic,
        }
    figures |= {"condition number": float(f"{fit.condition:.3g}"), "iterations": fit.iterations}
    rows = [[name, f"{value:.8g}"] for name, value in figures.items() if not math.isnan(value)]
    names, correlation = list(fit.params), fit.correlation
    pairs = [
        (j, k) for k in range(len(names)) for j in range(k) if abs(correlation[j, k]) >= _STRONG_CORRELATION
    ]
    for j, k in sorted(pairs, key=lambda pair: -abs(correlation[pair]))[:5]:
        rows.append([f"correlation of {names[j]}, {names[k]}", f"{correlation[j, k]:.5f}"])
    for params, cost in fit.alternatives:
        rows.append(
            ["alternative", ", ".join(f"{n} = {v:.6g}" for n, v in params.items()) + f" (cost {cost:.6g})"]
        )
    return rows


def title(formulas: Sequence[str]) -> str:
    return textwrap.shorten(printable("; ".join(formulas)), 300, placeholder=" ...")


class Sections(NamedTuple):
    """Of any report. The first row of `parameters` is its head."""

    formulas: Sequence[str]
    message: str
    parameters: list[list[str]]
    figures: list[list[str]]

    def text(self) -> str:
        heading = [title(self.formulas), *textwrap.wrap(printable(self.message), 100)]
        blocks = (
            "\n".join(filter(None, lines))
            for lines in (heading, *map(table, (self.parameters, self.figures)))
        )
        return "\n\n".join(filter(None, blocks))

    def html(self) -> str:
        def cells(row: Sequence[str], tag: str = "td") -> str:
            inside = "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row)
            return f"<tr>{inside}</tr>"

        head = "".join(cells(row, "th") for row in self.parameters[:1])
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><code>{escape(title(self.formulas))}</code><br>{escape(self.message)}</p>"
            f"<table>{head}{''.join(map(cells, self.parameters[1:]))}</table>"
            f"<table>{''.join(map(cells, self.figures))}</table></div>"
        )


def sections(fit: Fit) -> Sections:
    return Sections(fit._solver._spec.formulas, fit.message, _parameters(fit), _statistics(fit))
