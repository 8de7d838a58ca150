"""Keeps the punctuation after a formula on the formula's line."""

import re

from docutils import nodes
from sphinx.application import Sphinx

#: A browser may break a line after a formula, as after a picture, whatever follows it.
CLOSING = r"[.,;:?)]+"


def keep_punctuation(app: Sphinx, doctree: nodes.document, docname: str) -> None:
    for formula in list(doctree.findall(nodes.math)):
        parent, place = formula.parent, formula.parent.index(formula)
        after = parent[place + 1] if place + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and (signs := re.match(CLOSING, after)):
            together = nodes.inline("", "", formula, nodes.Text(signs[0]), classes=["unbroken"])
            parent[place : place + 2] = [together, nodes.Text(after[signs.end() :])]
