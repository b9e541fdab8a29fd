"""A real browser that can reach nothing but loopback, as on a line with no internet."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.station.web.line import PATIENCE_S

OFFLINE = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--no-proxy-server"]
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("needs chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE, *QUIET])


@pytest.fixture
def tab(browser):
    """Opens tabs of one small window. A script error, or a request to anywhere but the station, fails the test."""
    errors, requested = [], []
    with browser.new_context(locale="en-GB", viewport={"width": 1024, "height": 600}) as window:
        window.on("weberror", lambda error: errors.append(error.error))
        window.on("request", lambda request: requested.append(request.url))

        def open_tab(line):
            page = window.new_page()
            page.goto(line.url)
            return page

        yield open_tab
    assert errors == []
    assert all(url.removeprefix("blob:").startswith("http://127.0.0.1:") for url in requested)
