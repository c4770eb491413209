"""Runs the examples of a Markdown page. `python -m tests.pages` redraws the manual's pictures."""

import contextlib
import io
import os
import re
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt

ROOT = Path(__file__).resolve().parents[1]
# A Python block, and the text block right after it that shows its output, if there is one.
EXAMPLE = re.compile(
    r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE
)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if EXAMPLE.search(page.read_text("utf-8"))
]


def run(page):
    """Yields what each example printed, and what the page says that it prints."""
    namespace = {"__name__": "__main__"}
    for code, shown in EXAMPLE.findall(page.read_text("utf-8")):
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(compile(code, str(page), "exec"), namespace)
        yield output.getvalue(), shown


def redraw():
    plt.switch_backend("agg")
    for page in PAGES[1:]:  # the README shows one of the manual's
        list(run(page))
        for count, number in enumerate(plt.get_fignums(), 1):
            if f"images/{(name := f'{page.stem}-{count}.png')}" in page.read_text("utf-8"):
                plt.figure(number).savefig(ROOT / "docs/images" / name, dpi=80)
        plt.close("all")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:  # an example writes a file
        os.chdir(folder)
        redraw()
        os.chdir(ROOT)
