"""Copies the pictures and the numbers of a built book into its pages: `python book/publish.py`."""

import re
from pathlib import Path

from PIL import Image

BOOK = Path(__file__).parent
MEASURED = re.compile(r"(<!-- measured: (\S+) -->\n)(?:- .*\n)*")
WIDEST = 760, 520  # pixels


def publish(page: Path, flow: Path) -> None:
    """A picture `img/NAME` comes from the flow's `Fig/`, and a marked list from the named file."""
    words = page.read_text("utf-8")
    for name in re.findall(r"\]\(((?:docs/)?img/[^)]+)\)", words):
        target = page.parent / name
        picture = Image.open(flow / "Fig" / f"{target.stem}.png").convert("RGB")
        picture.thumbnail((1200, 800) if page.parent != flow else WIDEST, Image.Resampling.LANCZOS)
        target.parent.mkdir(exist_ok=True)
        picture.save(target, quality=75, optimize=True)
    words = MEASURED.sub(lambda mark: mark[1] + (flow / mark[2]).read_text("utf-8"), words)
    page.write_text(words, "utf-8")


if __name__ == "__main__":
    for own in BOOK.glob("*/*.md"):
        publish(own, own.parent)
    for other in "README.md", "docs/parameters.md", "docs/segy-to-stack.md":
        publish(BOOK.parent / other, BOOK / "tutorial")
