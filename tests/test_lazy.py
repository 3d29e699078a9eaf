"""Dask and xarray."""

import os
import signal
import time

import numpy as np
import pytest
from support import START, T, compiled, noisy

from qgen import FitWarning, InputError

da = pytest.importorskip("dask.array", reason="needs the dask extra")
xarray = pytest.importorskip("xarray", reason="needs the dask extra")
distributed = pytest.importorskip("distributed", reason="needs the dask extra")


def test_a_dask_array_gives_the_same_results_lazily(decay, rng):
    y, read = noisy(rng, 6, len(T)), []
    sigma, a = rng.uniform(1, 2, y.shape), rng.uniform(80, 99, (6, 1))
    blocks = da.from_array(y, (4, 40, 9)).map_blocks(
        lambda block: read.append(1) or block, meta=y[:0, :0, :0]
    )
    lazy = decay.fit_many(T, blocks, {"a": a, "k": 1, "c": 8}, sigma=da.from_array(sigma, 5))
    assert not read and isinstance(lazy.params["k"], da.Array)
    eager, computed = decay.fit_many(T, y, {"a": a, "k": 1, "c": 8}, sigma=sigma), lazy.compute()
    for ours, theirs in zip(computed._arrays.values(), eager._arrays.values(), strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)
    with pytest.raises(InputError, match="shape"):
        decay.fit_many(T[1:], blocks, START)
    y[0, 0, 0] = np.nan
    with pytest.warns(FitWarning, match="1 of 240"):
        decay.fit_many(T, da.from_array(y, 20), START).compute()


@pytest.mark.parametrize("chunked", [False, True])
def test_xarray_keeps_its_coordinates(decay, rng, chunked):
    y = noisy(rng, 3, 4)
    cube = xarray.DataArray(y, {"well": list("abc"), "day": [1, 2, 4, 8], "time": T}).transpose(
        "well", "time", "day"
    )
    start = {"a": xarray.DataArray([90, 91, 92, 93], {"day": cube.day}), "k": 1, "c": 8}
    many = decay.fit_many(None, cube.chunk(well=2) if chunked else cube, start, dim="time")
    assert (many.ssr.chunks is not None) == chunked and many.values.dims == ("well", "day", "parameter")
    assert float(many.params["k"].sel(well="b", day=4)) == pytest.approx(
        decay.fit(T, y[1, 2], START).params["k"]
    )
    assert many.compute().success.all()
    with pytest.raises(InputError, match="dim must name"):
        decay.fit_many(None, cube, START)
    with pytest.raises(InputError, match="coordinates"):
        decay.fit_many(None, cube, start | {"a": start["a"][::-1]}, dim="time")


@pytest.mark.unoptimised
def test_a_cluster_with_empty_caches_survives_a_killed_worker(rng, tmp_path):
    decay = compiled("a*exp(-k*t) + c", "a k c")
    y, killed, seen = noisy(rng, 1600), tmp_path / "killed", tmp_path / "seen"

    def fragile(block, block_id=None):
        with seen.open("a") as log:
            log.write(".")
        time.sleep(0.02)
        if len(seen.read_text()) > 8 and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return block

    blocks = da.from_array(y, (100, -1)).map_blocks(fragile, meta=y[:0, :0])
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "local_directory": tmp_path,
        "silence_logs": 50,
    }
    environment = {"QGEN_CACHE_DIR": str(tmp_path / "cache")}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, env=environment, **settings) as cluster,
        distributed.Client(cluster),
    ):
        many = decay.fit_many(T, blocks, START).compute()
    assert killed.exists() and list((tmp_path / "cache").glob("qgen_*"))
    np.testing.assert_array_equal(many.values, decay.fit_many(T, y, START).values)
