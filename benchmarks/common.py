"""What the benchmarks share: timing, and tables."""

import os
import platform
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent


def digits(found, certified):
    """The least number of correct digits, from 0 to 11."""
    error = np.max(np.abs(np.subtract(found, certified) / np.asarray(certified)))
    return float(np.clip(-np.log10(max(error, 1e-11)), 0, 11)) if np.isfinite(error) else 0.0


def seconds(*runs, rounds=7, calls=1):
    """The best time of each. They take turns, so that a noisy machine treats them alike."""
    best = [np.inf] * len(runs)
    for _ in range(rounds):
        for i, run in enumerate(runs):
            began = time.perf_counter()
            for _ in range(calls):
                run()
            best[i] = min(best[i], (time.perf_counter() - began) / calls)
    return best


def table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def machine():
    info = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    name = next((line.split(": ")[1] for line in info.splitlines() if line.startswith("model name")), "")
    vectors = next((flag for flag in ("avx512dq", "avx2", "asimd", "sse2") if flag in info), "")
    cpu = f"{name} ({platform.machine()}, {vectors})"
    return f"{cpu}, {os.cpu_count()} cores, Python {platform.python_version()}"
