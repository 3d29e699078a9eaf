"""From a model to validated code: formula -> program -> C -> shared library -> validation -> cache."""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from .errors import ValidationError
from .formula.convolution import convolved_inputs
from .formula.rates import dynamics
from .model import Model
from .native import cache, forking, loading
from .runtime.library import Library
from .runtime.spec import Spec

if TYPE_CHECKING:
    from .validation.kinds import AnyReference
    from .validation.report import Validation

PREFIX = "solver"
PARTS = ("core", "batch", "grouped")


def spec_of(model: Model, dtype: str) -> Spec:
    tree = model.tree
    return Spec(
        model.formulas,
        model.params,
        model.inputs,
        tree.is_complex(),
        dtype,
        tuple(tree.unknowns),
        tree.errors_in,
        system=dynamics(tree, model.inputs),
        convolutions=convolved_inputs(tree),
    )


def compiled(model: Model, dtype: str, part: str, core: bytes | None) -> cache.Entry:
    """One part of a solver, from the cache if it is there. Only a miss imports the generator."""
    name = cache.key(spec_of(model, dtype), part)
    if entry := cache.find(name):
        return entry
    with forking.postponed():
        from .emit import Emitter
        from .program import derive

        emitter = Emitter(derive(model), PREFIX, dtype)
        return built(name, model, dtype, PREFIX, emitter.header(), emitter.source([part]), [part], core)


@forking.postponed()
def built(
    name: str,
    model: Model,
    dtype: str,
    prefix: str,
    header: str,
    source: str,
    parts: Collection[str],
    core: bytes | None = None,
) -> cache.Entry:
    """Compiles C that holds the given parts, and caches it if it passes validation."""
    from .native.build import Build

    with cache.staging() as folder, Build(folder, name) as build:
        build.start(prefix, header, source, {"core", *parts}, core)
        from .validation.kinds import reference_for

        reference = reference_for(model, dtype)
        reference.prepare(parts)  # while the compiler runs
        build.finish()
        report = loading.trial(
            folder, name, lambda module: validated(reference, dict.fromkeys(parts, Library(module, prefix)))
        )
        if not report.passed:
            raise ValidationError(str(report))
        return cache.publish(folder, name)


def validated(reference: AnyReference, libraries: dict[str, Library]) -> Validation:
    import numpy as np

    from .validation.kinds import checker_for

    checker = checker_for(reference, spec_of(reference.model, reference.dtype))
    with np.errstate(all="ignore"):
        for part, library in libraries.items():
            getattr(checker, part)(library)
            if checker.report.failures:  # the later parts would run on code that is known to be wrong
                break
    return checker.report
