"""A Sphinx extension that draws LaTeX as inline SVG, so that a formula needs no script, no font and no network."""

from __future__ import annotations

import functools
import html
import re
from xml.etree import ElementTree

import ziamath
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

#: The size of the drawing's em, and that em beside the text's: STIX's letters are small for their size.
EM, SCALE = 24, 1.1
#: In ems. No row of a formula is this tall unless a bracket was stretched wrongly.
TALLEST_ROW = 8

ziamath.config.svg2 = False  # Outlines in place: SVG 2's symbols would repeat their ids from formula to formula.
ziamath.config.precision = 2


@functools.cache
def drawn(latex: str, inline: bool) -> str:
    # ziamath would space a sign as it does a subtraction, and lines up `align` but not `aligned`.
    source = re.sub(r"([(\[=,])\s*-", r"\1\\text{−}", latex).replace("{aligned}", "{align*}")
    if r"\left" in source:  # It would stretch a bracket without end round a sum that has only a lower limit.
        source = re.sub(r"\\(?:sum|prod)_(?:\w|\{[^{}]*\})(?!\s*\^)", r"\g<0>^{}", source)
    formula = ziamath.Latex(source, size=EM, inline=inline)
    if unknown := re.findall(r"\\[a-zA-Z]+", " ".join(formula.element.itertext())):
        raise ValueError(f"{unknown[0]} is not known")
    svg = formula.svgxml()
    _, top, width, height = (float(each) * SCALE / EM for each in svg.attrib["viewBox"].split())
    if height > TALLEST_ROW * (1 + latex.count("\\\\")):
        raise ValueError(f"it would be {height:.0f} ems tall; write its brackets without \\left and \\right")
    for element in svg.iter():
        for paint in ("fill", "stroke"):
            if element.get(paint) == "black":
                element.set(paint, "currentColor")
    shapes = "".join(ElementTree.tostring(each, encoding="unicode") for each in svg)
    return (
        f'<svg role="img" aria-label="{html.escape(latex)}" viewBox="{svg.attrib["viewBox"]}" fill="currentColor" '
        f'style="width:{width:.3f}em;height:{height:.3f}em;vertical-align:{-(top + height):.3f}em">{shapes}</svg>'
    )


def visit(translator: HTML5Translator, node: nodes.Element) -> None:
    inline = isinstance(node, nodes.math)
    latex, tag = " ".join(node.astext().split()), "span" if inline else "div"
    try:
        translator.body.append(f'<{tag} class="formula">{drawn(latex, inline)}</{tag}>')
    except Exception as error:  # The converter has a class for each kind of mistake, and no base for them.
        logging.getLogger(__name__).warning("cannot draw the formula %s: %r", latex, error, location=node)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("svg", (visit, None), (visit, None))
    return {"parallel_read_safe": True, "parallel_write_safe": True}
