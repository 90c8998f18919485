"""The pages of the built site, and what the browser tests do on all of them."""

import os
from pathlib import Path

import yaml

import tasks

SITE = Path(os.environ.get("BOOK_SITE", tasks.SITE))

_toc = yaml.safe_load((tasks.ROOT / "_toc.yml").read_text(encoding="utf-8"))
PAGES = [_toc["root"], *(entry["file"] for part in _toc["parts"] for entry in part["chapters"])]
NOTEBOOKS = [name for name in PAGES if (tasks.ROOT / f"{name}.ipynb").exists()]


def visit(page, base, name):
    """Load a page, wait for its mathematics, and unfold its solutions and hidden code."""
    page.goto(f"{base}/{name}.html")
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )
    page.add_style_tag(content="*, ::before, ::after { transition: none !important }")
    page.evaluate("""() => {
        document.querySelectorAll('article .toggle-button-hidden').forEach(e => e.click());
        document.querySelectorAll('article details').forEach(e => e.open = true);
    }""")
