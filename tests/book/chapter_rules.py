"""What every page's source must satisfy. Each rule yields one message for each fault that it finds.

`python run.py check PATH ...` runs this file, to print those pages' counts and faults.
"""

import ast
import json
import re
import subprocess
import sys
import tempfile
from itertools import zip_longest
from pathlib import Path

import nbformat
from lossbook.indexing import MARK, entries, without_marks
from lossbook.notebooks import DIRECTIVE, plain_cells
from lossbook.pages import (
    BOX,
    EXERCISE,
    ROOT,
    BookError,
    Page,
    figure_of,
    is_hidden,
    label_names,
    labels,
    option,
)

MOST_WORDS = 4000
FEWEST_INDEX_ENTRIES = 300
CHAPTERS_WITHOUT_EXPLORER = {"your-own-claims"}
EXTERNAL = {
    "norwegian_fires": "norfire",
    "secura": "besecura",
    "italy": "itamtplcost",
    "swedish_motor": "swautoins",
    "swedish_motorcycle": "swmotorcycle",
}
SOLUTION_START = re.compile(r"^[`:]{3,}\{solution(?:-start)?\} *(\S+)\n((?::.*\n?)*)", re.M)
MYST = re.compile(r"\{[a-z:-]+\}`|[`:]{3}\{|^\([\w-]+\)=|^:\w+:|\$\$ *\(|\]\([a-z]+-[a-z-]+\)|\?\?", re.M)
LAW = re.compile(r"(?<!power[-\s])\blaws?\b(?!\s+of\s+(large\s+numbers|total)\b)", re.I)
# Capitals only: "its section 4" and "the study's chapter 2" are places in another work.
TYPED_NUMBER = re.compile(r"\b(Chapters?|Sections?|Exercises?|Definitions?|Results?|Examples?)\s+\[?\d[\d.]*")

PAGES = [Page(path) for path in sorted(ROOT.glob("book/**/*.md"))]
CHAPTERS = [page for page in PAGES if page.in_a_part]


def name_of(page):
    return page.name


def notebook_faults(notebook):
    nbformat.validate(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and (raw := MYST.search(cell.source)):
            yield f"raw MyST: {cell.source[raw.start() :][:60]}"
        if "pagetools" in cell.source or cell.get("outputs") or set(cell.metadata) - {"jupyter"}:
            yield f"the build's own material: {cell.source[:60]}"


def chapter_faults(page):
    if not re.match(r"\(ch-[\w-]+\)=\n+# ", page.prose):
        yield "does not open with a label such as (ch-ruin)= and a title"
    try:
        list(plain_cells(page, labels([page])))
    except BookError as error:
        yield str(error)
    if ":class: objectives" not in page.prose:
        yield "has no objectives box"
    figures = _figures(page)
    if len(figures) < 3:
        yield f"has {len(figures)} static figures, and needs three"
    for cell in figures:
        figure, alt = figure_of(cell), cell.metadata.mystnb.get("image", {}).get("alt")
        if not (figure.get("name") and figure.get("caption") and alt):
            yield f"figure {figure.get('name')} needs a name, a caption and alt text"
    exercises, solutions = EXERCISE.findall(page.prose), dict(SOLUTION_START.findall(page.prose))
    if len(exercises) < 5:
        yield f"has {len(exercises)} exercises, and needs five"
    for label in exercises:
        if "dropdown" not in solutions.get(label, ""):
            yield f"{label} has no folded solution"
    if not any(re.search(r"\banswer\(", cell.source) for cell in page.code_cells):
        yield "no exercise has an answer(...) for students to check against"


def textbook_faults(page):
    """The rules that make a chapter one lecture long, easy to revise from, and in the profession's words."""
    for line, text in _found(LAW, _readable(page)):
        yield f'line {line}: "{text}": write "distribution"'
    if not page.in_a_part:
        return
    counted = counts(page)
    if counted["words"] > MOST_WORDS:
        yield f"has {counted['words']:,} words outside its solutions, and may have {MOST_WORDS:,}"
    if counted["boxes"] < 3:
        yield f"has {counted['boxes']} numbered boxes, and needs three"
    if not counted["explorers"] and page.name not in CHAPTERS_WITHOUT_EXPLORER:
        yield "has no explorer"


def counts(page):
    return {
        "words": word_count(page),
        "boxes": len(BOX.findall(page.prose)),
        "figures": len(_figures(page)),
        "explorers": sum(map(_is_explorer, page.code_cells)),
        "exercises": len(EXERCISE.findall(page.prose)),
        "index entries": len(entries(page)),
    }


def word_count(page):
    """Of the prose outside solutions. A formula or a role in a sentence is one word; a display is none."""
    text = re.sub(r"\{solution-start\}.*?\{solution-end\}", "", without_marks(page.prose), flags=re.S)
    text = DIRECTIVE.sub(lambda found: "" if found["name"] == "solution" else found[0], text)
    text = re.sub(r"\$\$[^$]+\$\$( *\(\S+\))?|^(\(\S+\)=|:\w+:.*|%.*|[`:]{3,}\S*)", "", text, flags=re.M)
    text = re.sub(r"\$[^$]+\$|\{[\w:]+\}`[^`]*`", "x", text)
    return sum(bool(re.search(r"\w", word)) for word in text.split())


def markup_faults(page):
    names = label_names(page)
    for name in dict.fromkeys(names):
        if not re.fullmatch(r"[a-z]+(-[a-z]+)*", name):
            yield f"the label {name} may have only small letters and hyphens: no numbers"
        if names.count(name) > 1:
            yield f"the label {name} is defined twice"
    if re.search(r"\d", page.name):
        yield "has a number in its file's name"
    for line, text in _found(TYPED_NUMBER, page.text):
        yield f'line {line}: "{text}": use {{numref}}, or small letters for a place in another work'
    for box in BOX.finditer(page.prose):
        if not (box["title"] and option(box["options"], "label")):
            yield f"the {box['kind']} {box['title']!r} needs a title and a :label:"
    titles = [match["title"] for match in (*page.headings, *BOX.finditer(page.prose))]
    for text in (*titles, *(figure_of(cell).get("caption", "") for cell in page.code_cells)):
        if MARK.search(text):
            yield f"an index mark belongs in the prose, not in a title or caption: {text[:60]}"


def page_faults(page):
    for cell, line in zip(page.code_cells, page.code_lines, strict=True):
        if "pagetools" in cell.source and not is_hidden(cell):
            yield f"line {line}: a visible cell uses pagetools"
        for function in re.findall(r"datasets\.(\w+)\(", cell.source):
            if function in EXTERNAL and EXTERNAL[function] not in page.needs:
                yield f"line {line}: reads {EXTERNAL[function]}, which `needs:` does not list"
    for cell, after in zip_longest(page.code_cells, page.code_cells[1:]):
        if _interpolates(cell) and not (after and "check_explorer(" in after.source):
            yield "an explorer that interpolates must be followed by a hidden check_explorer(...)"
    for name in set(page.needs) - set(EXTERNAL.values()):
        yield f"`needs:` lists {name}, which is no external data set"
    yield from _lint(page)


def _found(pattern, text):
    for match in pattern.finditer(text):
        yield text.count("\n", 0, match.start()) + 1, " ".join(match[0].split())


def _readable(page):
    """The source, line for line, with only the prose, the captions and the alt texts left in it."""

    def blank(match):
        head = re.match(r".*\n---\n(?s:.*?)\n---\n", match[0]) if "{code-cell}" in match[0] else None
        kept = head[0] if head else ""
        return kept + "\n" * match[0][len(kept) :].count("\n")

    text = re.sub(r"^```\{code-cell\}.*?^```$", blank, page.text, flags=re.M | re.S)
    names = r"(?<!`)`[^`\n]+`|\([\w]+-[\w-]+\)|(name|label): *[\w-]+"
    return re.sub(names, "", MARK.sub(lambda mark: mark["words"] + "\n" * mark[0].count("\n"), text))


def _figures(page):
    return [cell for cell in page.code_cells if figure_of(cell) and not _is_explorer(cell)]


def _is_explorer(cell):
    return bool(re.search(r"Explorer\(|prior_explorer\(", cell.source))


def _interpolates(cell):
    """Whether it has a Slider.between that is neither exact nor used only for its list of values."""
    if not _is_explorer(cell):
        return False
    nodes = list(ast.walk(ast.parse(cell.source)))
    listed = [node.value for node in nodes if getattr(node, "attr", "") == "values"]
    calls = [ast.unparse(node) for node in nodes if isinstance(node, ast.Call) and node not in listed]
    return any(call.startswith("cp.Slider.between(") and "exact=True" not in call for call in calls)


def _lint(page):
    """Ruff on all cells, then on what a reader runs: the visible cells, with one solution at a time."""
    owners, solution = [], None
    for cell in page.notebook.cells:
        if cell.cell_type == "code":
            owners.append(solution)
        for kind, label in re.findall(r"\{solution-(start|end)\} *(\S*)", cell.source):
            solution = label if kind == "start" else None
    cells = list(zip(page.code_cells, page.code_lines, owners, strict=True))
    views = {"all": cells}
    for index, kept in enumerate(dict.fromkeys([None, *owners])):
        views[f"reader{index}"] = [row for row in cells if not is_hidden(row[0]) and row[2] in (None, kept)]
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in views.items():
            code = [nbformat.v4.new_code_cell(cell.source) for cell, _, _ in rows]
            nbformat.write(nbformat.v4.new_notebook(cells=code), Path(folder) / f"{name}.ipynb")
        options = ["--no-cache", "--config", "pyproject.toml", "--line-length=88", "--output-format=json"]
        command = [sys.executable, "-m", "ruff", "check", *options, "--target-version=py312", folder]
        run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8")
    assert run.returncode in (0, 1), run.stderr
    faults = {}
    for found in json.loads(run.stdout):
        view = Path(found["filename"]).stem
        cell, opening, _ = views[view][found["cell"] - 1]
        source_lines = page.text.splitlines()
        line = source_lines.index(cell.source.splitlines()[0], opening) + found["location"]["row"]
        if view == "all" or found["code"] == "F821":
            hint = "" if view == "all" else " (only a hidden cell or another solution defines it)"
            faults.setdefault(f"line {line}: {found['code']} {found['message']}", hint)
    yield from (fault + hint for fault, hint in faults.items())


def report(path):
    """Print a page's counts and every rule that it breaks, and say whether it breaks any."""
    page = Page(Path(path).resolve())
    print(f"{path}:", ", ".join(f"{count:,} {what}" for what, count in counts(page).items()))
    faults = [*markup_faults(page), *textbook_faults(page)]
    faults += chapter_faults(page) if page.in_a_part else []
    faults += page_faults(page) if page.code_cells else []
    for fault in faults:
        print(f"  {fault}")
    return bool(faults)


if __name__ == "__main__":
    try:
        sys.exit(max(map(report, sys.argv[1:])))
    except (BookError, OSError) as error:
        sys.exit(str(error))
