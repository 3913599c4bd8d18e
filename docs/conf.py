"""Sphinx settings. Nothing here needs a network."""

from importlib.metadata import version as installed_version

project = "ot_elhs"
release = installed_version("ot_elhs")
copyright = "2026, the ot_elhs developers"
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "matplotlib.sphinxext.mathmpl",  # Formulas as pictures, which need no script from elsewhere.
    "numpydoc",
    "sphinxarg.ext",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
smartquotes = False  # Options and quotes are copied into a shell.
default_role = "py:obj"
autodoc_typehints = "none"
toc_object_entries_show_parents = "hide"
numpydoc_show_class_members = False
mathmpl_fontsize = 13.0
mathmpl_srcset = ["2x"]
html_theme = "pydata_sphinx_theme"
html_title = "ot_elhs"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_sourcelink = False
html_theme_options = {"header_links_before_dropdown": 6, "secondary_sidebar_items": []}
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "abort_on_example_error": True,
    "download_all_examples": False,
    "write_computation_times": False,
    "capture_repr": (),
}
