"""Sphinx extension: write the students' notebooks before the page that offers them is read."""

from pathlib import Path

from sphinx.application import Sphinx
from sphinx.errors import ExtensionError


def _release(app: Sphinx) -> None:
    root = Path(app.srcdir)
    if not any(root.glob("book/coursework/masters/*.ipynb")):
        return
    # nbgrader is slow to import, and a book with no masters does not need it.
    from coursework_release import CourseworkError, release

    try:
        release(root)
    except CourseworkError as error:
        raise ExtensionError(str(error)) from error


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _release)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
