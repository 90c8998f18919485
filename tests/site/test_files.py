"""The built files: links, weight and downloads."""

from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup

import tasks

from .pages import NOTEBOOKS, PAGES


@cache
def parsed(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


@cache
def anchors(path):
    return {tag["id"] for tag in parsed(path).select("[id]")}


def local_links(path, selector):
    for tag in parsed(path).select(selector):
        url = urlsplit(tag.get("href") or tag.get("src") or "")
        if not url.scheme:
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            yield target, unquote(url.fragment)


@pytest.mark.parametrize("name", PAGES)
def test_no_link_or_anchor_is_dead(site, name):
    links = set(local_links(site / f"{name}.html", "[href], [src]"))
    dead = [(to, at) for to, at in links if not to.is_file() or (at and at not in anchors(to))]
    assert len(links) >= len(PAGES)
    assert dead == []


@pytest.mark.parametrize("name", PAGES)
def test_page_and_its_pictures_weigh_at_most_3_mb(site, name):
    path = site / f"{name}.html"
    files = {path, *(target for target, _ in local_links(path, "img"))}
    assert sum(file.stat().st_size for file in files) <= 3e6


@pytest.mark.parametrize("name", PAGES)
def test_every_picture_has_alt_text_and_a_caption(site, name):
    for image in parsed(site / f"{name}.html").select("article img"):
        assert image["alt"].strip()
        assert image.find_parent("figure").figcaption.text.strip()


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_chapter_offers_its_notebook(site, name):
    ((target, _),) = local_links(site / f"{name}.html", "article a[download]")
    assert target.read_bytes() == (tasks.ROOT / f"{name}.ipynb").read_bytes()
