"""What plain Markdown lacks for a site: a menu, a front page, scripts, and links to folders."""

import os
import re
import shutil
import textwrap
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

API = "docs/site/api"
FOR_CONTRIBUTORS = ("docs/architecture", "CONTRIBUTING")


def add_menu(app: Sphinx, page: str, source: list[str]) -> None:
    """Every page is in it: in the order of the README's contents, its other links, and names."""
    if page != app.config.root_doc:
        return
    opening, _, contents = source[0].partition("## The manual")
    links = re.findall(r"\]\(([^)#]+)\.md\)", contents + opening)

    def order(name: str) -> tuple[int, str]:
        place = links.index(name) if name in links else len(links)
        return place, re.sub("[0-9]+", lambda n: n[0].zfill(9), name)

    parts = {"Manual": [], "Notebooks": [], "Answers": [], "Reference": [], "Contributing": []}
    for name in sorted(app.env.found_docs - {page}, key=order):
        parts[part_of(name)].append(name)
    for caption, names in parts.items():
        if names:
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *names, "```"]
            source[0] += "\n\n" + "\n".join(lines)


def part_of(page: str) -> str:
    if page.startswith("notebooks/"):
        return "Answers" if page.startswith("notebooks/answers/") else "Notebooks"
    if page in FOR_CONTRIBUTORS:
        return "Contributing"
    return "Reference" if page == API else "Manual"


def show_script(app: Sphinx, page: str, source: list[str]) -> None:
    """A script beside the notebooks, such as their answers, is a page of code."""
    path = Path(app.env.doc2path(page))
    if path.suffix == ".py":
        title = f"Answers to notebook {path.stem}" if part_of(page) == "Answers" else path.name
        code = textwrap.indent(source[0], "   ")
        source[0] = f"{title}\n{'=' * len(title)}\n\n.. code-block:: python\n\n{code}"


def zip_linked_folders(app: Sphinx, tree: nodes.document) -> None:
    """A site cannot list a folder, so a link to one downloads it."""
    here = Path(app.env.doc2path(app.env.docname)).parent
    for link in list(tree.findall(addnodes.pending_xref)):
        folder = (here / link["reftarget"]).resolve()
        if link["reftype"] == "myst" and link["reftarget"] and folder.is_dir():
            name = Path(app.doctreedir) / "folders" / folder.relative_to(app.srcdir)
            archive = shutil.make_archive(str(name), "zip", folder.parent, folder.name)
            target = Path(os.path.relpath(archive, here)).as_posix()
            link.replace_self(addnodes.download_reference("", "", *link.children, reftarget=target))


def copy_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{app.config.root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_menu)
    app.connect("source-read", show_script)
    app.connect("doctree-read", zip_linked_folders, priority=100)  # before downloads are collected
    app.connect("build-finished", copy_front_page)
