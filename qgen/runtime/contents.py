"""Which parts of a solver its C holds."""

from __future__ import annotations

from typing import NamedTuple


class Contents(NamedTuple):
    """The parts beyond the plain fit, which every solver has. The templates know this as `has`."""

    search: bool = True
    methods: bool = True
    losses: bool = True
    batch: bool = True
    groups: bool = True
    vector: bool = True


WHOLE = Contents()
