"""Every speed figure but those of groups: `python -m benchmarks.speed [PART ...]`.

The parts are batch, options, others, single, scale, start and peak. The native peers need g++ and
Debian's libceres-dev, libcminpack-dev and libgsl-dev.
"""

import sys
import warnings

import numpy as np

from . import batches, one_fit, peak
from .common import machine

PARTS = {
    "batch": batches.race,
    "options": batches.options,
    "others": batches.other_models,
    "single": one_fit.calls,
    "scale": batches.scale,
    "start": one_fit.start_up,
    "peak": peak.inner_loop,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
