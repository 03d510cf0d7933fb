"""The scripts behind `make notebooks` and `make book`."""

import shutil
import subprocess

import nbformat
import pytest
from matplotlib.image import imread
from nbformat.v4 import new_code_cell, new_notebook

import build_site
import readme_figure
from rewrite_notebooks import NOTEBOOK_METADATA, rewrite

MARKS = "_build/coursework/marks/class/marks.csv"
needs_make = pytest.mark.skipif(shutil.which("make") is None, reason="make is not installed")


def leave_files(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()


def write_notebook(path, *sources):
    cells = [new_code_cell(source) for source in sources]
    nbformat.write(new_notebook(cells=cells, metadata=NOTEBOOK_METADATA), path)
    return path


def test_rewriting_keeps_text_drops_images_and_is_repeatable(tmp_path):
    shown = {"text/plain": "x", "text/latex": "$x$", "image/png": "AAAA"}
    sources = ["print(6 * 7)", "print(6 * 7)", f"display({shown}, raw=True)"]
    first, second = (write_notebook(tmp_path / name, *sources) for name in ("a.ipynb", "b.ipynb"))
    assert first.read_bytes() != second.read_bytes()  # new cells have random ids
    assert (rewrite(first), rewrite(second)) == (None, None)
    assert first.read_bytes() == second.read_bytes()
    cells = nbformat.read(first, as_version=4).cells
    assert cells[0].outputs[0].text == "42\n"
    assert cells[2].outputs[0].data == {"text/plain": "x", "text/latex": "$x$"}


def test_a_failing_notebook_is_left_as_it_was(tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "assert 1 == 2, 'no proof'")
    before = path.read_bytes()
    assert "no proof" in rewrite(path)
    assert path.read_bytes() == before


def test_a_build_replaces_only_the_site_and_is_stale_once_a_source_changes(small_book):
    (small_book / "book" / "start.md").write_text("# Start\n")
    assert not build_site.is_current(small_book)
    leave_files(small_book, MARKS, "_build/latex/book.pdf", "_build/html/old.html")
    build_site.build(small_book)
    assert (small_book / MARKS).exists()
    assert (small_book / "_build/latex/book.pdf").exists()
    assert not (small_book / "_build/html/old.html").exists()
    assert build_site.is_current(small_book)

    (small_book / "bdlib" / "__pycache__").mkdir(parents=True)
    (small_book / "bdlib" / "__pycache__" / "new.pyc").write_text("")
    assert build_site.is_current(small_book)
    (small_book / "bdlib" / "new.py").write_text("")
    assert not build_site.is_current(small_book)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("See {ref}`nowhere`.", "nowhere"),
        ("```{code-cell}\nassert 1 == 2\n```", "Executing notebook failed"),
    ],
)
def test_a_warning_or_a_failed_cell_fails_the_build(small_book, capfd, body, message):
    header = "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n"
    (small_book / "book" / "start.md").write_text(f"{header}# Start\n\n{body}\n")
    with pytest.raises(subprocess.CalledProcessError):
        build_site.build(small_book)
    assert message in capfd.readouterr().err
    assert not build_site.is_current(small_book)


@needs_make
def test_make_clean_keeps_the_marks_and_says_so(root, tmp_path):
    shutil.copy(root / "Makefile", tmp_path)
    made = ["_build/.doctrees/a", "_build/html/a", "_build/coursework/release/a"]
    leave_files(tmp_path, MARKS, *made, "bdlib/a", "book/a", "tests/a")
    said = subprocess.check_output(["make", "--silent", "clean"], cwd=tmp_path, text=True)
    assert "Kept the marks" in said
    assert [path for path in (tmp_path / "_build").rglob("*") if path.is_file()] == [
        tmp_path / MARKS
    ]


@needs_make
def test_make_grade_passes_a_folder_name_on_as_it_was_typed(root, tmp_path):
    shutil.copy(root / "Makefile", tmp_path)
    (tmp_path / "python").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    (tmp_path / "python").chmod(0o755)
    folder = """Zoë's "class" $HOME [1] *"""
    command = ["make", "--silent", "grade", "BIN=.", "READY=", f"SUBMISSIONS={folder}"]
    said = subprocess.check_output([*command, "TIME_LIMIT=5"], cwd=tmp_path, text=True)
    assert said.splitlines()[1:] == ["--time-limit=5", "--", folder]


@needs_make
def test_make_explains_an_unsuitable_python(root, tmp_path):
    for name in ("Makefile", "requirements.txt", "pyproject.toml"):
        shutil.copy(root / name, tmp_path)
    result = subprocess.run(
        ["make", "book", "PYTHON=false"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode != 0
    assert "Python 3.11 or newer is needed" in result.stderr
    assert not (tmp_path / ".venv").exists()


def test_the_figure_of_the_readme_can_be_drawn_and_shows_what_it_claims(tmp_path):
    readme_figure.draw(tmp_path / "figure.png")
    assert imread(tmp_path / "figure.png").shape == imread(readme_figure.FIGURE).shape
    exact, ours, solved = readme_figure.means(8)
    assert ours == pytest.approx(exact, rel=1e-14)
    assert solved != pytest.approx(exact, rel=0.9)
