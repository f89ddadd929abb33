"""Settings of the site: `sphinx-build -W docs docs/_build`."""

import ipcount

project, release = "ipcount", ipcount.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
exclude_patterns = ["_build"]
default_role = "literal"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
html_theme, html_title, html_show_copyright = "furo", "ipcount", False
