"""Sphinx extension: execute the chapters on every core. `jupyter-book build` has no -j option."""

import os
import sys

from sphinx.application import Sphinx


def setup(app: Sphinx) -> dict[str, bool]:
    if (
        sys.platform == "linux"
    ):  # Sphinx forks its workers, which is unsafe or absent elsewhere
        app.parallel = len(os.sched_getaffinity(0))
    return {"parallel_read_safe": True, "parallel_write_safe": True}
