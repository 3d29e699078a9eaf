"""The words in a picture: its title, the labels of its axes and the fitted values."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from ..runtime.compiled import code_of
from ..runtime.results import report
from ..runtime.results.fit import Fit, solution_of
from .canvas import label

_LONGEST_NAME = 24
_MOST_DIGITS = 10
# In inches, at the size of 9 points
_LETTER_WIDTH, _LINE_HEIGHT, _MARGIN = 0.073, 0.18, 0.45


def short(name: str) -> str:
    """A user's name or label, fit to stand in a legend."""
    name = " " * name.startswith("_") + report.printable(name)  # Matplotlib would leave that one out
    return label(name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…")


def axis_labels(solver: Any, names: Mapping[str, str] | None) -> dict[str, str]:
    """For each input by its name, and for the responses under "[0]", "[1]". `names` has the user's own."""
    spec = code_of(solver).spec
    labels = {name: name for name in spec.inputs}
    labels |= {f"[{k}]": f"y [{k}]" if len(spec.formulas) > 1 else "y" for k in range(len(spec.formulas))}
    return {name: label(text) for name, text in (labels | dict(names or {})).items()}


def estimate(name: str, value: float, error: float = math.nan, state: int = 0) -> str:
    """'k = 1.234 ± 0.056': the error has two digits, and the value ends where it does."""
    if state in report.NOTES:
        return f"{short(name)} = {value:.5g} ({report.NOTES[state]})"
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{short(name)} = {value:.5g}"
    first = math.floor(math.log10(max(abs(value), error)))
    last = int(f"{error:.1e}".partition("e")[2]) - 1
    if first - last >= _MOST_DIGITS:
        return f"{short(name)} = {value:.{_MOST_DIGITS}g} ± {error:.2g}"
    if -4 < first < 6 and last <= 0:
        return f"{short(name)} = {value:.{-last}f} ± {error:.{-last}f}"
    scale, digits = float(f"1e{first}"), max(first - last, 0)
    return f"{short(name)} = ({value / scale:.{digits}f} ± {error / scale:.{digits}f})e{first}"


def of_fit(fit: Fit) -> list[str]:
    solution = solution_of(fit)
    states = solution.numbers["states"]
    lines = [
        estimate(name, value, fit.stderr[name], state)
        for (name, value), state in zip(fit.params.items(), states, strict=True)
    ]
    figures = {"R²": fit.r_squared} | (
        {"reduced χ²": fit.reduced_chi2} if solution.is_weighted or solution.input_errors else {}
    )
    return [
        *lines,
        "",
        *(f"{name} = {value:#.5g}" for name, value in figures.items() if math.isfinite(value)),
    ]


def add(canvas: Any, formulas: Sequence[str], remark: str, values: Sequence[str] = ()) -> None:
    """Writes the title, and widens the figure for a column of values that covers no data."""
    width, height = canvas.get_size_inches()
    room = int((height - _MARGIN) / _LINE_HEIGHT) - 1
    if len(values) > room:
        values = [*values[: room - 1], "…"]
    extra = _LETTER_WIDTH * max(map(len, values)) + 0.2 if values else 0
    share = width / (width + extra)
    if values:
        canvas.set_size_inches(width + extra, height)
        canvas.get_layout_engine().set(rect=(0, 0, share, 1))
        canvas.text(share + 0.005, 1 - _MARGIN / height, "\n".join(values), va="top", size=9, linespacing=1.3)
    lines = textwrap.wrap(report.title(formulas), int(width / _LETTER_WIDTH) - len(remark) // 2, max_lines=3)
    canvas.suptitle(label("\n".join(lines) + remark), x=share / 2, y=None, fontsize=9)
