"""Bundle adjustment of a problem in the BAL format: `python bundle_adjustment.py FILE[.bz2]`.

Each camera has nine parameters and each point three, and each row of the data sees one of each.
"""

import bz2
import sys
import time
import warnings
from typing import NamedTuple

import numpy as np
import sympy

import qgen

CAMERA = ("rx", "ry", "rz", "tx", "ty", "tz", "f", "k1", "k2")
POINT = ("X", "Y", "Z")


class Problem(NamedTuple):
    camera: np.ndarray
    point: np.ndarray
    uv: np.ndarray
    start: dict


def camera_model():
    """A rotation by Rodrigues's formula, a translation, a pinhole and radial distortion."""
    symbols = sympy.symbols(CAMERA + POINT)
    r, t, point = (sympy.Matrix(symbols[i : i + 3]) for i in (0, 3, 9))
    f, k1, k2 = symbols[6:9]
    angle2 = r.dot(r)
    angle = sympy.sqrt(angle2)
    a = sympy.Piecewise((sympy.sin(angle) / angle, angle2 > 1e-12), (1, True))
    b = sympy.Piecewise(((1 - sympy.cos(angle)) / angle2, angle2 > 1e-12), (sympy.S.Half, True))
    seen = point + a * r.cross(point) + b * r.cross(r.cross(point)) + t
    u, v = -seen[0] / seen[2], -seen[1] / seen[2]
    radius2 = u**2 + v**2
    scale = f * (1 + k1 * radius2 + k2 * radius2**2)
    return qgen.Model([scale * u, scale * v], params=symbols)


def read(path):
    with (bz2.open if str(path).endswith(".bz2") else open)(path, "rt") as file:
        numbers = np.array(file.read().split(), float)
    cameras, points, rows = numbers[:3].astype(int)
    observed, blocks = np.split(numbers[3:], [4 * rows])
    observed = observed.reshape(rows, 4)
    starts = [*blocks[: 9 * cameras].reshape(cameras, 9).T, *blocks[9 * cameras :].reshape(points, 3).T]
    start = dict(zip(CAMERA + POINT, starts, strict=True))
    return Problem(observed[:, 0].astype(int), observed[:, 1].astype(int), observed[:, 2:], start)


def adjust(solver, problem):
    groups = {CAMERA: problem.camera, POINT: problem.point}
    with warnings.catch_warnings():
        # The whole scene can move, turn and grow freely, and qgen rightly says so.
        warnings.filterwarnings("ignore", "Converged. Not identifiable", qgen.FitWarning)
        return solver.fit_grouped(None, problem.uv, problem.start, groups=groups, tolerance=1e-5)


if __name__ == "__main__":
    camera_solver = qgen.compile(camera_model())
    for name in sys.argv[1:]:
        scene = read(name)
        began = time.perf_counter()
        fit = adjust(camera_solver, scene)
        print(f"{name}: half the sum of squares is {fit.ssr / 2:.6e} after {fit.iterations} iterations")
        print(f"  {time.perf_counter() - began:.2f} s. {fit.message}")
        print(f"  focal length of camera 0: {fit.params['f'][0]:.2f} +- {fit.stderr['f'][0]:.2f}")
