"""Runs the examples on a page of the manual. As a program, it redraws the gallery's pictures from them."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GALLERY = ROOT / "docs/gallery.md"
BLOCK = re.compile(r"^```(sh|python|c)\n(.*?)^```", re.DOTALL | re.MULTILINE)
WIDEST, COLOURS = 900, 64  # of a stored picture, to keep it small


def run_examples(page):
    """In the current folder, which should be empty. A block of C is saved as main.c."""
    shutil.copytree(ROOT / "examples", "examples")
    namespace = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, namespace)
        elif language == "c":
            Path("main.c").write_text(code)
        elif "pip install" not in code:  # tests/test_install.py does that
            script = f'set -e\nqgen() {{ "{sys.executable}" -m qgen "$@"; }}\n{code}'
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            subprocess.run(["sh", "-c", script], env=environment, check=True, timeout=600)


def gallery_pictures(page):
    """The paths of those that the page shows."""
    return [page.parent / path for path in re.findall(r"\]\((gallery/\w+\.png)\)", page.read_text("utf-8"))]


def redraw_gallery():
    from PIL import Image  # comes with Matplotlib

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        run_examples(GALLERY)
        for path in gallery_pictures(GALLERY):
            picture = Image.open(path.name).convert("RGB")
            picture.thumbnail((WIDEST, picture.height), Image.Resampling.LANCZOS)
            picture.quantize(COLOURS, Image.Quantize.FASTOCTREE).save(path, optimize=True)
        os.chdir(ROOT)


if __name__ == "__main__":
    redraw_gallery()
