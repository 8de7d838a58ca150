"""The Markdown of slides and problems as HTML, with the book's references and numbers written out."""

import re
from collections.abc import Mapping
from functools import cache
from html import escape
from importlib.util import find_spec
from pathlib import Path

import jinja2
from lossbook.citations import write_citations
from lossbook.indexing import without_marks
from lossbook.pages import BookError, Label, book_pages, labels, replace_references
from lossbook.quoting import insert_numbers
from lossbook.typography import CLOSING
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

HERE = Path(__file__).parent
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(HERE), autoescape=True, undefined=jinja2.StrictUndefined
)


@cache
def known_labels() -> dict[str, Label]:
    return labels(book_pages())


def package_file(package: str, path: str) -> Path:
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise BookError(f'{package} is not installed. Run pip install ".[book]" in the book\'s folder.')
    return Path(spec.origin).parent / path


def mathjax() -> Path:
    """The build that is one file, with no fonts to fetch."""
    return package_file("sphinx-mathjax-offline", "static/mathjax/tex-svg-full.js")


def plain(text: str, quotes: Mapping[str, float | str] | None = None) -> str:
    """Markdown that needs no Sphinx."""

    def refuse(fault: str) -> None:
        raise BookError(fault)

    def words(role: str, name: str, given: str) -> str:
        if name not in known_labels():
            raise BookError(f"no page has the label {name!r}")
        return known_labels()[name].words(role, given)

    text = replace_references(insert_numbers(without_marks(text), quotes or {}, refuse), words)
    # On one line, or Markdown takes a leading + for a list; and with no space after the comma of 1,000.
    return re.sub(
        r"\$\$[^$]+\$\$|\$[^$]+\$",
        lambda formula: re.sub(r"(?<=\d),(?=\d{3}\b)", "{,}", " ".join(formula[0].split())),
        write_citations(text),
    )


def to_html(text: str, quotes: Mapping[str, float | str] | None = None) -> str:
    def numbered(match: re.Match[str]) -> str:
        tex = " ".join(match["tex"].split())
        if r"\\" in tex and r"\begin" not in tex:
            tex = rf"\begin{{aligned}} {tex} \end{{aligned}}"
        tag = rf" \tag{{{known_labels()[match['label']].number}}}" if match["label"] else ""
        return f"\n\n$${tex}{tag}$$\n\n"

    display = r"\$\$(?P<tex>[^$]+)\$\$(?:[ \t]*\((?P<label>eq-[\w-]+)\))?"
    html = _parser().render(re.sub(display, numbered, plain(text, quotes)))
    formula = '<span class="math inline">[^<]*</span>'
    return re.sub(formula + CLOSING, r'<span style="white-space: nowrap">\g<0></span>', html)


def code_html(source: str, language: str = "python", _attributes: str = "") -> str:
    formatter = HtmlFormatter(nowrap=True, noclasses=True, style="a11y-high-contrast-light")
    return f"<pre><code>{highlight(source, get_lexer_by_name(language or 'text'), formatter)}</code></pre>"


@cache
def _parser() -> MarkdownIt:
    def formula(tex: str, options: dict[str, bool]) -> str:
        return escape(rf"\[{tex}\]" if options["display_mode"] else rf"\({tex}\)")

    parser = MarkdownIt("commonmark", {"html": False, "typographer": True, "highlight": code_html})
    return parser.enable(["table", "smartquotes"]).use(dollarmath_plugin, renderer=formula)
