"""Evaluates the model, and its q-Jacobian, in the C."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from ..arguments import arrays
from ..arguments.channels import check_channels
from ..arguments.observations import Data
from ..errors import InputError
from ..library import Library
from ..spec import Array, Spec
from . import interruption
from .time_order import in_given_order, in_time_order


def evaluate(
    library: Library, spec: Spec, xs: list[Array], values: Iterable[float], q: Sequence[float] | None = None
) -> tuple[Array, Array]:
    """The model at inputs that broadcast together, and with `q` its q-Jacobian."""
    try:
        shape = np.broadcast_shapes(*(x.shape for x in xs))
    except ValueError:
        shapes = ", ".join(f"{name} {x.shape}" for name, x in zip(spec.inputs, xs, strict=True))
        raise InputError(f"the shapes of the inputs do not match: {shapes}") from None
    f = np.empty(shape + spec.output_shape, spec.response_dtype)
    data = Data([arrays.plain(arrays.stretched(x, shape), spec.dtype) for x in xs], f, math.prod(shape))
    check_channels(spec, data.x)
    if spec.system and data.points:
        data, order = in_time_order(spec, spec.system, data)
        if order is not None:
            f, jacobian = (
                in_given_order(each, order) if each.size else each
                for each in evaluate(library, spec, data.x, values, q)
            )
            shape += spec.output_shape
            return f.reshape(shape), jacobian if q is None else jacobian.reshape(*shape, -1)
    c_data, p = library.new("data"), [float(value) for value in values]
    buffers = data, data.fill(c_data, library, spec)
    is_long = data.points * spec.work_per_point > interruption.PIECE
    if q is None:
        interruption.call(partial(library.evaluate, c_data, p, library.reals(f)), is_long, buffers)
        return f, np.empty(0)
    jacobian = np.empty((*f.shape, 1 + spec.is_complex, len(p)), spec.dtype)
    results = library.reals(f), library.reals(jacobian)
    if "methods" in library.missing_parts and set(q) == {1.0}:
        task = partial(library.jacobian, c_data, p, *results)
    else:
        library.require("methods", "a q other than 1")
        task = partial(library.q_jacobian, c_data, p, list(q), *results)
    interruption.call(task, is_long, buffers)
    return f, jacobian[..., 0, :] + 1j * jacobian[..., 1, :] if spec.is_complex else jacobian[..., 0, :]
