"""The manual as a site: sphinx-build -W docs SITE, with agingfast and its docs extra installed."""

import agingfast

project, release = "agingfast", agingfast.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autosummary"]
templates_path = exclude_patterns = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

# A name in single backticks is a link if it is public, and else plain code.
default_role = "py:obj"
autosummary_ignore_module_all = False
autodoc_typehints = "none"
numpydoc_class_members_toctree = False
numpydoc_show_class_members = False

html_theme, html_title = "pydata_sphinx_theme", f"agingfast {release}"
html_theme_options = {"navbar_center": [], "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {"**": ["all-pages"]}
html_static_path, html_css_files = ["_static"], ["wide.css"]
html_show_copyright = html_copy_source = False
