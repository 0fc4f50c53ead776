"""The examples in the docs run, their links lead somewhere, and the reference is up to date."""

import re
import sys
from pathlib import Path

import pytest

import sfcrs

TOP = Path(__file__).parents[2]
EXAMPLE = re.compile(r"(?:<!-- needs (\w+) -->\n)?```(sh|python)\n(.*?)```", re.DOTALL)
PAGES = [page for page in sorted(TOP.glob("docs/*.md")) if EXAMPLE.search(page.read_text())]
PAGES.append(TOP / "book/tutorial/README.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(sh, page):
    examples = [one for one in EXAMPLE.findall(page.read_text()) if one[0] != "SLURM"]
    if any(needs for needs, _, _ in examples):
        sh.add_madagascar()
    sh("set -e\n" + "".join(code for _, language, code in examples if language == "sh"))
    Path("page.py").write_text(
        "".join(code for _, language, code in examples if language == "python")
    )
    sh(f"{sys.executable} page.py")
    assert all(path.stat().st_size for path in Path().glob("*.rsf"))


def test_links_lead_somewhere():
    for page in TOP / "README.md", *TOP.glob("docs/*.md"), *TOP.glob("book/**/*.md"):
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            titles = re.findall("^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
            assert anchor in [title.lower().replace(" ", "-") for title in titles], (page, anchor)


def test_the_reference_is_up_to_date(sh):
    assert (TOP / "docs/programs.md").read_text() == sh(
        f"{sys.executable} -m sfcrs.programs"
    ).stdout


def test_the_reference_sends_the_reader_only_to_programs_that_exist():
    page = (TOP / "docs/programs.md").read_text()
    assert set(re.findall(r"`(sf\w+)`", page)) <= set(re.findall(r"^## (sf\w+)", page, re.M))


def test_the_python_page_names_the_whole_interface():
    page = (TOP / "docs/python.md").read_text()
    assert [name for name in sfcrs.__all__ if not re.search(rf"\b{name}\b", page)] == []
