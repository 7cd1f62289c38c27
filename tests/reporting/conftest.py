import os
import shutil

import pytest

OFFLINE = "gpu", "quic", "background-networking", "component-update", "sync"


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "chrome"])), None)
    if found is None:
        stop = pytest.fail if os.environ.get("PUBTEAM_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("no Chromium is on PATH, so the viewer's page is untested")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = [f"--disable-{feature}" for feature in OFFLINE]
        launched = playwright.chromium.launch(executable_path=found, args=flags)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file. Afterwards the console must be clean, and nothing else have been asked for."""
    page, events, opened = browser.new_page(offline=True), [], []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))
    page.on("request", lambda request: events.append(request.url))

    def go(path):
        opened.append(path.as_uri())
        page.goto(opened[-1])
        return page

    yield go
    page.close()
    assert events == opened
