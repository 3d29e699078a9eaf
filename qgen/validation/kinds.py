"""Chooses the reference and the checks that suit a kind of model."""

from __future__ import annotations

from ..model import Model
from ..runtime.spec import Spec
from .checks import Checker
from .reference import Reference
from .system_checks import SystemChecker
from .system_reference import SystemReference

AnyReference = Reference | SystemReference


def reference_for(model: Model, dtype: str) -> AnyReference:
    system = model.tree.system
    return Reference(model, dtype) if system is None else SystemReference(model, system, dtype)


def checker_for(reference: AnyReference, spec: Spec) -> Checker:
    return (
        SystemChecker(reference, spec) if isinstance(reference, SystemReference) else Checker(reference, spec)
    )
