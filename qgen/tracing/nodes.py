"""The record of a traced function: a graph of operations on parameters, numbers and arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

Shape = tuple[int, ...]
CONDITIONS = frozenset({"<", "<=", ">", ">=", "==", "!=", "And", "Or", "Not"})
TABLE = "table "  # the operation that calls a table is this, and then the table's definition
_MOST_FORMS = 128  # different formulas among the items of one array


class Untraceable(TypeError):
    """The message is the remedy."""


class Node:
    """An operation of the formula language. Its arguments are nodes, numbers or arrays. It never changes.

    `mask` is set for a selection such as x[x < a], whose size is not known: the node then stands for all the
    points, of which those count where the mask holds. Nodes that differ only in numbers have one `form`.
    """

    __slots__ = ("args", "form", "mask", "op", "shape")

    def __init__(self, op: str, args: tuple[Any, ...], shape: Shape = (), mask: Node | None = None) -> None:
        form = hash(args[0] if op == "name" else (op,))
        for arg in args:
            if type(arg) is Node:
                form, mask = hash((form, arg.form)), mask or arg.mask
            else:
                form = hash((form, 0))
            other = getattr(arg, "shape", ())
            if other and other != shape:
                shape = np.broadcast_shapes(other, shape) if shape else other
        self.op, self.args = op, args
        self.shape: Shape = shape
        self.mask: Node | None = mask
        self.form: int = form


def as_node(value: Any, shape: Shape = (), mask: Node | None = None) -> Node:
    """A node for a node, a number or an array, broadcast to a shape. The operation "same" does nothing."""
    if type(value) is Node and mask is None and shape in ((), value.shape):
        return value
    return Node("same", (value,), shape, mask)


def choice(test: Any, a: Any, b: Any) -> Node:
    """a where the test holds, and b elsewhere. The test is a node, or plain numbers."""
    if type(test) is not Node or test.op not in CONDITIONS:
        test = Node("!=", (np.asarray(test, float) if isinstance(test, np.ndarray) else test, 0))
    if test.op == "!=" and not any(getattr(arg, "shape", ()) or type(arg) is Node for arg in test.args):
        return as_node(a if test.args[0] != test.args[1] else b, Node("where", (a, b)).shape)
    return Node("where", (test, a, b))


def unmasked(node: Node) -> Node:
    """A selection as the value at all points, for use where only its own points are read."""
    whole = Node("same", (node,))
    whole.mask = None
    return whole


def known_shape(node: Node) -> Shape:
    if node.mask is not None:
        raise Untraceable(
            "The number of points in a selection depends on a parameter. Use np.where(condition, a, b)"
        )
    return node.shape


def rearranged(node: Node, change: Callable[[Any], Any]) -> Node:
    """Indexes or reshapes, by doing that to every array that went into the node."""
    shape, done = known_shape(node), dict[int, Any]()

    def walk(value: Any) -> Any:
        if not getattr(value, "shape", ()):
            return value
        if id(value) not in done:
            if type(value) is not Node:
                new = change(np.broadcast_to(value, shape))
            elif value.op == "same":
                new = walk(value.args[0])
            else:
                args = tuple(map(walk, value.args))
                new = choice(*args) if value.op == "where" else Node(value.op, args)
            done[id(value)] = new
        return done[id(value)]

    return as_node(walk(node), np.shape(change(np.broadcast_to(0.0, shape))))


def gathered(items: Sequence[Any], shape: Shape) -> Node:
    """One node for an array whose items, each a node or a number, were computed one by one."""
    groups: dict[int | None, list[int]] = {}
    for i, item in enumerate(items):
        groups.setdefault(item.form if type(item) is Node else None, []).append(i)
    if len(groups) > _MOST_FORMS or any(getattr(item, "shape", ()) for item in items):
        raise Untraceable(
            "The items of an array follow different formulas, as in a recurrence. Write the value at each "
            "point in closed form"
        )
    result: Any = None
    for places in groups.values():
        source, is_member = np.zeros(len(items), int), np.zeros(len(items))
        source[places], is_member[places] = range(len(places)), 1
        value = _side_by_side([items[i] for i in places], source.reshape(shape), {})
        result = value if result is None else choice(is_member.reshape(shape), value, result)
    return as_node(math.nan if result is None else result, shape)


def side_by_side(nodes: Sequence[Node]) -> Node:
    """One node for several of one form. It has a shape only if their numbers differ."""
    return as_node(_side_by_side(nodes, np.arange(len(nodes)), {}))


def _side_by_side(items: Sequence[Any], source: Any, done: dict[tuple[int, ...], Any]) -> Any:
    """The items have one form. Their numbers become arrays, whose layout `source` gives."""
    first = items[0]
    if type(first) is not Node:
        return first if all(item == first for item in items) else np.array(items, float)[source]
    key = tuple(map(id, items))
    if len(set(key)) == 1:
        return first
    if key not in done:
        columns = zip(*(item.args for item in items), strict=True)
        done[key] = Node(first.op, tuple(_side_by_side(column, source, done) for column in columns))
    return done[key]
