"""Sphinx's settings. Build with `python site/build.py`, which gathers the sources first."""

import varimech

project = "varimech"
release = varimech.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docstrings", "formulas", "offline_search"]
exclude_patterns = ["_repository"]
# Study files and solver decks are shown as they are, whether or not Pygments can colour them.
suppress_warnings = ["misc.highlighting_failure"]
highlight_language = "text"
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # As in a repository's viewer, $5 and $6 are money.
myst_heading_anchors = 4

default_role = "code"
add_module_names = False
autodoc_inherit_docstrings = False  # A method that only overrides is told once, with its public base.
autodoc_member_order = "groupwise"
autodoc_typehints = "none"  # Most arguments take any input form, which the text says better than a union does.
napoleon_custom_sections = [("Settings", "Parameters"), ("Keywords", "Keyword Arguments")]
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"varimech {release}"
html_math_renderer = "svg"
html_static_path = ["static"]
html_extra_path = ["_build/source/_extra"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
