"""Redraws the plots of step-by-step.md, by running its examples."""

import contextlib
import re
import tempfile
from pathlib import Path

from PIL import Image

from calib.study.starter import copy_study

PAGE = Path(__file__).resolve().with_name("step-by-step.md")


def redraw() -> None:
    """Save each plot beside the page, with few colours so that it stays small."""
    code = "".join(re.findall(r"(?ms)^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8")))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        copy_study("us-mortgages", Path("us"))
        exec(code, {})
        for plot in Path().glob("*.png"):
            with Image.open(plot) as picture:
                picture.convert("RGB").quantize(64).save(PAGE.with_name(plot.name), optimize=True)


if __name__ == "__main__":
    redraw()
