"""Benchmarks. Run them from the top of the checkout, as `python -m benchmarks.speed`."""

import os

# The peers run on one thread, and idle BLAS threads would disturb the timing.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
