import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from site_inspection import PHONE, find_chromium, launch


# Not for the whole session: Playwright's event loop would be running while notebooks are executed.
@pytest.fixture(scope="module")
def browser():
    executable = find_chromium()
    if executable is None:
        reason = "Chromium was not found: install it, or set CHROMIUM to its path"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    with sync_playwright() as playwright, launch(playwright, executable) as chromium:
        yield chromium


# One for a whole module, since a new tab costs Chromium more than most pages do.
@pytest.fixture(scope="module")
def phone(browser):
    """A tab of the width of a phone."""
    with browser.new_context(viewport=PHONE) as context:
        yield context.new_page()


@pytest.fixture
def small_book(root, tmp_path):
    """A book with the real settings and no pages. Its root page is to be book/start."""
    for name in ("book/_static", "book/_tools"):
        shutil.copytree(root / name, tmp_path / name)
    for name in ("_config.yml", "requirements.txt", "book/references.bib"):
        shutil.copy(root / name, tmp_path / name)
    (tmp_path / "_toc.yml").write_text("root: book/start\n")
    return tmp_path
