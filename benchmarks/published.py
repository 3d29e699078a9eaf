"""Readers of public data sets, in the forms in which their owners publish them."""

import re
from pathlib import Path

import numpy as np

CTRP_DOSES = [0.0012, 0.0024, 0.0049, 0.0097, 0.019, 0.039, 0.078, 0.16, 0.31, 0.62, 1.2, 2.5, 5, 10, 20, 40]


def nist(folder):
    """The nonlinear regressions of NIST's Statistical Reference Datasets, from their .dat files."""
    problems = [nist_problem(path) for path in sorted(Path(folder).glob("*.dat"))]
    if not problems:
        raise SystemExit(f"{folder} holds none of NIST's .dat files.")
    return problems


def nist_problem(path):
    text = path.read_text()
    response, formula = re.search(
        r"^\s*(y|log\[y\])\s*=(.*?)\+\s*e\s*$", text, re.DOTALL | re.MULTILINE
    ).groups()
    rows = re.findall(r"^\s*(b\d+)\s*=((?:\s+\S+){4})\s*$", text, re.MULTILINE)
    first, second, certified, errors = np.array([numbers.split() for _, numbers in rows], float).T
    head, *lines = text.rsplit("Data:", 1)[1].splitlines()
    data = dict(zip(head.split(), np.loadtxt(lines).T, strict=True))
    return {
        "name": path.stem,
        "formula": " ".join(formula.split()).replace("[", "(").replace("]", ")"),
        "params": [name for name, _ in rows],
        "inputs": [name for name in data if name != "y"],
        "data": data | ({} if response == "y" else {"y": np.log(data["y"])}),
        "starts": [first, second],
        "certified": certified,
        "certified_stderr": errors,
        "certified_ssr": float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1]),
    }


def viability(path):
    """Doses in µM, and a curve in each row, from the CTRP v2 screen that comes with CurveCurator.

    Its dose_responses_40.0.tsv has a name, the control and then the 16 doses in each row. A bare table whose
    first row is the doses is read too.
    """
    table = np.genfromtxt(path, delimiter="\t", comments=None)
    if np.isfinite(table[0]).all():
        return table[0], table[1:]
    curves = table[1:, -len(CTRP_DOSES) :] / table[1:, [-len(CTRP_DOSES) - 1]]
    return np.array(CTRP_DOSES), curves[np.isfinite(curves).all(axis=1)]
