"""Headless Chromium, for tests of pages."""

import shutil
from contextlib import contextmanager

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


@contextmanager
def open_page(**options):
    """A blank Playwright page. `options` are those of `new_context`, such as `viewport`.

    The block fails if a script on the page threw.
    """
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("needs Chromium on PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=_OFFLINE)
        try:
            page = browser.new_context(**options).new_page()
            thrown = []
            page.on("pageerror", lambda error: thrown.append(str(error)))
            yield page
            assert not thrown, thrown
        finally:
            browser.close()
