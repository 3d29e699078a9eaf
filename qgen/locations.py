"""Where the templates and the build cache are."""

from __future__ import annotations

import os
import sys
from pathlib import Path

PACKAGE = Path(__file__).parent


def templates() -> Path:
    """Inside the package in a wheel, and beside it in a checkout."""
    inside = PACKAGE / "templates"
    return inside if inside.is_dir() else PACKAGE.parent / "templates"


def cache() -> Path:
    if chosen := os.environ.get("QGEN_CACHE_DIR"):
        return Path(chosen).absolute()
    if base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        return Path(base).absolute() / "qgen"
    return Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache") / "qgen"
