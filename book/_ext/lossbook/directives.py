"""Directives that write their own text: {scorecard}, {subject-index} and {api}."""

import inspect
import re
from collections.abc import Iterator
from functools import cached_property, reduce
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.util.docutils import SphinxDirective

from .indexing import index_lines
from .pages import Page
from .quoting import format_number

# Members through which the library's packages speak to each other.
INTERNAL = re.compile(r"_.*|fit_.*|.*_rows")


class MarkdownDirective(SphinxDirective):
    def render(self, lines: list[str]) -> list[nodes.container]:
        container = nodes.container(classes=[self.name])
        self.state.nested_parse(StringList("\n".join(lines).splitlines()), self.content_offset, container)
        return [container]


class Scorecard(MarkdownDirective):
    """A table of every score(...) that names one study."""

    required_arguments = 1

    def run(self) -> list[nodes.container]:
        study = self.arguments[0]
        scores = [score for score in self.env.temp_data["scores"] if score["study"] == study]
        if not scores and not self.config.book_preview:
            raise self.error(f"no page calls score(study={study!r})")
        lines = [
            "| Quantity | Printed | Ours | Verdict | Explained in |",
            "| --- | ---: | ---: | --- | --- |",
        ]
        for score in scores:
            row = [
                score["quantity"],
                *side_by_side(score["printed"], score["ours"]),
                f"**{score['verdict'].capitalize()}.** {score['note']}",
                self.link(score["section"]),
            ]
            lines.append("| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |")
        return self.render(lines)

    def link(self, section: str) -> str:
        if label := self.env.temp_data["labels"].get(section):
            return f"[{label.name}]({section})"
        if not self.config.book_preview:
            raise self.error(f"a score names the section {section!r}, a label that no page has")
        return section


class SubjectIndex(MarkdownDirective):
    def run(self) -> list[nodes.container]:
        def address(page: Page) -> str:
            return self.env.app.builder.get_relative_uri(self.env.docname, page.docname)

        return self.render(list(index_lines(self.env.temp_data["pages"], address)))


def side_by_side(printed: float | str, ours: float | str) -> tuple[str, str]:
    """Ours gets as many decimals as the study printed, and three significant figures at least."""
    shown = printed if isinstance(printed, str) else format_number(printed, ",.12g")
    if isinstance(ours, str):
        return shown, ours
    decimals = re.fullmatch(r"[−-]?[\d,]+\.(\d+)", shown)
    places = len(decimals[1]) if decimals else 0
    has_three_figures = isinstance(ours, int) or ours == 0 or abs(ours) * 10**places >= 99.5
    return shown, format_number(ours, f",.{places}f" if has_three_figures else "#.3g")


class Api(MarkdownDirective):
    """Documents the names that follow `companion.`; a module stands for all that it exports.

    A class that is not public, such as loss.aggregate.AggregateLoss, is shown without its path or its
    constructor, because users receive one and never make one.
    """

    required_arguments = 1
    final_argument_whitespace = True
    has_content = True

    def run(self) -> list[nodes.container]:
        import companion

        lines: list[str] = []
        for name in " ".join([*self.arguments, *self.content]).split():
            try:
                found = reduce(_attribute, name.split("."), companion)
            except (AttributeError, ImportError):
                raise self.error(f"companion has no {name}") from None
            lines += _describe(name, found, public=name.partition(".")[0] in companion.__all__)
        (container,) = self.render(lines)
        container["support_smartquotes"] = False  # Docstrings quote strings that a reader will copy.
        return [container]


def _attribute(owner: Any, name: str) -> Any:
    if inspect.ismodule(owner) and not hasattr(owner, name):
        __import__(f"{owner.__name__}.{name}")
    return getattr(owner, name)


def _describe(name: str, thing: Any, *, public: bool = True) -> Iterator[str]:
    if inspect.ismodule(thing):
        yield from _docstring(thing)
        for member in thing.__all__:
            yield from _describe(f"{name}.{member}", getattr(thing, member))
        return
    kind = "class" if inspect.isclass(thing) else "function" if callable(thing) else "data"
    heading = f"{name}{_signature(thing)}\n:module: companion" if public else thing.__name__
    yield f"`````{{py:{kind}}} {heading}\n"
    if callable(thing):
        yield from (_self_contained(block, name) for block in _docstring(thing))
    for member, value in _members(thing).items() if kind == "class" else ():
        is_property = isinstance(value, property | cached_property)
        value = value if is_property else getattr(thing, member, None)
        if not INTERNAL.fullmatch(member) and (is_property or inspect.isroutine(value)) and value.__doc__:
            yield f"````{{py:{'property' if is_property else 'method'}}} {member}{_signature(value)}\n"
            yield from _docstring(value)
            yield "````\n"
    yield "`````\n"


def _self_contained(block: str, name: str) -> str:
    """A doctest may call its function with no import, which a reader who copies it cannot."""
    if not block.startswith("```pycon") or "import " in block:
        return block
    block = re.sub(rf"(?<![\w.]){name.rpartition('.')[2]}\(", f"cp.{name}(", block)
    return block.replace(">>> ", ">>> import companion as cp\n>>> ", 1)


def _members(owner: type) -> dict[str, Any]:
    """With inherited ones, except those of distributions, whose shared methods are listed once."""
    from companion.distributions import Distribution

    classes = [owner] if issubclass(owner, Distribution) else reversed(owner.__mro__)
    ours = [vars(base) for base in classes if base.__module__.startswith("companion")]
    return {name: value for members in ours for name, value in members.items()}


def _signature(thing: Any) -> str:
    """Without annotations, which in a library of array-likes say less than the docstring does."""
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Warning)):
        return ""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(thing).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return re.sub(r"=<[^>]*>", "=...", str(inspect.Signature(parameters)))


def _docstring(thing: Any) -> Iterator[str]:
    """Plain text as Markdown: examples and indented blocks verbatim, all else escaped."""
    text = inspect.getdoc(thing) or ""
    if inspect.isclass(thing) and text.startswith(f"{thing.__name__}("):
        return  # A dataclass with no docstring is given its signature as one.
    for block in filter(None, re.split(r"\n\s*?\n", text)):
        if block.lstrip().startswith(">>>"):
            yield f"```pycon\n{block}\n```\n"
        elif block.startswith(" "):
            yield f"```text\n{block}\n```\n"
        else:
            yield re.sub(r"(`[^`]+`)|([\\*_$<>\[\]{}|#])", lambda m: m[1] or "\\" + m[2], block) + "\n"
