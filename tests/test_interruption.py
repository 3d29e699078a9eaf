"""Ctrl-C is heard while the C runs. Nothing is timed: a call is held until the interrupt has arrived."""

import signal
import threading

import numpy as np
import pytest
from support import START, T, noisy

from qgen.runtime.compiled import code_of
from qgen.runtime.drivers import batch, interruption

LONG_CALLS = {
    "fit": ("core", "iterate", lambda solver, y: solver.fit(T, y, START)),
    "search": ("core", "iterate", lambda solver, y: solver.fit(T, y)),
    "batch": ("batch", "begin_batch", lambda solver, y: solver.fit_many(T, [y, y], START)),
    "grouped": ("grouped", "iterate_grouped", lambda s, y: s.fit_grouped(T, y, START, groups={"a": T > 2})),
    "predict": ("core", "evaluate", lambda solver, y: solver.predict(T, START)),
}


@pytest.fixture
def everything_is_long(monkeypatch):
    monkeypatch.setattr(interruption, "PIECE", 1)
    monkeypatch.setattr(batch, "_LONGEST_CALL", 1)


@pytest.mark.parametrize("kind", [*LONG_CALLS, "profile"])
def test_ctrl_c_does_not_wait_for_a_long_call(decay, rng, monkeypatch, everything_is_long, kind):
    y = noisy(rng)
    fit = decay.fit(T, y, START)
    profile = "core", "iterate", lambda *_: fit.confidence_intervals(method="profile")
    part, name, call = LONG_CALLS.get(kind, profile)
    library, heard, callers = code_of(decay).library(part), threading.Event(), []
    real = getattr(library, name)

    def long_call(*arguments):
        callers.append(threading.current_thread())
        signal.raise_signal(signal.SIGINT)
        heard.wait()
        return real(*arguments)

    monkeypatch.setattr(library, name, long_call)
    monkeypatch.setattr(interruption, "_GRACE_SECONDS", 0)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            call(decay, y)
    finally:
        heard.set()
        signal.signal(signal.SIGINT, handler)
    assert callers[0] is not threading.main_thread()
    callers[0].join()
    assert len(callers) == 1  # the abandoned work goes no further


@pytest.mark.parametrize("kind", ["fit", "search", "batch", "grouped"])
@pytest.mark.parametrize("piece", [1, 1000])  # in another thread, and an iteration at a time in this one
def test_pieces_give_the_same_bits(decay, rng, monkeypatch, kind, piece):
    y, call = noisy(rng), LONG_CALLS[kind][2]
    whole = call(decay, y)
    monkeypatch.setattr(interruption, "PIECE", piece)
    monkeypatch.setattr(batch, "_LONGEST_CALL", piece)
    pieces = call(decay, y)
    np.testing.assert_equal((pieces.params, pieces.iterations), (whole.params, whole.iterations))
