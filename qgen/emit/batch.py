"""The sizes and tables that the templates of the batch driver are told."""

from __future__ import annotations

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import Any

from ..formula.convolution import convolutions
from ..program import Program
from ..program.terms import BASELINE

_WIDEST_VECTOR = 64  # bytes
_TILE_VECTORS = 4096  # of data in the lanes, which then stay in the second-level cache
_MOST_SAMPLED_POINTS = 2048
_SAMPLE_NUMBERS = 2**15  # for all that is kept of one curve
_DICTIONARY_NUMBERS = 2**19
_CANDIDATE_STEP = 64  # candidates come in tiles of four vectors, and a vector has up to 16 lanes
_CANDIDATES = (64, 64, 192, 256, 512, 1024)  # by the number of nonlinear parameters in a term
_MOST_CANDIDATES = 2048


def batch_context(program: Program, features: int, dtype: str) -> dict[str, Any]:
    count, outputs, inputs = len(program.linear), len(program.values), len(program.model.inputs)
    feature_slots = features + inputs  # the q-kernel keeps the inputs beside its features
    per_point = 2 * outputs + max(1, inputs) + feature_slots
    tile = max(1, _TILE_VECTORS // per_point) if inputs else 1
    sampled_per_point = outputs * (count + 5) + features + max(1, inputs)
    slots = sum(program.linear) + 1
    most_rows = _DICTIONARY_NUMBERS // (2 * _CANDIDATE_STEP * slots)
    sampled = min(_MOST_SAMPLED_POINTS, _SAMPLE_NUMBERS // sampled_per_point, most_rows // outputs)
    sampled = max(1, sampled) if inputs else 1
    dimensions = _dimensions(program)

    lane_vectors = tile * per_point + 5 * count * count + 16 * count + 64
    tasks = 16 * (256 + 8 * 10 * (count + 1))
    tasks += 16 * (256 + 8 * inputs) * len(convolutions(program.model.tree))  # the lanes' channels
    search_numbers = (
        (sampled + 32) * sampled_per_point + _DICTIONARY_NUMBERS + 2 * _MOST_CANDIDATES + 64 * count
    )
    search_bytes = (8 if dtype == "float64" else 4) * search_numbers
    return {
        "tile": tile,
        "feature_slots": feature_slots,
        "chunk": max(1, min(32, 192 // (outputs * (count + 1)))),
        "lane_bytes": _WIDEST_VECTOR * lane_vectors + tasks + search_bytes,
        "sampled_points": sampled,
        "dictionary_numbers": _DICTIONARY_NUMBERS,
        "most_candidates": _MOST_CANDIDATES,
        "candidates": _CANDIDATES[min(max(dimensions.values(), default=0), len(_CANDIDATES) - 1)],
        "sequence_steps": _sequence_steps(program, dimensions),
        "panels": partial(_panels, count + 1),
    }


def _panels(lines: int, accumulators: int) -> list[tuple[int, int]]:
    """Cuts a lower triangle into runs of lines, each with no more entries than there are accumulators."""
    cuts, entries = [0], 0
    for line in range(lines):
        if entries and entries + line + 1 > accumulators:
            cuts.append(line)
            entries = 0
        entries += line + 1
    return list(pairwise([*cuts, lines]))


def _dimensions(program: Program) -> Counter[int]:
    """The number of nonlinear parameters in each term."""
    pairs = zip(program.terms.of_parameter, program.linear, strict=True)
    return Counter(term for term, linear in pairs if not linear and term != BASELINE)


def _sequence_steps(program: Program, dimensions: Counter[int]) -> list[int]:
    """Each parameter's step, in units of 2**-32, in a Kronecker sequence that fills its term's space evenly.

    In d dimensions the steps are the first d powers of 1/r, where r**(d + 1) = r + 1.
    """
    steps, seen = [], Counter[int]()
    for term, linear in zip(program.terms.of_parameter, program.linear, strict=True):
        seen[term] += not linear
        root = 2.0
        for _ in range(60):
            root = (1 + root) ** (1 / (dimensions[term] + 1))
        steps.append(0 if linear else round(2**32 * root ** -seen[term]))
    return steps
