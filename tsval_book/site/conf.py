"""Sphinx's settings. The chapters arrive executed, and no page needs a network."""

from docutils import nodes
from sphinx.application import Sphinx

from tsval import __version__

project, author, release = "tsval", "the tsval developers", __version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "numpydoc", "sphinx-mathjax-offline"]

exclude_patterns = ["downloads"]
nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

default_role = "code"
add_module_names = False
autodoc_preserve_defaults = True  # `loss=rmse`, and not `loss=<function rmse>`
autodoc_typehints = "none"
numpydoc_show_class_members = False  # each member has its own entry, below its class
toc_object_entries_show_parents = "hide"

html_theme = "sphinx_book_theme"
html_title = "tsval: how good is a forecast?"
html_static_path = ["_static"]
html_css_files = ["pages.css", "site.css"]
html_js_files = ["fit.js"]
html_copy_source = False
html_show_copyright = False
html_context = {"default_mode": "light"}  # the figures have white backgrounds
html_theme_options = {
    "use_download_button": False,  # it would offer the notebook as rewritten for the web
    "use_fullscreen_button": False,
    "navbar_persistent": [],
    "article_header_end": ["search-button"],
}


def _leave_tagged_equations_whole(app: Sphinx, doctree: nodes.document) -> None:
    """Sphinx wraps an equation of several lines in `split`, where a `\\tag` is an error."""
    for equation in doctree.findall(nodes.math_block):
        if r"\tag" in equation.astext():
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]
            equation["no-wrap"] = equation["nowrap"] = True  # its name before Sphinx 8.2


def setup(app: Sphinx) -> None:
    app.connect("doctree-read", _leave_tagged_equations_whole)
