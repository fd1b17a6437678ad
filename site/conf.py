"""Sphinx's settings. Build with `python site/build.py`, which gathers the sources first."""

import varimech

project = "varimech"
release = varimech.__version__
extensions = ["myst_parser", "formulas"]
exclude_patterns = ["_repository"]
# Study files and solver decks are shown as they are, whether or not Pygments can colour them.
suppress_warnings = ["misc.highlighting_failure"]
highlight_language = "text"
smartquotes = False  # It would turn the two hyphens of a flag into a dash.

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_dmath_allow_space = myst_dmath_allow_digits = False  # As in a repository's viewer, $5 and $6 are money.
myst_heading_anchors = 4

html_theme = "furo"
html_title = f"varimech {release}"
html_math_renderer = "svg"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = html_show_copyright = False
