"""Pictures of fits and of their traces. They need Matplotlib."""

from .batches import plot_batch
from .fits import plot_fit
from .grouped import plot_grouped
from .groups import plot_groups
from .traces import plot_traces

__all__ = ["plot_batch", "plot_fit", "plot_grouped", "plot_groups", "plot_traces"]
