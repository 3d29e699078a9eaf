"""Quantities of astropy and pint. A formula has no units, so the numbers in one call must be made to agree.

sigma is converted to y's unit, and a later input to the unit that it had in the fit. What has no such
reference, such as a start, is refused. A unit is remembered as its name, so that a result can be pickled
without either library.
"""

from __future__ import annotations

import importlib
import math
import re
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..spec import Spec

_TAKES_RADIANS = re.compile(r"\b(sin|cos|tan|cot|sec|csc)\s*\(")


class Units(NamedTuple):
    """The units in which a fit's numbers are, with None for plain numbers."""

    x: tuple[str | None, ...] = ()
    y: str | None = None


NO_UNITS = Units()


class _Quantity(NamedTuple):
    numbers: Any
    unit: Any
    pint_type: Any  # None for astropy

    @property
    def name(self) -> str:
        return f"{self.unit:D}" if self.pint_type else str(self.unit)

    def conversion(
        self, target: str, power: int = 1, is_difference: bool = False
    ) -> tuple[float, float] | None:
        """The scale and the offset that take these numbers to `target**power`, if there are any."""
        if self.name == target and power == 1:
            return 1.0, 0.0
        try:
            if self.pint_type is None:
                wanted = importlib.import_module("astropy.units").Unit(target)
                if is_difference:  # the error of a magnitude such as ABmag is in plain mag
                    wanted = getattr(wanted, "function_unit", wanted)
                wanted = wanted**power
                zero, one, two = (float(self.unit.to(wanted, value)) for value in (0.0, 1.0, 2.0))
                return (one - zero, zero) if math.isclose(two - one, one - zero) else None
            # By way of the base units, so that a difference of temperatures converts too.
            own, other = (
                self.pint_type(np.arange(3.0), unit).to_base_units() for unit in (self.unit, target)
            )
        except (TypeError, ValueError, AttributeError):  # what each library raises for units that differ
            return None
        steps = np.diff([own.magnitude, other.magnitude])
        if own.dimensionality != other.dimensionality**power or not np.allclose(
            steps[:, 0], steps[:, 1], atol=0
        ):
            return None
        return float(steps[0, 0] / steps[1, 0] ** power), float(
            (own.magnitude - other.magnitude)[0] / steps[1, 0]
        )


def _quantity(value: Any, what: str) -> _Quantity | None:
    """None for anything that has no unit."""
    if isinstance(value, list | tuple):
        return _listed_quantities(value, what)
    holder = value.data if isinstance(value, np.ma.MaskedArray) and not hasattr(value, "unit") else value
    if _library(unit := getattr(holder, "unit", None)) == "astropy":
        if isinstance(value, np.ma.MaskedArray):
            return _Quantity(np.ma.masked_array(np.asarray(value), np.ma.getmask(value)), unit, None)
        # What has no `value`, as NDData, converts to an array by itself.
        return _Quantity(value.value if hasattr(value, "value") else np.asanyarray(value), unit, None)
    if _library(unit := getattr(value, "units", None)) == "pint":
        return _Quantity(value.magnitude, unit, type(value))
    if _library(unit) in ("unyt", "quantities"):
        raise InputError(
            f"{what} has the unit {unit}, from a library that qgen cannot convert; pass plain numbers"
        )
    return None


def _library(unit: Any) -> str:
    return type(unit).__module__.partition(".")[0]


def _listed_quantities(items: list[Any] | tuple[Any, ...], what: str) -> _Quantity | None:
    if set(map(type, items)) <= {float, int, np.float64, np.ndarray}:
        return None
    first = next(filter(None, (_quantity(item, what) for item in items)), None)
    if first is None:
        return None
    if any(_quantity(item, what) is None for item in items):
        raise InputError(f"{what} mixes quantities with plain numbers")
    return first._replace(numbers=[in_unit(item, first.name, what) for item in items])


def in_unit(value: Any, unit: str | None, what: str, power: int = 1, is_difference: bool = False) -> Any:
    """A quantity's numbers in `unit**power`. Plain numbers are taken to be in that unit already."""
    quantity = None if type(value) is np.ndarray else _quantity(value, what)
    if quantity is None:
        return value
    conversion = quantity.conversion(unit or "", power, is_difference)
    if conversion is None and unit is None:
        raise InputError(
            f"{what} has the unit {quantity.name}, but nothing says which unit it should be in; "
            "pass plain numbers, in the units of the data"
        )
    if conversion is None:
        wanted = unit if power == 1 else f"({unit})**{power}"
        raise InputError(f"{what} has the unit {quantity.name}, which cannot be converted to {wanted}")
    scale, offset = conversion[0], 0.0 if is_difference else conversion[1]
    if (scale, offset) == (1, 0):
        return quantity.numbers
    numbers = quantity.numbers
    return (np.ma.stack(numbers) if isinstance(numbers, list) else numbers) * scale + offset


def inputs_without_units(spec: Spec, xs: list[Any], fitted: Units | None = None) -> tuple[list[Any], Units]:
    """The inputs' numbers and units. With `fitted`, they are converted to the units of that fit."""
    labels = [f"the input {name!r}" for name in spec.inputs]
    if fitted is not None:
        return list(map(in_unit, xs, fitted.x or [None] * len(xs), labels)), fitted
    quantities = list(map(_quantity, xs, labels))
    given = [(label, quantity) for label, quantity in zip(labels, quantities, strict=True) if quantity]
    for (label, quantity), (other_label, other) in combinations(given, 2):
        if not _is_identity(quantity.conversion(other.name)):
            raise InputError(
                f"{label} is in {quantity.name} and {other_label} in {other.name}; convert them to one unit"
            )
    for label, quantity in given:
        if not _is_identity(quantity.conversion("radian")) and any(map(_TAKES_RADIANS.search, spec.formulas)):
            raise InputError(
                f"{label} is in {quantity.name}, but the formula's trigonometric functions take radians; "
                "convert it, or pass plain numbers if the formula does so"
            )
    numbers = [
        x if quantity is None else quantity.numbers for x, quantity in zip(xs, quantities, strict=True)
    ]
    return numbers, Units(tuple(None if quantity is None else quantity.name for quantity in quantities))


def _is_identity(conversion: tuple[float, float] | None) -> bool:
    """True also for units of different dimensions, which cannot be mistaken for each other."""
    return conversion is None or (math.isclose(conversion[0], 1) and conversion[1] == 0)


def without_units(spec: Spec, xs: list[Any], y: Any, sigma: Any) -> tuple[list[Any], Any, Any, Units]:
    """The numbers of a fit's data, with sigma in y's unit, or a covariance matrix in its square."""
    xs, units = inputs_without_units(spec, xs)
    if response := _quantity(y, "y"):
        y, units = response.numbers, units._replace(y=response.name)
    if spread := _quantity(sigma, "sigma"):
        shape = np.shape(spread.numbers)
        is_covariance = len(shape) == 2 and shape[0] == shape[1] > 1 and shape != np.shape(y)[-2:]
        sigma = in_unit(sigma, units.y, "sigma", 1 + is_covariance, is_difference=True)
    return xs, y, sigma, units
