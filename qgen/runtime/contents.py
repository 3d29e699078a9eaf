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

    @property
    def is_whole(self) -> bool:
        return all(self)

    @property
    def names(self) -> list[str]:
        return ["fit", *(name for name, is_there in self._asdict().items() if is_there)]


WHOLE = Contents()
# A function that shows a part to be there. Vector code has none, since it changes only the speed.
FUNCTION_OF_PART = {
    "search": "search",
    "methods": "gauss_newton",
    "losses": "huber",
    "batch": "fit_batch",
    "groups": "fit_grouped",
}
# The options that only a part gives meaning to.
OPTIONS_OF_PART = {
    "search": ("search", "rescue", "eliminate", "seed"),
    "methods": (
        *("method", "schedule", "q", "line_search", "damping_down", "damping_up"),
        *("target_ssr", "step_tolerance", "trace"),
    ),
    "losses": ("loss", "loss_scale"),
}
