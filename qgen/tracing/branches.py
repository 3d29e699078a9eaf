"""Traces an `if` on a parameter: the function runs once on each branch, and `where` joins the results.

A loop over the points may meet one `if` at each of them. Those tests are all decided alike, and are joined
into one test on an array, so the number of runs does not grow with the number of points.
"""

from __future__ import annotations

import dis
import math
from collections import Counter
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from itertools import count
from typing import TypeVar

from .nodes import Node, Untraceable, as_node, choice, rearranged, side_by_side

_MOST_RUNS = 64
_MOST_TESTS = 32  # different ones in one run
_REMEDY = "Use np.where, np.minimum or np.maximum"
_Result = TypeVar("_Result")


class _NotOnePerPoint(Untraceable):
    """A test was met several times, but not once for each point."""


class Branch:
    """One run. A test that `decided` does not list holds. With None for it, no test can be decided."""

    def __init__(self, decided: dict[Hashable, bool] | None, most_repeats: int = 0) -> None:
        self.decided, self.most_repeats = decided, most_repeats
        self.tests: dict[Hashable, list[Node]] = {}
        self._seen: Counter[Hashable] | None = None if most_repeats or decided is None else Counter()

    def decide(self, test: Node, place: Hashable) -> bool:
        if self.decided is None or math.prod(test.shape) != 1 or test.mask:
            raise Untraceable(f"An if, min or max depends on a parameter at several points. {_REMEDY}")
        key: Hashable = place, test.form
        if self._seen is not None:  # each time that a test is met, it is decided afresh
            self._seen[key] += 1
            key = key, self._seen[key]
        met = self.tests.setdefault(key, [])
        met.append(rearranged(test, lambda array: array.flat[0]) if test.shape else test)
        if len(met) > max(1, self.most_repeats):
            raise _NotOnePerPoint
        if len(self.tests) > _MOST_TESTS:
            raise Untraceable(f"A loop or too many ifs depend on the parameters. {_REMEDY}")
        return self.decided.get(key, True)

    def follow(self, run: Callable[[], _Result]) -> _Result:
        token = CURRENT.set(self)
        try:
            return run()
        finally:
            CURRENT.reset(token)


CURRENT: ContextVar[Branch | None] = ContextVar("path", default=None)


def explore(run: Callable[[], list[Node]], points: int = 0) -> list[Node]:
    """The outputs of `run` over all its branches. They are NaN on one that raises on purpose."""
    try:
        return _Explorer(run, points and max(points, _MOST_TESTS)).outputs()
    except _NotOnePerPoint:
        return _Explorer(run, 0).outputs()


class _Explorer:
    def __init__(self, run: Callable[[], list[Node]], most_repeats: int) -> None:
        self.run, self.most_repeats, self.runs = run, most_repeats, count(1)
        self.refusals: list[Exception] = []

    def outputs(self) -> list[Node]:
        if outputs := self._below({})[0]:
            return outputs
        raise self.refusals[0]

    def _below(self, decided: dict[Hashable, bool]) -> tuple[list[Node], Branch]:
        """The outputs given these decisions, or none if every such run raises."""
        if next(self.runs) > _MOST_RUNS:
            raise Untraceable(f"The ifs on parameters make more than {_MOST_RUNS} branches. {_REMEDY}")
        path = Branch(decided, self.most_repeats)
        try:
            outputs = path.follow(self.run)
        except Exception as error:
            if not (path.tests and _is_deliberate(error)):
                raise
            outputs = []
            self.refusals.append(error)
        open_tests = [key for key in path.tests if key not in decided]
        while open_tests:
            key = open_tests.pop()
            others, other = self._below(decided | dict.fromkeys(open_tests, True) | {key: False})
            met = path.tests[key]
            test = side_by_side(max(met, other.tests.get(key, []), key=len))
            if test.shape and len(other.tests.get(key, ())) != len(met):
                raise _NotOnePerPoint
            undefined = [as_node(math.nan)] * len(outputs or others)
            outputs = [
                _joined(test, *pair) for pair in zip(outputs or undefined, others or undefined, strict=True)
            ]
        return outputs, path


def _joined(test: Node, a: Node, b: Node) -> Node:
    if test.shape:
        if math.prod(a.shape) != test.shape[0]:
            raise _NotOnePerPoint
        test = rearranged(test, lambda array: array.reshape(a.shape))
    return choice(test, a, b)


def _is_deliberate(error: Exception) -> bool:
    """Whether a raise or assert statement of the traced code raised it."""
    last = error.__traceback__
    while last and last.tb_next:
        last = last.tb_next
    if last is None or isinstance(error, TypeError | AttributeError):
        return False
    package = str(last.tb_frame.f_globals.get("__name__")).partition(".")[0]
    is_raise = last.tb_frame.f_code.co_code[last.tb_lasti] == dis.opmap["RAISE_VARARGS"]
    return is_raise and package not in ("numpy", "scipy", "pandas", "qgen")
