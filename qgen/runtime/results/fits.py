"""The results of many fits."""

from __future__ import annotations

import importlib
import os
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arguments.inputs import Inputs
from ..compiled import code_of
from ..errors import InputError, warn
from ..status import CONFOUNDED, NO_EFFECT, ON_BOUND, Status
from ..stored import check_format
from . import report
from .curves import LabelledCurves
from .kept import KeptCurves
from .messages import Tried, ending

_FORMAT = 2
_FORMAT_1_FIELDS = {"_errors": "errors", "_states": "states"}
_PARAMETER_AXES = ("parameter", "other_parameter")

Curves = Callable[[Any, Any], Any]  # (inputs or None, values) -> the fitted curves


class Fits:
    """The result of `fit_many`. Its members are arrays with y's leading shape, and are lazy if y was."""

    def __init__(
        self,
        names: tuple[str, ...],
        arrays: dict[str, Any],
        curves: Curves | None,
        tried: Tried,
        kept: KeptCurves | None = None,
    ) -> None:
        self._kept = kept
        self._names, self._arrays, self._curves, self._tried = names, arrays, curves, tried

    def _by_name(self, array: Any) -> dict[str, Any]:
        if hasattr(array, "isel"):
            return {
                name: array.isel(parameter=j, drop=True).rename(name) for j, name in enumerate(self._names)
            }
        return {name: array[..., j] for j, name in enumerate(self._names)}

    def _statistic(self, name: str) -> Any:
        if name not in self._arrays:
            raise InputError(
                f"these fits have no {name}, since they or their exported solver come from an earlier "
                "version of qgen; export the solver and run fit_many again"
            )
        return self._arrays[name]

    def compute(self, **options: Any) -> Fits:
        """Runs lazy fits once for all their results. Fits that are not lazy are returned as they are.

        Args:
            **options: Passed on to `dask.compute`, such as its `scheduler`.

        Example:
            >>> fits = fits.compute(scheduler="threads")
        """
        if getattr(self.status, "chunks", None) is None:
            return self
        (arrays,) = importlib.import_module("dask").compute(self._arrays, **options)
        fits = Fits(self._names, arrays, self._curves, self._tried, self._kept)
        if fits.message:
            warn(fits.message)
        return fits

    @property
    def values(self) -> Any:
        """The fitted parameters, along a last axis."""
        return self._arrays["values"]

    @property
    def params(self) -> dict[str, Any]:
        """The fitted parameters, by name."""
        return self._by_name(self.values)

    @property
    def stderr(self) -> dict[str, Any]:
        """Standard errors by name: 0 for a fixed parameter, and NaN where the data do not determine one."""
        return self._by_name(self._arrays["errors"])

    @property
    def covariance(self) -> Any:
        """A matrix for each fit, along two last axes. It is kept only by `fit_many(covariance=True)`."""
        if "covariance" not in self._arrays:
            raise InputError("these fits kept no covariances; pass covariance=True to fit_many")
        return self._arrays["covariance"]

    @property
    def ssr(self) -> Any:
        """The sum of squared residuals, weighted if there is a sigma."""
        return self._arrays["ssr"]

    @property
    def cost(self) -> Any:
        """What was minimised: `ssr`, or the sum of the loss, or the Poisson deviance."""
        return self._statistic("cost")

    @property
    def dof(self) -> Any:
        """Observations, less the number of parameters that they determine."""
        return self._statistic("dof")

    @property
    def reduced_chi2(self) -> Any:
        """`cost` over `dof`. It is near 1 for a good fit with true sigmas, and NaN where `dof` is 0."""
        dof = self.dof.astype(self.cost.dtype)
        with np.errstate(all="ignore"):
            return self.cost / dof * (dof / dof)

    @property
    def r_squared(self) -> Any:
        """The share of y's variance that the model explains, unweighted. It is small for an empty curve."""
        return self._statistic("r_squared")

    @property
    def iterations(self) -> Any:
        """The steps that were tried, restarts included."""
        return self._arrays["iterations"]

    @property
    def status(self) -> Any:
        """How each fit ended, as numbers that compare with `Status`."""
        return self._arrays["status"]

    @property
    def success(self) -> Any:
        """Whether a stationarity test passed at the returned point."""
        return self.status == int(Status.CONVERGED)

    @property
    def on_bound(self) -> dict[str, Any]:
        """By name, the fits in which a parameter ended on a bound."""
        return self._by_name(self._arrays["states"] == ON_BOUND)

    @property
    def no_effect(self) -> dict[str, Any]:
        """By name, the fits in which a parameter does not move the model."""
        return self._by_name(self._arrays["states"] == NO_EFFECT)

    @property
    def confounded(self) -> dict[str, Any]:
        """By name, the fits in which other parameters can undo any change in a parameter."""
        return self._by_name(self._arrays["states"] == CONFOUNDED)

    @property
    def message(self) -> str:
        """What went wrong, as one summary by cause. It is empty if nothing did."""
        status, states = np.asarray(self.status), np.asarray(self._arrays["states"])
        sentences = []
        for code in np.flatnonzero(np.bincount(status.ravel())).tolist() if status.any() else ():
            if code not in (Status.CONVERGED, Status.STOPPED):
                found = status == code
                first = ", ".join(map(str, np.unravel_index(found.argmax(), status.shape)))
                sentences.append(
                    f"{found.sum()} of {status.size} fits, first [{first}]: "
                    f"{ending(Status(code), self._tried)}"
                )
        if states.max(initial=0) >= NO_EFFECT:
            is_lost = np.zeros(status.shape, bool)
            for j in range(states.shape[-1]):  # far faster than any() along so short an axis
                is_lost |= states[..., j] >= NO_EFFECT
            if count := np.count_nonzero(is_lost & (status == int(Status.CONVERGED))):
                sentences.append(
                    f"{count} of {status.size} fits converged, but with a parameter that has no effect or is "
                    "not identifiable."
                )
        return " ".join(sentences)

    def predict(self, x: Inputs | None = None) -> Any:
        """The fitted curves, with y's shape.

        Args:
            x: Other inputs at which to evaluate them, shared or with y's leading axes. By default they
                are the data's own.

        Example:
            >>> curves = fits.predict(np.linspace(0, 5, 200))
        """
        if self._curves is None:
            raise InputError("these fits were stored without their model; use solver.predict on their values")
        return self._curves(x, self.values)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        kind: Literal["curves", "maps"] | None = None,
        which: ArrayLike | None = None,
        y: ArrayLike | None = None,
        log_y: bool | None = None,
    ) -> Any:
        """Draws curves with their fits, or a map of each parameter. Returns the Matplotlib figure.

        Args:
            path: An image file to write. Without one, the figure belongs to pyplot, so `plt.show()` shows it.
            kind: By default an image, whose fits lie along two axes, gets maps, and any other batch curves.
            which: The curves to draw: indexes, such as [0, 5] or [(2, 3)], or a mask, such as
                `~fits.success`. By default all of a small batch, and 12 that are spread over a large one.
            y: The observations again. The result keeps those of a batch with up to 100,000, and otherwise
                only the curves that it draws by default. Lazy fits keep none.
            log_y: Whether the curves' y axis is logarithmic. By default the data decide.

        Example:
            >>> figure = fits.plot("fits.png", which=[0, 1])
        """
        curves: Any = self._curves.curves if isinstance(self._curves, LabelledCurves) else self._curves
        if curves is None:
            raise InputError("these fits were stored without their model, so they cannot be drawn")
        pictures = code_of(curves.solver).pictures()
        return pictures.plot_batch(self.compute(), curves, self._kept, path, kind, which, y, log_y)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each fit, indexed by its place or by y's coordinates.

        Its columns are each parameter and its `NAME_stderr`, then the statistics, `success` and `status`.
        A statistic's column takes an underscore at its end if a parameter has its name.

        Example:
            >>> good = fits.to_pandas().query("success and r_squared > 0.9")
        """
        pandas, fits = importlib.import_module("pandas"), self.compute()
        columns = fits.params
        statistics = ["ssr", *(["cost", "reduced_chi2", "r_squared", "dof"] * ("cost" in fits._arrays))]
        others = {f"{name}_stderr": errors for name, errors in fits.stderr.items()}
        others |= {name: getattr(fits, name) for name in (*statistics, "iterations", "success")}
        words = {int(status): str(status) for status in Status}
        others["status"] = np.array([words.get(code, "") for code in range(max(words) + 1)])[
            np.asarray(fits.status)
        ]
        for name, values in others.items():
            while name in columns:
                name += "_"
            columns[name] = values
        return pandas.DataFrame(
            {name: np.asarray(values).ravel() for name, values in columns.items()}, _index(pandas, fits.ssr)
        )

    def __repr__(self) -> str:
        return f"<Fits of {', '.join(self._names)}: shape {tuple(self.ssr.shape)}>"

    def _sections(self) -> report.Sections:
        if not isinstance(self.status, np.ndarray):  # a report must not set lazy fits running
            return report.Sections((), repr(self), [], [])
        message = f"{np.sum(self.success)} of {self.status.size} fits converged. {self.message}".strip()
        rows = [["parameter", "5%", "median", "95%"]]
        for name, values in self.params.items() if self.success.any() else ():
            rows.append([name, *(f"{v:.6g}" for v in np.percentile(values[self.success], [5, 50, 95]))])
        return report.Sections((), message, rows if rows[1:] else [], [])

    def __str__(self) -> str:
        return self._sections().text()

    def _repr_html_(self) -> str:
        return self._sections().html()

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format": _FORMAT,
            "names": self._names,
            "arrays": self._arrays,
            "curves": self._curves,
            "tried": tuple(self._tried),
            "kept": self._kept and tuple(self._kept),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format(state, _FORMAT, "batch of results")
        if state["format"] == 1:
            arrays = {_FORMAT_1_FIELDS.get(name, name): value for name, value in state["fields"].items()}
            state = {"names": arrays.pop("_names"), "arrays": arrays, "curves": None}
        self._names, self._arrays, self._curves = state["names"], state["arrays"], state["curves"]
        self._tried = Tried(*state.get("tried", ()))
        self._kept = KeptCurves(*state["kept"]) if state.get("kept") else None


def with_coordinates(fits: Fits, y: Any, across: list[Any], along: list[Any]) -> Fits:
    """The same fits as DataArrays, over the dimensions `across` of y. Each fit ran `along` the others."""
    xarray, names = importlib.import_module("xarray"), fits._names
    coords = {name: coord for name, coord in y.coords.items() if set(coord.dims) <= set(across)}

    def labelled(array: Any) -> Any:
        axes = _PARAMETER_AXES[: array.ndim - len(across)]
        return xarray.DataArray(array, coords | {axis: list(names) for axis in axes}, [*across, *axes])

    own_coords = {name: coord for name, coord in y.coords.items() if name not in coords}
    curves = fits._curves and LabelledCurves(fits._curves, along, own_coords)
    arrays = {name: labelled(array) for name, array in fits._arrays.items()}
    return Fits(names, arrays, curves, fits._tried, fits._kept)


def _index(pandas: Any, array: Any) -> Any:
    """The places of an array's entries, in the order in which `ravel` gives them."""
    if array.ndim == 0:
        return pandas.RangeIndex(1)
    names = getattr(array, "dims", None)
    levels = [array.get_index(name) for name in names] if names else list(map(pandas.RangeIndex, array.shape))
    return levels[0] if len(levels) == 1 else pandas.MultiIndex.from_product(levels, names=names)
