"""Quantiles for confidence intervals, without SciPy."""

from __future__ import annotations

import math
from statistics import NormalDist

from ..errors import InputError


def two_sided(level: float, dof: float) -> float:
    """The t for which Student's distribution has the share `level` within ±t. It is normal at dof = inf."""
    if not isinstance(level, float) or not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1, such as 0.95, not {level!r}")
    z = NormalDist().inv_cdf(0.5 + level / 2)
    if dof < 1:
        return math.nan
    if dof > 2000:  # the Cornish-Fisher series
        terms = (
            (z**3 + z) / 4,
            (5 * z**5 + 16 * z**3 + 3 * z) / 96,
            (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        )
        return z + sum(term / dof**power for power, term in enumerate(terms, 1))
    low, high = 0.0, math.pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        low, high = (angle, high) if _share_within(angle, int(dof)) < level else (low, angle)
    return math.sqrt(dof) * math.tan(low)


def _share_within(angle: float, dof: int) -> float:
    """The finite series for the share within t = sqrt(dof) tan(angle)."""
    odd, cosine = dof % 2, math.cos(angle)
    term, total = cosine if odd else 1.0, 0.0
    for k in range(odd, dof - 1, 2):
        total += term
        term *= cosine * cosine * (k + 1) / (k + 2)
    return 2 / math.pi * (angle + math.sin(angle) * total) if odd else math.sin(angle) * total
