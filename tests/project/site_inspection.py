"""Serve a built site on loopback, and find what is wrong with a page of it in Chromium."""

import os
import shutil
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin, urlsplit

from axe_playwright_python.sync_playwright import Axe
from bs4 import BeautifulSoup

PHONE = {"width": 360, "height": 740}
PAGE_SCRIPT = Path(__file__).with_name("page_faults.js").read_text(encoding="utf-8")
AXE_SCRIPT = Path(__file__).with_name("accessibility_faults.js").read_text(encoding="utf-8")


def find_chromium():
    """The browser named by the variable CHROMIUM, or else one on the PATH, or None."""
    usual = ["chromium", "chromium-browser", "google-chrome"]
    names = [os.environ["CHROMIUM"]] if "CHROMIUM" in os.environ else usual
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright, executable):
    # No host name resolves, so not even a request that escapes interception can leave.
    resolver = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    options = [resolver, "--no-proxy-server", "--disable-quic", "--disable-gpu"]
    return playwright.chromium.launch(executable_path=executable, args=options)


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def serve(folder):
    """Serve the folder on loopback, and yield its address."""
    handler = partial(_QuietHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def inspect_page(browser, address, name, judged=None):
    """Open one page at phone width, with everything unfolded, and list its faults.

    Given a list ``judged``, it runs axe-core too. The list gathers the styles of text that
    axe has judged, so that later pages can skip them.
    """
    faults = []

    def block(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def note_failure(response):
        if response.status >= 400 and not response.url.endswith("/favicon.ico"):
            faults.append(f"missing file: {response.url}")

    with browser.new_context(viewport=PHONE) as context:
        context.route(lambda url: not url.startswith(address + "/"), block)
        # The theme's icon script looks over the page at every change, which is slow.
        context.route("**/fontawesome.js*", lambda route: route.fulfill(body=""))
        page = context.new_page()
        page.on("response", note_failure)
        page.goto(f"{address}/{name}", timeout=120_000)  # a busy machine is no fault of the page
        seen = page.evaluate(PAGE_SCRIPT)
        if judged is not None:
            page.evaluate(Axe().axe_script)
            found = page.evaluate(AXE_SCRIPT, judged)
            seen += found["faults"]
            judged[:] = found["judged"]
        return seen + faults


def broken_links(folder):
    """Every link within the site whose file or anchor does not exist."""

    @cache
    def parsed(file):
        return BeautifulSoup(file.read_text(encoding="utf-8"), "html.parser")

    @cache
    def anchors(file):
        return {"", *(element["id"] for element in parsed(file).select("[id]"))}

    faults = []
    for name in pages(folder):
        for link in parsed(folder / name).select("a[href]"):
            href = link["href"]
            if urlsplit(href).scheme or urlsplit(href).netloc:
                continue
            path, anchor = urldefrag(urljoin(name, href))
            target = folder / unquote(urlsplit(path).path).lstrip("/")
            if not target.is_file():
                faults.append(f"broken link: {href} in {name}")
            elif target.suffix == ".html" and unquote(anchor) not in anchors(target):
                faults.append(f"broken anchor: {href} in {name}")
    return faults


def pages(folder):
    """The pages of a site. The theme leaves templates in _static, which are not pages."""
    names = (file.relative_to(folder).as_posix() for file in folder.rglob("*.html"))
    return sorted(name for name in names if not name.startswith("_static/"))
