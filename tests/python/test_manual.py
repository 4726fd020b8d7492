"""The manual hangs together, and its API reference matches the docstrings."""

import re
import runpy
from pathlib import Path

import graphl0

ROOT = Path(__file__).parents[2]


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\(docs/([-\w]+\.md)\)", (ROOT / "README.md").read_text("utf-8")))
    assert {page.name for page in ROOT.glob("docs/*.md")} <= linked


def test_every_link_to_a_page_or_an_example_leads_somewhere():
    for page in ROOT / "README.md", *ROOT.glob("docs/*.md"):
        for target in re.findall(r"\]\(([-\w/.]+\.(?:md|py|cpp|txt))[#)]", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def test_the_api_reference_is_current_and_whole():
    page = runpy.run_path(str(ROOT / "docs/make_api.py"))["render"]()
    assert all(f"\n### graphl0.{name}\n" in page for name in graphl0.__all__)
    is_current = (ROOT / "docs/api.md").read_text("utf-8") == page
    assert is_current, "a docstring or signature has changed; run: python docs/make_api.py"
