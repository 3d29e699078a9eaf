"""Labels, masks and units are honoured or refused. Each expected fit is SciPy's, on the plain numbers."""

import pickle
from collections import namedtuple

import numpy as np
import pytest
from support import START, T, by_scipy, compiled, curve, errors_of

import qgen
from qgen import InputError

pd, pl, xr, da, pint, u, masked, tables, nddata = (
    pytest.importorskip(name, reason="needs the test and dask extras")
    for name in (
        *("pandas", "polars", "xarray", "dask.array", "pint"),
        *("astropy.units", "astropy.utils.masked", "astropy.table", "astropy.nddata"),
    )
)

Y = curve(T, 100, 1, 10) + np.cos(40 * T)
BAD = np.arange(len(T)) % 7 == 3
SPOILED = np.where(BAD, 1e3, Y)
WHOLE = by_scipy(lambda p: curve(T, *p) - Y, START)
KEPT = by_scipy(lambda p: (curve(T, *p) - Y)[~BAD], START).x
HALVES = (T > 2).astype(int)


def close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5)


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


def test_xarray_dimensions_are_matched_by_name():
    plane, axis = compiled("a*x + b*y", "a b"), np.linspace(1, 2, 5)
    image = xr.DataArray(2 * axis + 7 * axis[:, None], {"y": axis, "x": axis}, ("y", "x"))
    x, y = xr.broadcast(image.x, image.y)
    for inputs in ({"x": x, "y": y}, {"x": image.x, "y": image.y}, image.to_dataset(name="z")):
        close(plane.fit(inputs, image, [1, 1]).values, [2, 7])
    noise = xr.DataArray(axis, {"x": axis})
    expected = np.linalg.inv(
        (rows := np.column_stack([x.values.ravel(), y.values.ravel()]) / x.values.reshape(-1, 1)).T @ rows
    )
    close(plane.fit({"x": x, "y": y}, image.T, [1, 1], sigma=noise, absolute_sigma=True).covariance, expected)
    grouped = plane.fit_grouped(
        {"x": x, "y": y}, image + 3 * x * (x > 1.6), [1, 1], groups={"a": image.x > 1.6}
    )
    close(grouped.params["a"], [2, 5])
    for inputs, z, message in (
        ({"x": image.x[::-1], "y": y}, image, "coordinates of the input 'x'"),
        ({"x": image.x.rename(x="w"), "y": y}, image, "has the dimensions"),
        ({"x": x, "y": y.T}, image.values, "in which order"),
    ):
        with pytest.raises(InputError, match=message):
            plane.fit(inputs, z, [1, 1])
    with pytest.raises(InputError, match="in which order"):
        plane.predict({"x": x, "y": y.T}, [2, 7])


def test_labels_on_parameters_are_honoured(decay):
    named = {"c": 10.0, "a": 100.0, "k": 1.0}
    labelled = xr.DataArray(list(named.values()), {"name": list(named)})
    cube = xr.DataArray([Y, Y], {"run": [0, 1], "t": T})
    stop = {"max_iterations": 0, "eliminate": False, "tolerance": 1}
    for given in (
        pd.Series(named),
        labelled,
        xr.Dataset(named),
        namedtuple("P", named)(**named),
        pl.DataFrame(named),
    ):
        close(decay.predict(T, given), curve(T, 100, 1, 10))
        close(decay.fit(T, Y, given, **stop).values, [100, 1, 10])
        for y, options in ((cube, {"dim": "t"}), (cube.values, {}), (cube.chunk(run=1), {"dim": "t"})):
            close(decay.fit_many(T, y, given, **options, **stop).values[1], [100, 1, 10])
    by_run = (labelled * xr.DataArray([1, 1.001], {"run": [0, 1]})).transpose("name", "run")
    close(decay.fit_many(None, cube, by_run, dim="t", **stop).params["k"], [1, 1.001])
    for given in (pd.Series(START, [2, 0, 1]), labelled.assign_coords(name=list("akz"))):
        with pytest.raises(InputError, match="not a parameter"):
            decay.fit(T, Y, given)


def test_the_start_of_each_group_goes_by_its_label(decay):
    labels, rates = np.where(HALVES, "late", "early"), {"late": 1.01, "early": 0.99}
    stop = {"max_iterations": 0, "tolerance": 1}
    for given in (rates, pd.Series(rates), xr.DataArray(pd.Series(rates))):
        fit = decay.fit_grouped(T, Y, {"a": 100, "k": given, "c": 10}, groups={"k": labels}, **stop)
        close(fit.params["k"], [0.99, 1.01])
    with pytest.raises(InputError, match="none for the group 'early'"):
        decay.fit_grouped(T, Y, {"k": pd.Series({"late": 1, "soon": 1})}, groups={"k": labels})


def test_pandas_indexes_that_disagree_are_refused(decay):
    table = pd.DataFrame({"t": T, "y": Y, "s": 1.0, "g": HALVES})
    turned, wide = table[::-1], pd.DataFrame([Y, 2 * Y], ["one", "two"])
    for call in (
        lambda: decay.fit(table.t, turned.y, START),
        lambda: decay.fit(table, turned.y, START),
        lambda: decay.fit(T, table.y, START, sigma=turned.s),
        lambda: decay.fit(table.t, table.y.set_axis(table.index + 1), START),
        lambda: decay.fit(T, table.y, START, sigma=pd.DataFrame(np.eye(len(T))).iloc[:, ::-1]),
        lambda: decay.fit_grouped(table, table.y, START, groups={"a": turned.g}),
        lambda: decay.fit_many(turned.t, wide, START),
        lambda: decay.fit_many(T, wide, START, sigma=wide[::-1]),
        lambda: decay.fit_many(T, wide, pd.DataFrame({"a": [180, 90]}, ["two", "one"])),
        lambda: qgen.fit("a*exp(-k*t) + c", table, turned.y),
    ):
        with pytest.raises(InputError, match="pair them by position"):
            call()
    close(decay.fit(turned, turned.y, START, sigma=turned.s).values, WHOLE.x)
    close(decay.fit_many(pd.Series(T), wide.add_prefix("t"), START).values[0], WHOLE.x)


MASKED = {
    "astropy": lambda values: masked.Masked(values, BAD),
    "quantity": lambda values: masked.Masked(values * u.V, BAD),
    "column": lambda values: tables.MaskedColumn(values, mask=BAD, unit="V"),
    "nddata": lambda values: nddata.NDDataArray(values, mask=BAD),
    "dask": lambda values: da.from_array(np.ma.masked_array(values, BAD), 9),
    "list": lambda values: list(np.ma.masked_array(values, BAD)),
}


@pytest.mark.parametrize("kind", MASKED)
def test_every_mask_is_kept(decay, kind):
    y = MASKED[kind](SPOILED)
    close(decay.fit(T, y, START).values, KEPT)
    close(decay.fit(MASKED[kind](T), SPOILED, START).values, KEPT)
    close(decay.fit_many(T, [y, y], START).values[1], KEPT)
    close(decay.fit_grouped(T, y, START, groups={"a": 0 * HALVES}).params["k"], KEPT[1])
    with pytest.raises(InputError, match="masked value at row 3"):
        decay.fit_grouped(T, Y, START, groups={"a": MASKED[kind](HALVES)})


def test_masks_reach_the_blocks_of_a_lazy_batch(decay):
    plain, hidden = da.from_array(np.tile(SPOILED, (4, 1)), (2, 9)), MASKED["dask"]
    y = da.from_array(np.ma.masked_array(np.tile(SPOILED, (4, 1)), np.tile(BAD, (4, 1))), (2, 9))
    for x, values, sigma in ((T, y, None), (hidden(T), plain, None), (T, plain, hidden(1 + 0 * T))):
        fits = decay.fit_many(x, values, START, sigma=sigma)
        close(fits.values.compute()[3], KEPT)
        close(np.asarray(fits.predict())[3, ~BAD], curve(T[~BAD], *KEPT))


@pytest.mark.parametrize("library", ["astropy", "pint"])
def test_units_are_converted_or_refused(decay, registry, library):
    def q(values, unit):
        return u.Quantity(values, unit) if library == "astropy" else registry.Quantity(values, unit)

    t, y, ones, errors = q(T, "s"), q(Y, "V"), np.ones(len(T)), errors_of(WHOLE, absolute=True)
    listed = [q(1.0, "V"), *[q(1000.0, "mV")] * (len(T) - 1)]
    for sigma in (q(1000 * ones, "mV"), q(1000, "mV"), 1, listed, q(1e6 * np.diag(ones), "mV**2")):
        fit = decay.fit(t, y, START, sigma=sigma, absolute_sigma=True)
        close(list(fit.stderr.values()), errors)
    options = {"sigma": q(1000 * ones, "mV"), "absolute_sigma": True}
    fits = decay.fit_many(t, q([Y, Y], "V"), START, **options)
    close(fits.stderr["k"], errors[1])
    close(decay.fit_grouped(t, y, START, groups={"a": 0 * HALVES}, **options).stderr["k"], errors[1])
    close(pickle.loads(pickle.dumps(fit)).predict(q(1000 * T, "ms")), curve(T, *WHOLE.x))
    close(fits.predict(q(1000 * T, "ms"))[1], curve(T, *WHOLE.x))
    close(fit.prediction_band(t, sigma=q(2000, "mV")), fit.prediction_band(T, sigma=2))
    for call, message in (
        (lambda: decay.fit(t, y, START, sigma=q(ones, "s")), "cannot be converted"),
        (lambda: decay.fit(t, Y, START, sigma=q(ones, "mV")), "sigma has the unit"),
        (lambda: decay.fit(t, y, {"a": q(9e4, "mV")}), "start of 'a' has the unit"),
        (lambda: decay.fit_many(t, y, q([START], "mV")), "start has the unit"),
        (lambda: decay.fit(t, y, START, bounds={"k": (0, q(1, "kHz"))}), "bound of 'k' has the unit"),
        (lambda: fit.predict(q(T, "m")), "cannot be converted"),
        (lambda: compiled("a*x + b*y", "a b").predict({"x": q(T, "m"), "y": q(T, "mm")}, [1, 1]), "one unit"),
    ):
        with pytest.raises(InputError, match=message):
            call()


def test_temperatures_magnitudes_and_angles(decay, registry):
    y = registry.Quantity(Y, "kelvin")
    for unit, size in (("degC", 1), ("delta_degF", 1.8)):
        fit = decay.fit(T, y, START, sigma=registry.Quantity(size, unit), absolute_sigma=True)
        close(list(fit.stderr.values()), errors_of(WHOLE, absolute=True))
    fit = decay.fit(T, Y * u.ABmag, START, sigma=1000 * u.mmag, absolute_sigma=True)
    close(list(fit.stderr.values()), errors_of(WHOLE, absolute=True))
    close(decay.fit(T * u.deg, Y, START).values, WHOLE.x)
    with pytest.raises(InputError, match="take radians"):
        qgen.Solver(qgen.Model("a*sin(x)", "a")).fit(T * u.deg, Y, [1])


def test_nullable_types_and_other_tables(decay):
    gaps = pd.DataFrame({"t": T, "y": np.where(BAD, np.nan, Y)})
    for table in (
        gaps.convert_dtypes(),
        pl.DataFrame(gaps.to_dict("list")).fill_nan(None),
        gaps.set_index("t").to_xarray(),
    ):
        close(qgen.fit("y = a*exp(-k*t) + c", table, nan_policy="omit").values, KEPT)
        with pytest.raises(InputError, match="y is NaN at row 3"):
            decay.fit(table, table["y"], START)
    close(decay.fit_many(T, gaps[["y", "y"]].T.convert_dtypes(), START, nan_policy="omit").values[1], KEPT)
    lazy = da.from_array(np.array([Y, Y]), 1)
    for call, message in (
        (lambda: decay.fit(pl.DataFrame({"time": T}), Y, START), "no input 't'"),
        (lambda: decay.fit(pl.LazyFrame({"t": T}), Y, START), "collect"),
        (lambda: decay.fit_many(T, lazy[lazy[:, 0] > 0], START), "compute_chunk_sizes"),
    ):
        with pytest.raises(InputError, match=message):
            call()
