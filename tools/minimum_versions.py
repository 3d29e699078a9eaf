"""Prints each dependency in pyproject.toml, pinned to the oldest version that it allows."""

import re
from pathlib import Path

text = (Path(__file__).parent.parent / "pyproject.toml").read_text()
listed = text.split("\ndependencies = [")[1].split("]")[0]
for requirement in re.findall(r'"(.+?)"', listed):
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
