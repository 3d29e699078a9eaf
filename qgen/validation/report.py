"""The outcome of a validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass
class Validation:
    """What was compared, and where the compiled code disagreed.

    Attributes:
        checks: How many numbers were compared.
        failures: A sentence for each disagreement.
        missing_parts: The parts that a partial export was made without.
    """

    checks: int = 0
    failures: list[str] = field(default_factory=list)
    missing_parts: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        """Whether numbers were compared, and all of them agree."""
        return self.checks > 0 and not self.failures

    def __str__(self) -> str:
        if self.passed:
            lacks = f" The export was made without: {', '.join(self.missing_parts)}."
            passed = f"Validation passed: {self.checks} numbers agree with the reference."
            return passed + lacks * bool(self.missing_parts)
        return "\n  ".join([f"Validation failed in {len(self.failures)} checks:", *self.failures[:8]])
