"""What the formula says about its parameters, before any data."""

from __future__ import annotations

import math

from .graph import Graph


def linear(g: Graph, outputs: list[int], count: int) -> list[bool]:
    """A set of parameters in which the model is jointly affine; the outermost are tried first."""
    nodes = g.below(outputs)
    depth = dict.fromkeys(outputs, 0)
    for node in reversed(nodes):
        op, args, _ = g.steps[node]
        for arg in args:
            depth[arg] = min(depth.get(arg, len(nodes)), depth[node] + (op not in ("add", "sub", "neg")))
    chosen: set[int] = set()
    for j in sorted(range(count), key=lambda j: depth.get(g.leaf("param", j), 0)):
        if _is_affine(g, nodes, {*chosen, j}):
            chosen.add(j)
    return [j in chosen for j in range(count)]


def _is_affine(g: Graph, nodes: list[int], params: set[int]) -> bool:
    moving = {g.leaf("param", j) for j in params}
    for node in nodes:
        op, args, _ = g.steps[node]
        flags = [arg in moving for arg in args]
        if any(flags):
            passes = op in ("add", "sub", "neg", "select")
            if not (passes or (op == "mul" and not all(flags)) or (op == "div" and not flags[1])):
                return False
            moving.add(node)
    return True


def constant_size(g: Graph, outputs: list[int]) -> float:
    """The norm of the constant terms of a system, which limits how exactly its residuals can vanish."""
    size: dict[int, float] = {}
    for node in g.below(outputs):
        op, args, value = g.steps[node]
        if op in ("add", "sub", "neg"):
            size[node] = sum(size[arg] for arg in args)
        elif op == "mul":
            size[node] = size[args[0]] * size[args[1]]
        elif op == "div" and g.constant(args[1]):
            size[node] = size[args[0]] / size[args[1]]
        else:
            size[node] = abs(value) if op == "const" else 0.0
    norm = math.hypot(*(size[node] for node in outputs))
    return norm if math.isfinite(norm) else 0.0
