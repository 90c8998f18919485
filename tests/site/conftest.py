"""A browser, a web server for the built site, and a real JupyterLab, all on this computer."""

import os
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from .lab import Lab, running_server
from .pages import SITE

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
PATIENCE = 60_000  # milliseconds: only a failing test waits this long


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        names = [os.environ.get("CHROMIUM", ""), *BROWSERS, playwright.chromium.executable_path]
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            pytest.skip(
                "No Chromium. Install it (apt-get install chromium, or .venv's "
                "`python -m playwright install chromium`), or set CHROMIUM to Chrome's path."
            )
        expect.set_options(timeout=PATIENCE)
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def new_page(browser):
    """Makes pages. Each lists its errors, and the outside requests it was denied, in `.faults`."""
    contexts = []

    def make(**options):
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1400, "height": 900}} | options)
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(PATIENCE)
        page.faults = faults = []

        def deny(route):
            faults.append(f"outside request: {route.request.url}")
            route.abort()

        page.route(lambda url: urlsplit(url).hostname not in (None, "127.0.0.1"), deny)
        page.on("pageerror", lambda error: faults.append(f"exception: {error}"))
        page.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))
        return page

    yield make
    for context in contexts:
        context.close()


@pytest.fixture(scope="session")
def site() -> Path:
    if not (SITE / "index.html").exists():
        pytest.skip("The site is not built. Run: python3 tasks.py book")
    return SITE


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="session")
def served(site):
    """The site's address on a local web server."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=site)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="session")
def lab_server(browser, tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture
def lab(lab_server, new_page):
    """JupyterLab in a tall window. `lab.run(notebook)` runs a copy, and returns the page."""
    opened = Lab(lab_server, new_page(viewport={"width": 1300, "height": 1400}))
    yield opened
    opened.close()
