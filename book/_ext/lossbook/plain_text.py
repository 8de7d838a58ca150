"""A built page's words as a reader would say them: with no TeX, code or output."""

import re
import unicodedata

from bs4 import BeautifulSoup, Tag
from docutils.utils.math import tex2unichar

GAP = "…"
UNREAD_TAGS = {"script", "style", "pre", "details"}
# Solutions too: an excerpt would give one away, and its words are folded out of sight.
UNREAD_CLASSES = {"headerlink", "output", "cp-explorer", "solution", "toctree-wrapper", "subject-index"}
UNREAD_CLASSES |= {"stored-results", "label", "backrefs"}
SYMBOLS = tex2unichar.mathalpha | tex2unichar.mathord | tex2unichar.mathbin | tex2unichar.mathrel
SYMBOLS |= {"%": "%", ",": " ", ";": " ", "mid": "|", "dots": GAP, "log": "log", "exp": "exp"}
ACCENTS = {"hat": "\u0302", "bar": "\u0304", "tilde": "\u0303"}
SCRIPTS = {"_": str.maketrans("0123456789ijknpt", "₀₁₂₃₄₅₆₇₈₉ᵢⱼₖₙₚₜ")}
SCRIPTS["^"] = str.maketrans("0123456789n", "⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ")


def formula(tex: str) -> str:
    r"""A simple formula in ordinary characters, and a gap for any other.

    >>> formula(r"\alpha_1 \le 2"), formula(r"\frac{a}{b}")
    ('α₁ ≤ 2', '…')
    """
    text = re.sub(r"\\(?:mathrm|text|operatorname)\{([^{}]*)\}", r"\1", tex).replace("{,}", ",")
    text = re.sub(r"\\([a-zA-Z]+|.)", lambda name: SYMBOLS.get(name[1], name[0]), text)
    text = re.sub(r"\\(hat|bar|tilde) *(\w)", lambda found: found[2] + ACCENTS[found[1]], text)

    def script(found: re.Match[str]) -> str:
        moved = found[2].translate(SCRIPTS[found[1]])
        return found[0] if moved == found[2] else moved

    text = re.sub(r"([_^])(\w)", script, text)
    return GAP if re.search(r"[\\{}_^]", text) else unicodedata.normalize("NFC", text)


def readable(html: str) -> BeautifulSoup:
    """The page's article less all that is not prose. A name in code stays, so that it can be searched for."""
    page = BeautifulSoup(html[html.index("<article") : html.rindex("</article>")], "html.parser")
    _prune(page)
    return page


def _prune(parent: Tag) -> None:
    for tag in [child for child in parent.children if isinstance(child, Tag)]:
        classes = set(tag.get_attribute_list("class"))
        if tag.name in UNREAD_TAGS or classes & UNREAD_CLASSES or ("math" in classes and tag.name == "div"):
            tag.extract()
        elif "math" in classes:
            tag.replace_with(formula(tag.get_text().strip().removeprefix(r"\(").removesuffix(r"\)")))
        elif tag.name != "code":
            _prune(tag)
        elif not re.fullmatch(r"[\w ./-]+", text := tag.get_text()):
            call = re.match(r"[\w.]+(?=\()", text)
            tag.replace_with(call[0] if call else GAP)


def words(tag: Tag) -> str:
    return " ".join(tag.get_text().split())
