"""Rewrites the exports in generated/, or writes them to the folder that is given."""

import sys
from pathlib import Path

import qgen

DECAY = qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])


def regenerate(folder):
    qgen.export(DECAY, folder / "decay_small", "decay", dtype="float32", package=False, only="fit")
    qgen.export(DECAY, folder / "decay", package=False)


if __name__ == "__main__":
    regenerate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "generated")
