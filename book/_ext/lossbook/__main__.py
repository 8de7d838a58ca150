"""The commands of run.py that need the book's environment."""

import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import nbformat

from .binder import write_configuration
from .execution import up_to_date
from .notebooks import clean_notebook
from .pages import ROOT, BookError, Page, book_pages, labels
from .preview import render
from .results import STORED, cached, environment_hash, store, stored


def build_book() -> None:
    command = [
        sys.executable,
        "-c",
        "from jupyter_book.cli.main import main; main()",
        "build",
        "--quiet",
        ".",
    ]
    if subprocess.call(command, cwd=ROOT):
        raise BookError("The book did not build. Mend the errors or warnings above.")
    print(f"The book is built. Open {(ROOT / '_build' / 'html' / 'index.html').as_uri()}")


def show_page(path: str) -> None:
    page = Page(Path(path).resolve())
    if page.path.suffix != ".md" or not page.path.is_file():
        raise BookError(f"{path} is not a Markdown file. Name a page, such as book/welcome.md.")
    folder = ROOT / "_build" / "page" / page.name
    if not render(page, up_to_date([page])[page.name], folder):
        raise BookError("Mend the warnings above: any one of them fails the book's build.")
    print(f"Open {(folder / 'html' / f'{page.name}.html').as_uri()}")


def fetch_data() -> None:
    from companion.claims.external import fetch_all

    try:
        print("The case-study data are in place:", *fetch_all(), sep="\n  ")
    except (FileNotFoundError, ValueError) as error:
        raise BookError(str(error)) from None


def store_results() -> None:
    pages = [page for page in book_pages() if page.code_cells]
    unbuilt = []
    for page in pages:
        if results := cached(page):
            if results.environment != environment_hash():
                print(f"{page.name}: the library or data have changed since this page last ran")
            if store(page, results):
                print(f"{page.name}: stored")
            continue
        try:
            stored(page)
        except BookError:
            unbuilt.append(page.name)
    for path in STORED.glob("*.json*"):
        if path.name.partition(".")[0] not in {page.name for page in pages}:
            path.unlink()
    if unbuilt:
        raise BookError(
            f"Not run since their code changed: {', '.join(unbuilt)}.\n"
            "Run `python run.py book` first (after `python run.py data`, for the case studies)."
        )
    print("book/_stored matches the code of every page.")


def write_notebooks(folder: Path, *, solutions: bool = True) -> None:
    """One for each chapter. A file that is already there may hold someone's work, and is kept."""
    pages = book_pages()
    known = labels(pages)
    # The number keeps them in reading order, and "ch" apart from the first release's 01-probability.ipynb.
    chapters = {folder / f"ch{page.number:02}-{page.name}.ipynb": page for page in pages if page.number}
    new = {path: page for path, page in chapters.items() if not path.exists()}
    for path, page in new.items():
        notebook = clean_notebook(page, cached(page) or stored(page), known, solutions=solutions)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                nbformat.write(notebook, file)
        except OSError as error:
            raise BookError(f"Cannot write {path}: {error.strerror}. Choose another folder.") from None
    kept = len(chapters) - len(new)
    note = f"; {kept} already there and left untouched (delete one to get a fresh copy)" if kept else ""
    print(f"{folder}: {len(new)} notebooks written{note}")


def write_course(folder: str = "") -> None:
    pack = Path(folder).resolve() if folder else ROOT / "course-pack"
    write_notebooks(pack / "students", solutions=False)
    write_notebooks(pack / "solutions")
    students = pack / "students"
    shown = str(students.relative_to(Path.cwd()) if students.is_relative_to(Path.cwd()) else students)
    print("To open the students' copy: python run.py lab", f'"{shown}"' if " " in shown else shown)


def write_launchable(folder: str, commit: str = "") -> None:
    """What the branch `notebooks` holds, for the site's Colab and Binder buttons."""
    write_configuration(Path(folder), commit)
    write_notebooks(Path(folder))


COMMANDS: dict[str, Callable[..., None]] = {
    "book": build_book,
    "page": show_page,
    "data": fetch_data,
    "store": store_results,
    "lab": lambda: write_notebooks(ROOT / "notebooks"),
    "course": write_course,
    "binder": write_launchable,
}

if __name__ == "__main__":
    try:
        COMMANDS[sys.argv[1]](*sys.argv[2:])
    except BookError as error:
        sys.exit(f"\n{error}")
