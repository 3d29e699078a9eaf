"""Every speed figure: `python -m benchmarks.speed [PART ...]`.

The native peers need g++ and Debian's libceres-dev, libcminpack-dev, libgsl-dev and libcerf-dev.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np

from . import (
    batch_options,
    batches,
    errors_in_x,
    field,
    grouped,
    lifetimes,
    ode,
    one_fit,
    peak,
    reading,
    voigt,
)
from .common import machine

PARTS = {
    "batch": lambda _: batches.race(),
    "field": lambda arguments: field.against_peers(arguments.viability),
    "options": lambda arguments: batch_options.shares(arguments.viability),
    "others": lambda _: batches.other_models(),
    "voigt": lambda _: voigt.race(),
    "lifetimes": lambda _: lifetimes.race(),
    "ode": lambda arguments: ode.race(arguments.ode),
    "odr": lambda _: errors_in_x.race(),
    "single": lambda _: one_fit.calls(),
    "scale": lambda _: batches.scale(),
    "start": lambda _: one_fit.start_up(),
    "files": lambda _: reading.against_pandas(),
    "peak": lambda _: peak.inner_loop(),
    "groups": lambda _: grouped.global_fits(),
    "bundle": lambda arguments: grouped.bundle_adjustment(arguments.bal),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"from {', '.join(PARTS)}; all by default")
    parser.add_argument("--viability", type=Path, help="dose_responses_40.0.tsv, of CurveCurator's examples")
    parser.add_argument("--bal", type=Path, nargs="+", help="files of Bundle Adjustment in the Large")
    parser.add_argument("--ode", type=Path, help="a file of problems with rates; see ode_problems.py")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"there is no part {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    print(machine())
    for part in arguments.parts or PARTS:
        PARTS[part](arguments)
