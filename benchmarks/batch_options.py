"""What each option costs a batch, as a share of the speed of the plain one."""

import numpy as np

import qgen

from . import field, workloads
from .common import seconds, table

CLEAN_FITS = 4000
MISSING_SHARE = 0.03


def variants(work):
    """Changes to the arguments of `fit_many`, by title."""
    rng, y, start = np.random.default_rng(1), work.y, work.start
    solver = qgen.compile(qgen.Model(work.formula, work.params))
    curves = solver.fit_many(work.inputs, y, start).predict()
    noise, reach = np.std(y - curves), 10 * np.abs(start).max(axis=0) + 10
    counts = rng.poisson(np.maximum(curves, 0.1)).astype(float)
    return {
        "plain": {},
        "bounds": {"bounds": {name: (-far, far) for name, far in zip(work.params, reach, strict=True)}},
        "sigma": {"sigma": rng.uniform(0.8, 1.2, y.shape)},
        "NaN": {"y": np.where(rng.random(y.shape) < MISSING_SHARE, np.nan, y), "nan_policy": "omit"},
        "own inputs": {"x": {k: v * rng.uniform(0.99, 1.01, (len(y), 1)) for k, v in work.inputs.items()}},
        "Poisson": {"y": counts, "loss": "poisson"} if np.median(y) > 0 and y.max() > 20 else None,
        "Huber": {"loss": "huber", "loss_scale": noise},
        "Cauchy": {"loss": "cauchy", "loss_scale": noise},
        "arctan": {"loss": "arctan", "loss_scale": noise},
        "starts within a factor of 3": {"start": start * 3 ** rng.uniform(-1, 1, start.shape)},
        "annealed from q = 0.9": {"q": 0.9},
        "Gauss-Newton": {"method": "gauss-newton"},
        "float32": {"y": y.astype(np.float32), "dtype": "float32"},
    }


def runner(work, dtype="float64", **changes):
    solver = qgen.compile(qgen.Model(work.formula, work.params), dtype)
    arguments = {"x": work.inputs, "y": work.y, "start": work.start, "threads": 1} | changes
    return lambda: solver.fit_many(**arguments)


def shares(viability_file):
    works = {name: getattr(workloads, name)(CLEAN_FITS) for name in ("spot", "decay", "hill")}
    works |= field.all_fields(viability_file)
    columns = {}
    for name, work in works.items():
        runs = {title: runner(work, **each) for title, each in variants(work).items() if each is not None}
        times = dict(zip(runs, seconds(*runs.values(), rounds=4), strict=True))
        columns[name] = {title: f"{times['plain'] / each:.2f}" for title, each in times.items()}
    titles = list(columns["spot"])[1:]
    rows = [[title, *(column.get(title, "") for column in columns.values())] for title in titles]
    table("Speed with options, as a share of a plain batch's", ["", *(f"`{name}`" for name in works)], rows)
