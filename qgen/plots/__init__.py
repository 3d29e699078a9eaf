"""Pictures of fits and of their traces. They need Matplotlib."""

from .fits import plot_fit, plot_groups
from .traces import plot_traces

__all__ = ["plot_fit", "plot_groups", "plot_traces"]
