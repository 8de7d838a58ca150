"""The lecturer's commands of run.py: sheet, exam, mark and slides."""

import argparse
import difflib
import sys
from pathlib import Path

from lossbook.execution import up_to_date
from lossbook.pages import ROOT, BookError
from lossbook.results import cached

from .bank import FOLDER, Entry, chapters, entries
from .choosing import for_exam, for_sheet, named_chapters
from .marking import mark, read_record
from .papers import Paper
from .problems import LEVELS
from .slides import write_deck

# Three hours for 100 marks.
MINUTES_A_MARK = 1.8


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above nought")
    return int(text)


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(prog="python run.py")
    commands = top.add_subparsers(dest="command", required=True)
    sheet = commands.add_parser("sheet", description="Write a problem sheet and its marking scheme.")
    sheet.add_argument("--count", type=positive, help="how many problems (default: 6, or one a chapter)")
    exam = commands.add_parser("exam", description="Write a mock exam and its marking scheme.")
    exam.add_argument("--marks", type=positive, help="the total (default: 100, in three hours)")
    for paper in (sheet, exam):
        choice = paper.add_mutually_exclusive_group(required=True)
        choice.add_argument("--chapters", nargs="+", help="numbers, ranges or names, as in 5-7,20; or all")
        choice.add_argument("--problems", nargs="+", metavar="NAME", help="just these, as in ruin/floor")
        paper.add_argument("--seed", required=True, help="any number or phrase; keep it from the class")
        paper.add_argument("--level", nargs="+", type=str.lower, choices=LEVELS, help="only these levels")
        paper.add_argument(
            "--syllabus", type=str.upper, choices=("ASTAM", "CS1", "CS2"), help="only its topics"
        )
        paper.add_argument(
            "--avoid", nargs="+", type=Path, default=[], metavar="PAPER", help="papers not to repeat"
        )
        paper.add_argument("--title", help="the heading")
        paper.add_argument("--out", type=Path, help="a new folder (default: the next free one in papers/)")
    marks = commands.add_parser(
        "mark", description="Run handed-in notebooks, and mark their numbers into a CSV."
    )
    marks.add_argument("paper", type=Path, help="the folder that sheet or exam wrote")
    marks.add_argument("handed_in", type=Path, help="a folder of notebooks, which may have folders in it")
    marks.add_argument("--out", type=Path, help="a new file (default: PAPER/lecturer/marks.csv)")
    marks.add_argument(
        "--timeout", type=positive, default=120, help="seconds for each notebook (default: 120)"
    )
    slides = commands.add_parser("slides", description="Render slides into _build/slides, without the book.")
    slides.add_argument("chapters", nargs="+", help="numbers, ranges or names; or all")
    return top


def named_problems(names: list[str]) -> list[Entry]:
    bank = {entry.name: entry for page in chapters() for entry in entries(page)}
    wanted = " ".join(names).replace(",", " ").lower().split()
    for name in wanted:
        if name not in bank:
            close = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name, bank, 1))
            raise BookError(
                f'No problem is called {name!r}.{close} The appendix "Problems to set" lists them.'
            )
        if wanted.count(name) > 1:
            raise BookError(f"{name} is named twice, and would have the same numbers both times.")
    return [bank[name] for name in wanted]


def chosen_problems(given: argparse.Namespace) -> list[Entry]:
    if given.problems:
        if (
            given.level
            or given.syllabus
            or given.avoid
            or vars(given).get("count")
            or vars(given).get("marks")
        ):
            raise BookError(
                "--problems fixes the paper, so leave out the options that choose among problems."
            )
        return named_problems(given.problems)
    pages = named_chapters(" ".join(given.chapters))
    already_set = {name for paper in given.avoid for name in read_record(paper)["problems"]}
    pool = [
        entry
        for page in pages
        for entry in entries(page)
        if entry.name not in already_set
        and entry.recipe.level in (given.level or LEVELS)
        and given.syllabus in (None, *entry.exams)
    ]
    if not pool:
        raise BookError(
            "No problem of those chapters passes --level, --syllabus and --avoid. Widen the choice."
        )
    if given.command == "exam":
        return for_exam(pool, given.marks or 100, given.seed)
    return for_sheet(pool, given.count or min(max(6, len(pages)), len(pool)), given.seed)


def write_paper(given: argparse.Namespace) -> None:
    if not FOLDER.is_dir():
        raise BookError(
            "This copy has no bank of problems: the site's archive leaves it out, as it holds the answers. "
            "Use a copy of the whole repository."
        )
    if not given.seed.strip():
        raise BookError("The seed is empty. Give a number or a phrase.")
    is_exam, chosen = given.command == "exam", chosen_problems(given)
    title = given.title or ("Mock exam" if is_exam else "Problem sheet")
    paper = Paper(given.command, title, chosen, given.seed, MINUTES_A_MARK if is_exam else 0)
    numbered = (ROOT / "papers" / f"{given.command}-{number}" for number in range(1, sys.maxsize))
    folder = given.out or next(path for path in numbered if not path.exists())
    paper.write(folder)
    print(
        f"{len(chosen)} questions, {paper.marks} marks.\nFor the class: {folder / 'students'}\n"
        f"For you alone: {folder / 'lecturer' / 'marking-scheme.html'}"
    )


def main(argv: list[str]) -> None:
    given = parser().parse_args(argv)
    if given.command == "mark":
        mark(given.paper, given.handed_in, given.out or given.paper / "lecturer" / "marks.csv", given.timeout)
    elif given.command == "slides":
        for page in named_chapters(" ".join(given.chapters)):
            results = cached(page) or up_to_date([page])[page.name]
            print(f"Open {write_deck(page, results, ROOT / '_build' / 'slides').as_uri()}")
    else:
        write_paper(given)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except BookError as error:
        sys.exit(str(error))
