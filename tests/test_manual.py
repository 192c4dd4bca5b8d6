"""The README, the docs and the notebooks run as they are written."""

import re
import shlex
import shutil

import nbformat
import pytest
from nbclient import NotebookClient

import batchshop as bs
from batchshop.cli import run
from tests.cases import ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
ANSWERS = sorted((ROOT / "notebooks" / "answers").glob("*.py"))
BLOCK = re.compile(r"^```(python|console)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def without_times(line):
    return re.sub(r"[\d.]+ s$", "", line)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.stem
)
@pytest.mark.slow
def test_a_pages_examples_run_and_print_what_they_show(page, folder, capsys):
    names = {}
    shutil.copytree(ROOT / "notebooks" / "week", folder / "notebooks" / "week")
    for language, text in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(text, names)
            continue
        for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            line, *shown = step.splitlines()
            program, *arguments = shlex.split(line)
            if program == "cat":
                (folder / arguments[0]).write_text("\n".join(shown), "utf-8")
            else:
                assert run(arguments) == ("not valid" in step or "infeasible" in step), line
                printed = set(map(without_times, capsys.readouterr().out.splitlines()))
                assert set(map(without_times, shown)) - printed <= {"..."}, line


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in bs.__all__ if not re.search(rf"`(bs\.)?{name}\b", text)] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_a_notebook_is_stored_with_a_picture_and_no_error(path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert all(output.output_type != "error" for output in outputs)


def number(notebook):
    return notebook.stem.partition("-")[0]


@pytest.mark.parametrize("answers", ANSWERS, ids=lambda p: p.stem)
def test_a_notebook_points_to_its_answers_and_does_not_hold_them(answers):
    (path,) = (path for path in NOTEBOOKS if number(path) == answers.stem)
    last = nbformat.read(path, as_version=4).cells[-1].source
    assert "## Exercises" in last
    assert f"answers/{answers.name}" in last
    assert "## Answers" not in last


@pytest.mark.slow
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_a_notebook_runs_and_so_do_its_answers(path):
    notebook = nbformat.read(path, as_version=4)
    for answers in (each for each in ANSWERS if each.stem == number(path)):
        notebook.cells.append(nbformat.v4.new_code_cell(f'%run -i "{answers}"'))
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}).execute()
    # %run shows an error, but does not fail its cell.
    outputs = notebook.cells[-1].get("outputs", [])
    assert [output.traceback for output in outputs if output.output_type == "error"] == []
