"""sigma: a standard deviation for each observation, or a covariance matrix."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..spec import Array, Spec
from . import arrays


def spread_sigma(spec: Spec, sigma: Array, shape: tuple[int, ...]) -> Array | None:
    """A sigma for each observation, in a form that stretches to y's shape; None if it is no such thing."""
    outputs = len(spec.output_shape) if spec.inputs else 0
    if outputs and sigma.ndim == 1 and sigma.shape == shape[-2:-1]:
        sigma = sigma[:, None]
    if not arrays.can_stretch(sigma.shape, shape) or (sigma.shape == (1,) and shape[-1] > 1):
        return None
    return sigma


def real_sigma(spec: Spec, sigma: Array) -> Array:
    """Contiguous. For complex data, a real sigma stands for both parts."""
    if spec.is_complex and sigma.dtype.kind != "c":
        sigma = sigma * (1 + 1j)
    return arrays.plain(sigma, spec.response_dtype)


def cholesky(covariance: Array, dtype: str) -> Array:
    matrix = arrays.plain(arrays.numeric(covariance, "a covariance matrix"), "float64")
    bad = ~np.isfinite(matrix).all(axis=1) | ~(np.diag(matrix) > 0)
    if bad.any():
        raise InputError(
            f"the covariance matrix sigma is not finite and positive definite: see row {bad.argmax()}"
        )
    scale = np.sqrt(np.diag(matrix))
    if np.any(np.abs(matrix - matrix.T) > 1e-6 * np.outer(scale, scale)):
        raise InputError("the covariance matrix sigma is not symmetric")
    try:
        return arrays.plain(np.linalg.cholesky(matrix), dtype)
    except np.linalg.LinAlgError:
        raise InputError("the covariance matrix sigma is not positive definite") from None
