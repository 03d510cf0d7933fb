"""The >>> examples of the README and the manual. Those of one page share their variables."""

import doctest
import re
from pathlib import Path

import matplotlib as mpl
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "book" / "manual").glob("*.md"))]


def failures(text, name):
    # Without this, doctest would expect the closing fence as a last line of output.
    unfenced = re.sub(r"^ *```.*$", "", text, flags=re.MULTILINE)
    examples = doctest.DocTestParser().get_doctest(unfenced, {}, name, name, 0)
    with mpl.rc_context():
        result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(examples)
    plt.close("all")
    return result.failed


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if ">>>" in page.read_text(encoding="utf-8")],
    ids=lambda page: page.name,
)
def test_the_examples_print_what_the_page_says(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert failures(page.read_text(encoding="utf-8"), page.name) == 0


@pytest.mark.parametrize(("shown", "expected"), [(2, 0), (3, 1)])
def test_only_a_wrong_example_fails(shown, expected):
    assert failures(f"```pycon\n>>> 1 + 1\n{shown}\n```\n", "page") == expected
