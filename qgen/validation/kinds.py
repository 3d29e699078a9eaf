"""Chooses the reference and the checks that suit a kind of model."""

from __future__ import annotations

from ..formula.convolution import convolutions
from ..model import Model
from ..runtime.spec import Spec
from .checks import Checker
from .convolved_checks import ConvolvedChecker
from .convolved_reference import ConvolvedReference
from .distance_checks import DistanceChecker
from .distances import DistanceReference
from .reference import Reference
from .system_checks import SystemChecker
from .system_reference import SystemReference

AnyReference = Reference | SystemReference | ConvolvedReference


def reference_for(model: Model, dtype: str) -> AnyReference:
    if convolutions(model.tree):
        return ConvolvedReference(model, dtype)
    if model.tree.system:
        return SystemReference(model, model.tree.system, dtype)
    return (DistanceReference if model.tree.errors_in else Reference)(model, dtype)


def checker_for(reference: AnyReference, spec: Spec) -> Checker:
    if isinstance(reference, ConvolvedReference):
        return ConvolvedChecker(reference, spec)
    if isinstance(reference, SystemReference):
        return SystemChecker(reference, spec)
    if isinstance(reference, DistanceReference):
        return DistanceChecker(reference, spec)
    return Checker(reference, spec)
