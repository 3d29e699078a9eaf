"""Rewrites the exports in generated/, or writes them to the folder that is given."""

import sys
from pathlib import Path

import qgen

DECAY = qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])
SPOT = qgen.Model("a*exp(-((u - u0)**2 + (v - v0)**2)/(2*s**2)) + b", ["a", "u0", "v0", "s", "b"])


def regenerate(folder):
    qgen.export(DECAY, folder / "decay")
    qgen.export(DECAY, folder / "decay_float32", "decay", dtype="float32", package=False)
    qgen.export(SPOT, folder / "spot", package=False)


if __name__ == "__main__":
    regenerate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "generated")
