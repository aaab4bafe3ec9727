"""Build the manual with ``sphinx-build -W -b html docs docs/_build/html``."""

import inspect
import re
import tempfile

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util.docutils import SphinxDirective
from sphinx.util.math import get_node_equation_number
from sphinx_gallery.sorting import ExplicitOrder

import skfda_mixrhlp
from skfda_mixrhlp._files.schema import VARIABLES

project = "scikit-fda-mixrhlp"
author = "The scikit-fda-mixrhlp developers"
copyright = author
release = skfda_mixrhlp.__version__

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
default_role = "py:obj"

# Autosummary's own list of attributes repeats those that a class's docstring describes.
autosummary_context = {
    "properties": {
        name: [
            member
            for member, value in inspect.getmembers(cls)
            if isinstance(value, property) and not member.startswith("_")
        ]
        for name, cls in inspect.getmembers(skfda_mixrhlp, inspect.isclass)
    }
}
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
# Without this, fitted attributes lose their trailing underscore.
strip_signature_backslash = True
toc_object_entries_show_parents = "hide"

EXAMPLES = [
    "plot_quick_start.py",
    "plot_paper_simulated.py",
    "plot_paper_waveform.py",
    "plot_paper_switches.py",
    "plot_clustering.py",
    "plot_diagnosis.py",
    "plot_uncertainty.py",
    "plot_own_time.py",
    "plot_phases.py",
    "plot_monitor.py",
    "plot_service.py",
    "plot_uncut_log.py",
    "plot_pipeline.py",
    "plot_basis.py",
    "plot_gaps_and_channels.py",
    "plot_features.py",
    "plot_long_table.py",
    "plot_xarray_to_file.py",
    "plot_dask.py",
]
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": ExplicitOrder([*EXAMPLES, "*"]),
    "backreferences_dir": "generated/backreferences",
    "doc_module": ("skfda_mixrhlp",),
    "remove_config_comments": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "abort_on_example_error": True,
}

plot_include_source = True
plot_html_show_source_link = False
plot_html_show_formats = False
plot_formats = [("png", 100)]
plot_pre_code = ""  # a page must import all that it uses
scratch = tempfile.TemporaryDirectory()  # for the files that the guide's code writes
plot_working_directory = scratch.name

html_theme = "pydata_sphinx_theme"
html_title = project
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 5, "navbar_align": "left"}
# These pages have no sub-pages to list.
html_sidebars = {page: [] for page in ["glossary", "upgrading", "contributing"]}
html_math_renderer = "mathml"


def visit_inline_math(translator, node):
    """Typeset with docutils: browsers need no script, and no network, for MathML."""
    translator.body.append(tex2mathml(node.astext(), as_block=False))
    raise nodes.SkipNode


def visit_block_math(translator, node):
    parts = filter(str.strip, node.astext().split("\n\n"))
    formulas = "".join(tex2mathml(part, as_block=True) for part in parts)
    translator.body.append(translator.starttag(node, "div", CLASS="formula"))
    translator.body.append(f"<div>{formulas}</div>")
    if node.get("number"):
        translator.body.append(f"({get_node_equation_number(translator, node)})")
    translator.body.append("</div>\n")
    raise nodes.SkipNode


def escape_shapes(app, what, name, obj, options, lines):
    """Keep a shape such as (n_components_,) from being read as a link."""
    for index, line in enumerate(lines):
        if re.match(r"\w+ : .*shape", line):
            lines[index] = re.sub(r"_(?=[,)])", r"\\_", line)


def keep_summary(app, what, name, obj, options, lines):
    """Keep napoleon from reading a property's words before a colon as its type."""
    if isinstance(obj, property) and lines:
        lines[0] = lines[0].replace(": ", " \N{EN DASH} ")


def unlink_inherited(app, env, node, text):
    """Show as text what inherited docstrings link to in their own projects' manuals."""
    is_inherited = node.get("refdoc", "").startswith("generated/")
    if is_inherited and node["reftype"] in ("ref", "term"):
        return text
    return None


def run_guide_code(app, docname, source):
    """Run a guide page's Python blocks in order, and show the figures that they draw.

    A block that fails gives a warning, which ``-W`` makes an error.
    """
    if docname.startswith("guide/"):
        block = re.compile(r"^( *)\.\. code(?:-block)?:: python$", re.MULTILINE)
        plot = r"\1.. plot::\n\1   :context: "
        text = block.sub(plot + "reset", source[0], count=1)
        source[0] = block.sub(plot + "close-figs", text)


class StoredVariables(SphinxDirective):
    """A table of the variables of model files, from their declarations."""

    def run(self):
        lines = [".. list-table::", "   :header-rows: 1", ""]
        rows = [("Variable", "Dimensions", "Meaning")] + [
            (f"``{name}``", ", ".join(dims), meaning)
            for name, (_, dims, meaning) in sorted(VARIABLES.items())
        ]
        for name, dims, meaning in rows:
            lines += [f"   * - {name}", f"     - {dims}", f"     - {meaning}"]
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app):
    app.add_directive("stored-variables", StoredVariables)
    app.add_html_math_renderer(
        "mathml", (visit_inline_math, None), (visit_block_math, None)
    )
    app.connect("autodoc-process-docstring", escape_shapes, priority=400)
    app.connect("autodoc-process-docstring", keep_summary, priority=400)
    app.connect("missing-reference", unlink_inherited)
    app.connect("source-read", run_guide_code)
