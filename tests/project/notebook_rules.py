"""What every committed notebook must satisfy, beyond running and giving its stored outputs."""

import ast
import re

FEWEST_EXERCISES = 5
NBVAL_MARK = re.compile(r"nbval[-_]|pytest_validate|raises-exception|skip-execution", re.I)
EXERCISE = re.compile(r"\{exercise(?:-start)?\}.*\n(?::\w+:.*\n)*?:label: *(\S+)")
SOLUTION_GATE = re.compile(r"\{solution-start\} *(\S+)\n((?::\w+:.*\n)*)|\{solution-end\}")


def faults(notebook, *, is_chapter):
    """A description of each rule that the notebook breaks."""
    found = []
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # An assignment is no page of the site, so its figures have no number or caption.
    is_assignment = any("nbgrader" in cell.metadata for cell in notebook.cells)
    for position, cell in enumerate(code_cells, start=1):
        cell_faults = [*_execution_faults(cell, position)]
        if not is_assignment:
            cell_faults += _figure_faults(cell)
        found += [f"code cell {position}: {fault}" for fault in cell_faults]
    if is_chapter:
        found += _exercise_faults(notebook)
    return found


def _execution_faults(cell, position):
    # nbval passes a cell that was never executed without comparing anything.
    if cell.execution_count != position:
        yield "was not executed in order; run make notebooks"
    if NBVAL_MARK.search(" ".join([cell.source, *cell.metadata.get("tags", [])])):
        yield "is marked to escape nbval"
    for output in cell.outputs:
        if output.output_type == "error" or output.get("name") == "stderr":
            yield "stores an error or a warning"
        if any(kind.startswith("image/") for kind in output.get("data", {})):
            yield "stores image data; run make notebooks"


def _figure_faults(cell):
    shown = [output.data.get("text/plain", "") for output in cell.outputs if "data" in output]
    options = cell.metadata.get("mystnb", {})
    if "figure" not in options and not any(text.startswith("<Figure") for text in shown):
        return
    # Each displayed value would be given the cell's caption and a number of its own.
    if len(shown) != 1 or not shown[0].startswith("<Figure"):
        yield "must display one figure and nothing else; end it with plt.show()"
    for group, key in [("figure", "name"), ("figure", "caption"), ("image", "alt")]:
        if not options.get(group, {}).get(key, "").strip():
            yield f"has a figure with no {key}"


def _exercise_faults(notebook):
    exercises, folded, asserted = [], set(), set()
    solving = None
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            exercises += EXERCISE.findall(cell.source)
            for solving, options in SOLUTION_GATE.findall(cell.source):
                if "dropdown" in options:
                    folded.add(solving)
        elif cell.cell_type == "code" and solving and _has_assertion(cell.source):
            asserted.add(solving)
    if len(exercises) < FEWEST_EXERCISES:
        yield f"has {len(exercises)} labelled exercises, and needs {FEWEST_EXERCISES}"
    for label in exercises:
        if label not in folded:
            yield f"{label} has no folded solution"
        elif label not in asserted:
            yield f"the solution of {label} has no assert"


def _has_assertion(source):
    return any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(source)))
