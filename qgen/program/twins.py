"""Finds terms that could trade places, such as two Gaussian peaks, so that a restart does not relabel
them.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from ..formula import Formula
from .lowering import NamedFormula
from .scales import Scale


@dataclass(frozen=True)
class Twins:
    """For each parameter, or -1 where there is none:"""

    successor: list[int]  # the parameter with the same role in the next term of the same shape
    leader: list[int]  # the parameter by which its term is ordered


def twins(model: NamedFormula, linear: list[bool], scales: list[Scale]) -> Twins:
    formula, count = model.tree, len(model.params)
    found = Twins([-1] * count, [-1] * count)
    if formula.system or len(formula.outputs) > 1:
        return found
    below = formula.names_below()
    terms = [([term], below[term[0]] & set(model.params)) for term in _terms(formula)]
    # Terms that share a parameter move together, as a sine and its cosine do, or else share it for good.
    for groups in (_linked(terms), terms):
        uses = Counter(name for _, names in groups for name in names)
        shapes: dict[object, list[list[int]]] = {}
        for members, names in groups:
            shape, roles = _shape(formula, members, {name for name in names if uses[name] == 1})
            shapes.setdefault(shape, []).append([model.params.index(name) for name in roles])
        for alike in shapes.values():
            nonlinear = [role for role, j in enumerate(alike[0]) if not linear[j]]
            if len(alike) > 1 and nonlinear and all(found.leader[j] < 0 for term in alike for j in term):
                lead = min(nonlinear, key=lambda role: scales[alike[0][role]].centre < 0)
                for term, following in pairwise([*alike, [-1] * len(alike[0])]):
                    for j, successor in zip(term, following, strict=True):
                        found.successor[j], found.leader[j] = successor, term[lead]
    return found


Term = tuple[int, int]  # a node, and its sign
Group = tuple[list[Term], frozenset[str]]


def _terms(formula: Formula) -> list[Term]:
    terms, pending = [], [(formula.outputs[0], 1)]
    while pending:
        index, sign = pending.pop()
        op, args, _ = formula.nodes[index]
        if op in ("add", "sub"):
            pending += [(args[1], sign if op == "add" else -sign), (args[0], sign)]
        else:
            terms.append((index, sign))
    return terms


def _linked(terms: list[Group]) -> list[Group]:
    groups: list[Group] = []
    for members, names in terms:
        joined = [group for group in groups if group[1] & names]
        groups = [group for group in groups if not group[1] & names]
        groups.append(([t for g in joined for t in g[0]] + members, names.union(*(g[1] for g in joined))))
    return groups


def _shape(formula: Formula, members: list[Term], own: set[str]) -> tuple[object, list[str]]:
    """The terms with their own parameters made anonymous, and those parameters in order of appearance."""
    nodes, roles, shape = list(dict(members)), [], []
    numbers = {index: position for position, index in enumerate(nodes)}
    for index in nodes:  # which grows
        op, args, text = formula.nodes[index]
        for arg in args:
            if arg not in numbers:
                numbers[arg] = len(nodes)
                nodes.append(arg)
        if op == "name" and text in own:
            roles.append(text)
            text = ""
        shape.append((op, text, *(numbers[arg] for arg in args)))
    return (tuple(shape), tuple((numbers[index], sign) for index, sign in members)), roles
