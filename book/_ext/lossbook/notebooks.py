"""Turns a chapter into a notebook that reads well in plain Jupyter, which knows no MyST."""

import re
from collections.abc import Iterator
from itertools import count

from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from .citations import cited_keys, reference_list, write_citations
from .first_cell import first_cell
from .indexing import without_marks
from .pages import (
    BOX_KINDS,
    HEADING,
    BookError,
    Label,
    Page,
    figure_of,
    is_hidden,
    option,
    replace_references,
)
from .quoting import insert_numbers
from .results import Results

DIRECTIVE = re.compile(
    r"^(?P<fence>`{3,}|:{3,})\{(?P<name>[\w:-]+)\} *(?P<argument>.*)\n"
    r"(?P<options>(?::[\w-]+:.*\n)*)(?P<body>(?:.*\n)*?)(?P=fence)[ \t]*$",
    re.M,
)
DISPLAY = re.compile(r"\$\$(?P<formula>[^$]+)\$\$(?:[ \t]*\((?P<label>[\w.:-]+)\)[ \t]*$)?", re.M)
ADMONITIONS = ("admonition", "note", "warning", "tip", "important")
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
PREFACE = (
    "*Chapter {} of* Bayesian Loss Models. *Run the cell above first. It installs whatever this chapter "
    "needs and your Python lacks, and otherwise does nothing.*"
)


def clean_notebook(
    page: Page, results: Results, labels: dict[str, Label], *, solutions: bool = True
) -> NotebookNode:
    """With no outputs, and a first cell that installs what the rest needs."""
    cells = list(plain_cells(page, labels))
    # Taken before the solutions go, since a student's own will need what they do.
    setup = first_cell("\n".join(cell.source for cell in cells if cell.cell_type == "code"), data=page.needs)
    if not solutions:
        cells = list(_for_students(cells, results))
    keys = cited_keys("\n".join(cell.source for cell in cells if cell.cell_type == "markdown"))
    for cell in cells:
        if cell.cell_type == "markdown":
            cell.source = _resolve(cell.source, results, labels)
    cells[:0] = [setup, new_markdown_cell(PREFACE.format(page.number))]
    if keys:
        cells.append(new_markdown_cell(f"## References\n\n{reference_list(keys)}"))
    for index, cell in enumerate(cells):
        cell.id = f"cell-{index}"
        cell.metadata.pop("solves", None)
    return new_notebook(cells=cells, metadata={"kernelspec": KERNEL, "language_info": {"name": "python"}})


def plain_cells(page: Page, labels: dict[str, Label]) -> Iterator[NotebookNode]:
    """The visible cells, with directives rewritten. Those of a solution name its exercise in `solves`."""
    solves, sections = "", count(1)

    def numbered(heading: re.Match[str]) -> str:
        if not page.number or heading["level"] not in ("#", "##"):
            return heading[0]
        number = f"{page.number}.{next(sections) if heading['level'] == '##' else ''}"
        return f"{heading['level']} {number} {heading['title']}"

    def prose(text: str) -> Iterator[NotebookNode]:
        if text := re.sub(r"^(\([\w.:-]+\)=|%.*)[ \t]*\n?", "", text, flags=re.M).strip():
            yield new_markdown_cell(text, metadata={"solves": solves})

    for cell in page.notebook.cells:
        if cell.cell_type == "code" and not is_hidden(cell):
            folded = (
                {"jupyter": {"source_hidden": True}} if "hide-input" in cell.metadata.get("tags", []) else {}
            )
            yield new_code_cell(cell.source, metadata={"solves": solves, **folded})
            if figure := figure_of(cell):
                title = f"Figure {labels[figure['name']].number}" if "name" in figure else "Figure"
                yield from prose(f"**{title}.** {figure.get('caption', '')}")
        if cell.cell_type != "markdown":
            continue
        text, done = _one_line_formulas(HEADING.sub(numbered, without_marks(cell.source)), labels), 0
        for match in DIRECTIVE.finditer(text):
            yield from prose(text[done : match.start()])
            done = match.end()
            if match["name"] in ("solution", "solution-start"):
                solves = match["argument"].strip()
            yield from prose(_rewrite(match, labels))
            if match["name"] in ("solution", "solution-end"):
                solves = ""
        yield from prose(text[done:])


def _rewrite(directive: re.Match[str], labels: dict[str, Label]) -> str:
    name, argument = directive["name"], directive["argument"].strip()
    body = DIRECTIVE.sub(lambda inner: _rewrite(inner, labels), directive["body"]).strip()
    label = labels.get(option(directive["options"], "label"))
    if name == "exercise" and label:
        return f"### {label.name}{f': {argument}' if argument else ''}\n\n{body}"
    if name.capitalize() in BOX_KINDS and label:
        return _quoted(f"{label.name} ({argument})", body)
    # A quotation cannot hold code cells, so rules mark where such an example begins and ends.
    if name == "example-start" and label:
        return f"***\n\n**{label.name} ({argument})**\n\n{body}"
    if name == "example-end":
        return "*End of the example.*\n\n***"
    if name in ("solution", "solution-start"):
        return f"#### Solution\n\n{body}"
    if name == "solution-end":
        return ""
    if name in ADMONITIONS:
        title, body = (argument, body) if name == "admonition" else (name.capitalize(), f"{argument}\n{body}")
        return _quoted(title, body)
    raise BookError(f"a notebook cannot show this use of {{{name}}}")


def _quoted(title: str, body: str) -> str:
    return "\n".join(f"> {line}".rstrip() for line in [f"**{title}**", "", *body.strip().splitlines()])


def _one_line_formulas(text: str, labels: dict[str, Label]) -> str:
    """On one line, because Jupyter would take the > of a quoted block for part of the formula."""

    def formula(match: re.Match[str]) -> str:
        tex = " ".join(match["formula"].split())
        if r"\\" in tex and r"\begin" not in tex:
            tex = rf"\begin{{aligned}} {tex} \end{{aligned}}"  # Sphinx does the like unasked.
        return f"$${tex}" + (rf" \tag{{{labels[match['label']].number}}}$$" if match["label"] else "$$")

    return DISPLAY.sub(formula, text)


def _resolve(text: str, results: Results, labels: dict[str, Label]) -> str:
    def refuse(fault: str) -> None:
        raise BookError(fault)

    def words(role: str, name: str, given: str) -> str:
        label = labels.get(name)
        if label is None:
            if not given or role != "link":
                raise BookError(f"no page has the label {name!r}")
            return given
        return label.words(role, given)

    return write_citations(replace_references(insert_numbers(text, results.quotes, refuse), words))


def _for_students(cells: list[NotebookNode], results: Results) -> Iterator[NotebookNode]:
    """In place of each solution, room to answer and a check of each number that it arrives at."""
    from companion.display.answers import answer_key

    replaced = set()
    for cell in cells:
        exercise = cell.metadata.solves
        if not exercise:
            yield cell
        elif exercise not in replaced:
            replaced.add(exercise)
            yield new_markdown_cell(
                "*Your answer: double-click to write here, and use the next cell for code.*"
            )
            yield new_code_cell("")
            for item in (item for item in results.answers if item["exercise"] == exercise):
                key = answer_key(item["value"], rtol=item["rtol"], atol=item["atol"])
                yield new_markdown_cell(
                    f"Check your answer: in place of `None`, put {item['ask'].rstrip('.')}."
                )
                yield new_code_cell(f'import companion as cp\n\ncp.check_answer(None, key="{key}")')
