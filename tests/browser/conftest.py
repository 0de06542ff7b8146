"""A real headless Chromium, for any of harnet's pages. `make browser` runs these tests."""

import os
import shutil
from itertools import combinations
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import sync_playwright

PHONE = {"viewport": {"width": 390, "height": 844}, "device_scale_factor": 2, "is_mobile": True, "has_touch": True}
DESKTOP = {"viewport": {"width": 1280, "height": 800}}

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")

#: Chromium's own traffic is none of the page's business.
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

TIMEOUT_MS = 15_000

_OVERFLOWING = """width => [...document.querySelectorAll("html, body, body *")].filter((element) => {
    for (let outer = element.parentElement; outer; outer = outer.parentElement)
        if (getComputedStyle(outer).overflowX !== "visible") return false;
    const box = element.getBoundingClientRect();
    const spills = getComputedStyle(element).overflowX === "visible" && box.left + element.scrollWidth > width + 1;
    return box.width > 0 && (box.left < -1 || box.right > width + 1 || spills);
}).map((element) => element.outerHTML.slice(0, 80))"""

#: Smaller text is hard to read on a phone.
SMALLEST_TEXT_PX = 12

#: Each piece of text that shows, with its box and its size on the screen. Text in an SVG shrinks with the SVG.
_TEXTS = """() => {
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), texts = [];
    while (walker.nextNode()) {
        const node = walker.currentNode, element = node.parentElement, range = document.createRange();
        range.selectNodeContents(node);
        const {left, right, top, bottom, width} = range.getBoundingClientRect();
        if (!node.data.trim() || !width) continue;
        const matrix = element.getScreenCTM?.(), scale = matrix ? Math.hypot(matrix.a, matrix.b) : 1;
        const size = scale * parseFloat(getComputedStyle(element).fontSize);
        const isLabel = element.matches(".axis span, .plot span");
        const mayScroll = element.closest(".matrix") !== null;
        texts.push({text: node.data.trim(), left, right, top, bottom, size, isLabel, mayScroll});
    }
    return texts;
}"""


def _collide(a, b):
    """A line's box is about a fifth taller than its letters."""
    across = min(a["right"], b["right"]) - max(a["left"], b["left"])
    down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
    return across > 0 and down > a["size"] / 4


class Visit:
    """One page in a browser profile of its own. `page` is Playwright's.

    Attributes:
        strays: Requests for anything but the page itself, or its own server's files. They are stopped.
        errors: Uncaught exceptions and the console's errors, which include what the page's own policy blocked.
    """

    def __init__(self, context, url):
        self.url, self.strays, self.errors = url, [], []
        context.route("**/*", self._route)
        self.page = context.new_page()
        self.page.set_default_timeout(TIMEOUT_MS)
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.page.on("console", self._console)
        self.page.goto(url)

    def _route(self, route):
        own, asked = urlsplit(self.url), urlsplit(route.request.url)
        is_own = asked[:3] == own[:3] if own.scheme == "file" else asked[:2] == own[:2]
        if is_own:
            route.continue_()
        else:
            self.strays.append(route.request.url)
            route.abort()

    def _console(self, message):
        if message.type == "error":
            self.errors.append(message.text)

    def overflowing(self):
        """The elements that reach past the screen's sides, other than within a box that scrolls or clips."""
        return self.page.evaluate(_OVERFLOWING, self.page.viewport_size["width"])

    def illegible(self):
        """With everything unfolded: what overflows, text that is small or off the screen, and labels that collide.

        Only a table of the class `matrix`, which has a column for each activity, may need to be scrolled sideways.
        """
        self.page.evaluate("document.querySelectorAll('details').forEach((details) => details.open = true)")
        texts, width = self.page.evaluate(_TEXTS), self.page.viewport_size["width"]
        fixed = [text for text in texts if not text["mayScroll"]]
        labels = [text for text in texts if text["isLabel"]]
        return [
            *(f"overflows: {element}" for element in self.overflowing()),
            *(f"{text['size']:.1f} px: {text['text']}" for text in texts if text["size"] < SMALLEST_TEXT_PX - 0.05),
            *(f"off the screen: {text['text']}" for text in fixed if text["left"] < 0 or text["right"] > width),
            *(f"collide: {a['text']} and {b['text']}" for a, b in combinations(labels, 2) if _collide(a, b)),
        ]

    def download(self, button, folder):
        """Press a button, and save what it downloads under the name that the page suggests."""
        with self.page.expect_download() as pending:
            self.page.get_by_role("button", name=button).click()
        pending.value.save_as(path := folder / pending.value.suggested_filename)
        return path


@pytest.fixture(scope="session")
def driver():
    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture
def chromium(driver):
    """A browser for each test, so that a crash of Chromium cannot fail the tests after it."""
    if not (executable := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.fail(f"None of {', '.join(BROWSERS)} is on PATH. On Debian: apt-get install chromium.")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium does not start in its sandbox as root.
    browser = driver.chromium.launch(executable_path=executable, args=QUIET, chromium_sandbox=not is_root)
    yield browser
    browser.close()


@pytest.fixture
def visit(chromium):
    """Opens a file, or the URL of a test's own server. The test fails if a page had an error or reached elsewhere.

    `before` is a script that runs ahead of the page's own.
    """
    visits = []

    def open_page(target, phone=True, before=None):
        context = chromium.new_context(**(PHONE if phone else DESKTOP))
        if before:
            context.add_init_script(before)
        visits.append(Visit(context, target.as_uri() if isinstance(target, Path) else target))
        return visits[-1]

    yield open_page
    for done in visits:
        done.page.context.close()
    assert [problem for done in visits for problem in done.strays + done.errors] == []
