"""Write the students' version of each assignment, and the library they need, for handing out."""

import argparse
import copy
import shutil
import sys
import zipfile
from dataclasses import dataclass
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors, utils
from nbgrader.nbgraderformat import MetadataValidator, ValidationError

ROOT = Path(__file__).resolve().parents[2]
MASTERS = Path("book/coursework/masters")
RELEASE = Path("_build/coursework/release")
# The steps of `nbgrader generate_assignment` that need no gradebook.
STEPS = (
    preprocessors.LockCells,
    preprocessors.ClearSolutions,
    preprocessors.ClearOutput,
    preprocessors.ClearHiddenTests,
    preprocessors.ClearMarkScheme,
    preprocessors.ComputeChecksums,
)


class CourseworkError(Exception):
    """A fault that the instructor can mend. The message says how."""


@dataclass(frozen=True)
class Assignment:
    """A master and the students' version of it, whose cells have the same ids."""

    name: str
    master: NotebookNode
    released: NotebookNode


def is_check(cell: NotebookNode) -> bool:
    """Whether the cell earns its marks by running without an error."""
    return utils.is_grade(cell) and not utils.is_solution(cell)


def _check_markers(cell: NotebookNode) -> None:
    # After a mistyped BEGIN, nbgrader drops the END and releases what stood between them.
    for region in ("SOLUTION", "HIDDEN TESTS", "MARK SCHEME"):
        if cell.source.count(f"BEGIN {region}") != cell.source.count(f"END {region}"):
            raise ValueError(
                f"BEGIN {region} and END {region} do not pair up in cell {cell.id}"
            )


def load_assignment(path: Path) -> Assignment:
    """Read a master, and take out its solutions, hidden tests and outputs."""
    try:
        master = nbformat.read(path, as_version=4)
        MetadataValidator().validate_nb(master)
        for position, cell in enumerate(master.cells):
            # Some editors drop a cell's metadata and keep its id.
            grade_id = cell.metadata.get("nbgrader", {}).get("grade_id")
            cell.id = grade_id or f"cell-{position}"
            _check_markers(cell)
        released = copy.deepcopy(master)
        for step in STEPS:
            released, _ = step().preprocess(released, {})
    except (ValueError, RuntimeError, ValidationError) as error:
        raise CourseworkError(f"The master {path} is not valid: {error}") from error
    return Assignment(path.stem, master, released)


def load_assignments(folder: Path) -> dict[str, Assignment]:
    """Every assignment whose master is in the folder, by name."""
    paths = sorted(folder.glob("*.ipynb"))
    if not paths:
        raise CourseworkError(f"There is no master notebook in {folder}.")
    return {path.stem: load_assignment(path) for path in paths}


def pack_library(root: Path, target: Path) -> None:
    """An archive that pip installs, for students who have the site and no clone."""
    files = [root / name for name in ("pyproject.toml", "README.md", "LICENSE")]
    files += [*sorted((root / "bdlib").rglob("*.py")), root / "bdlib" / "py.typed"]
    with zipfile.ZipFile(
        target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
    ) as archive:
        for file in files:
            archive.write(file, "bdlib" / file.relative_to(root))


def release(root: Path) -> list[Path]:
    """Replace the release folder of the repository, and return the files in it."""
    assignments = load_assignments(root / MASTERS)
    folder = root / RELEASE
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, assignment in assignments.items():
        nbformat.write(assignment.released, folder / f"{name}.ipynb")
    pack_library(root, folder / "bdlib.zip")
    return sorted(folder.iterdir())


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    try:
        for path in release(ROOT):
            print(f"Wrote {path.relative_to(ROOT)}")
    except CourseworkError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
