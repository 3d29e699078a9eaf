"""Checks the times and the responses of a convolution, by the C's own rules."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec

FEWEST_CHANNELS = 3
MOST_UNEVEN = 0.01  # the share of a channel by which a time may be out of its place, as by rounding in a file


def curve_starts(times: Array) -> list[int]:
    """The first row of each curve. The next begins where the time falls."""
    return [0, *(np.flatnonzero(np.diff(times) < 0) + 1).tolist()]


def check_channels(spec: Spec, xs: Sequence[Array]) -> None:
    """`xs` are all the inputs, each with a number for every row."""
    if not spec.convolutions or not xs[0].size:
        return
    columns = {name: xs[spec.inputs.index(name)].ravel() for name in spec.convolutions}
    for name, column in columns.items():
        if not np.isfinite(column).all():
            raise InputError(
                f"the input {name!r} is missing or not finite at row {np.argmin(np.isfinite(column))}, and "
                "convolve needs it in every channel. To leave a channel out of the fit, give its y as NaN"
            )
    (time, times), *responses = columns.items()
    for first, end in pairwise([*curve_starts(times), len(times)]):
        _check_times(time, times[first:end], first)
        for name, response in responses:
            if not 0 < (total := response[first:end].sum()) < np.inf:
                raise InputError(
                    f"the response {name!r} must have a positive sum, but in rows {first} to {end - 1} "
                    f"it has {total:g}"
                )


def check_shared_channels(spec: Spec, xs: Sequence[Array | None]) -> None:
    """For a batch, with None for each input that the fits do not share. A fault there fails one fit."""
    if spec.convolutions and (times := xs[spec.inputs.index(spec.convolutions[0])]) is not None:
        check_channels(spec, [np.ones_like(times) if x is None else x for x in xs])


def _check_times(name: str, times: Array, first: int) -> None:
    if len(times) < FEWEST_CHANNELS:
        raise InputError(
            f"convolve needs whole curves, each of at least {FEWEST_CHANNELS} evenly spaced times that "
            f"rise, but the curve at row {first} has {len(times)}. Each fall of {name!r} begins a new one"
        )
    spacing, steps = (times[-1] - times[0]) / (len(times) - 1), np.diff(times)
    allowed = MOST_UNEVEN * spacing + 2 * np.finfo(times.dtype).eps * (abs(times[0]) + abs(times[-1]))
    if spacing <= 0 or np.abs(times - times[0] - spacing * np.arange(len(times))).max() > allowed:
        usual = np.median(steps)
        row = int(np.abs(steps - usual).argmax())
        raise InputError(
            f"convolve needs evenly spaced times, but {name!r} steps by {steps[row]:g} from row "
            f"{first + row} to the next, and usually by {usual:g}. Keep every channel's row, and if the "
            "times were rounded, compute them from the width of a channel"
        )
