"""The three examples of Protić and Stanković's "The q-Gauss-Newton method": `python q_gauss_newton.py [PNG]`.

It prints the iterates at each q, as the paper's tables do, and draws them. The paper has three slips:
Table 1 starts from 2.6 and not from 2.1, a few rows of Table 2 are misprinted, and Table 3's column for
q = 1 repeats the one for q = 0.99.
"""

import sys
import warnings
from typing import NamedTuple

import qgen


class Example(NamedTuple):
    residuals: list[str]
    start: dict[str, float]
    iterations: dict[float, int]  # that the paper shows, for each q


EXAMPLES = [
    Example(["2 - (exp(-x**2) + 2*exp(-(x - 3)**2))"], {"x": 2.6}, {0.9995: 8, 0.99: 10, 0.95: 15, 0.9: 19}),
    Example(
        ["x1", "10*x1/(x1 + 0.1) + 2*x2**2"], {"x1": -1, "x2": 1}, {0.9995: 19, 0.99: 19, 0.95: 19, 0.9: 18}
    ),
    Example(
        ["x1 - 0.4", "x2 - 8", "x1**2 + x2**2 - 1"], {"x1": 0, "x2": 0}, {1: 14, 0.99: 15, 0.95: 16, 0.9: 17}
    ),
]


def run(example, q, iterations):
    """The method as published: one q throughout, and every step taken whole."""
    solver = qgen.compile(qgen.Model(example.residuals, list(example.start)))
    options = {"method": "gauss-newton", "schedule": "fixed", "tolerance": 1e-30, "trace": True}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qgen.FitWarning)  # these runs stop where the paper does
        return solver.solve(example.start, q=q, max_iterations=iterations, **options)


def print_table(number, example, iterates):
    width = 9 * len(example.start) + 2
    print(f"\nTable {number}: {', '.join(example.start)}, for the residuals {'; '.join(example.residuals)}")
    print("   " + "".join(f"q = {q}".rjust(width) for q in iterates))
    for row in range(max(map(len, iterates.values()))):
        cells = [
            "".join(f"{v:9.4f}" for v in values[row]) if row < len(values) else ""
            for values in iterates.values()
        ]
        print(f"{row + 1:3}" + "".join(cell.rjust(width) for cell in cells))


def main(path="q_gauss_newton.png"):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    for number, (example, axes) in enumerate(zip(EXAMPLES, figure.subplots(1, 3), strict=True), 1):
        iterates = {q: run(example, q, count).trace.values for q, count in example.iterations.items()}
        print_table(number, example, iterates)
        first = 3 if number == 3 else 0  # its first steps would hide where the runs part
        for q, values in iterates.items():
            axes.plot(range(first + 1, len(values) + 1), values[first:, -1], ".-", label=f"q = {q}")
        axes.set(title=f"Example {number}", xlabel="iteration", ylabel=list(example.start)[-1])
        axes.locator_params("x", integer=True)
        axes.legend()
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(*sys.argv[1:])
