"""Pages in a real browser: Playwright, with the Chromium on the PATH.

A test that takes `open_page` is marked `browser`. `make test` leaves those out, and `make test-pages` runs them.
"""

import os
import shutil
import subprocess

import pytest

DESKTOP, PHONE = 1300, 390  # widths in pixels
_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")


def _lacking(what):
    """Skip, except under `make test-pages`, where a skipped test would pass for a checked page."""
    (pytest.fail if os.environ.get("QUALRUN_NEEDS_BROWSER") else pytest.skip)(f"it needs {what}")


@pytest.fixture(scope="module")  # Playwright runs an event loop, which must end before the tests of Dask begin
def chromium():
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        _lacking("Chromium or Chrome on the PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _lacking("Playwright, which `make test-pages` installs")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


@pytest.fixture
def open_page(chromium):
    """Opens a file in a tab of some width, and gives Playwright's Page.

    The test fails if a page raises or logs an error, or fetches anything but itself.
    """
    context, faults = chromium.new_context(offline=True), []

    def note_request(request):
        if not (request.is_navigation_request() and request.url.startswith("file:")):
            faults.append(f"fetched {request.url}")

    def open_page(path, width=DESKTOP):
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 844})
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", note_request)
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert faults == []


def overflow_of(page):
    """By how many pixels the page scrolls sideways."""
    return page.evaluate("document.documentElement.scrollWidth - document.documentElement.clientWidth")


def smallest_text_of(page):
    """The size in pixels of the smallest text that is shown, after any scaling of an inline SVG."""
    return page.evaluate("""() => Math.min(...[...document.body.querySelectorAll("*")]
        .filter((e) => e.checkVisibility() && [...e.childNodes].some((n) => n.nodeType === 3 && n.data.trim()))
        .map((e) => {
            const matrix = e.getScreenCTM?.();
            return parseFloat(getComputedStyle(e).fontSize) * (matrix ? Math.hypot(matrix.a, matrix.b) : 1);
        }))""")


def printed(page):
    """The text of each sheet of paper, laid out in lines as it is printed. What is cut off is not in it."""
    if shutil.which("pdftotext") is None:
        _lacking("pdftotext, of Poppler")
    paper = page.pdf(prefer_css_page_size=True)
    text = subprocess.run(["pdftotext", "-layout", "-", "-"], input=paper, capture_output=True, check=True).stdout
    return text.decode().split("\f")[:-1]
