"""Sphinx's settings. The sources are the repository's own pages, read where they lie."""

import sys
from pathlib import Path

import batchshop

sys.path.insert(0, str(Path(__file__).parent))

project = "batchshop"
release = batchshop.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "plain_types", "repository_pages"]

root_doc = "README"
include_patterns = ["*.md", "docs/**", "notebooks/**"]
exclude_patterns = [".*", "**/.*", "build", "docs/site/*.py"]
source_suffix = {".rst": "restructuredtext", ".py": "restructuredtext"}  # see show_script

myst_heading_anchors = 6
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_dmath_allow_digits = False  # so that "$5 or $6" is money
nb_execution_mode = "off"
nb_render_markdown_format = "myst"  # a formulation shows itself as Markdown with mathematics
nb_merge_streams = True
highlight_language = "none"
smartquotes = False  # they would turn a flag's two hyphens into a dash

default_role = "literal"  # backticks in a docstring mean code, as in Markdown
autodoc_member_order = "groupwise"
autodoc_preserve_defaults = True
maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"batchshop {release}"
html_show_copyright = False
html_sourcelink_suffix = ""  # so that a notebook's source opens in Jupyter
