"""Rewrites the exports in generated/, or writes them to the folder that is given."""

import sys
from pathlib import Path

import qgen

DECAY = qgen.Model("a*exp(-k*t) + c", ["a", "k", "c"])
# A heater with the power Q warms a block, and a sensor follows the block's temperature.
HEATER = qgen.Model(
    "sensor",
    ["loss", "capacity", "lag"],
    rates={"block": "(Q - loss*(block - ambient))/capacity", "sensor": "(block - sensor)/lag"},
    initial={"block": "ambient", "sensor": "ambient"},
)


def regenerate(folder):
    qgen.export(DECAY, folder / "decay_small", "decay", dtype="float32", package=False, only="fit")
    qgen.export(HEATER, folder / "heater", dtype="float32", package=False, only="fit")
    qgen.export(DECAY, folder / "decay", package=False)


if __name__ == "__main__":
    regenerate(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent / "generated")
