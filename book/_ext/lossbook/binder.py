"""The files from which Binder builds an environment for the notebooks."""

import re
from pathlib import Path

from packaging.requirements import Requirement

from .first_cell import requirements
from .pages import ROOT, BookError, book_pages
from .repository import address


def write_configuration(folder: Path, commit: str = "") -> None:
    """Ask for the library at `commit`, and the pinned version of each package that a chapter needs.

    Jupyter itself is left to Binder, whose hub must match it.
    """
    if not address():
        raise BookError(
            "Binder installs the library from its repository. Set BOOK_REPOSITORY to the address."
        )
    if commit and not re.fullmatch(r"[\w./-]+", commit):
        raise BookError(f"{commit!r} is not the name of a commit, tag or branch.")
    code = "\n".join(cell.source for page in book_pages() for cell in page.code_cells)
    # A reader may want widgets, and they cannot be added to a server that is running.
    names = {Requirement(need).name for need in requirements(code)} | {"ipywidgets"}
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8").splitlines()
    library = f"bayesian-loss-models @ git+{address()}{f'@{commit}' if commit else ''}"
    files = {
        "requirements.txt": [library, *(pin for pin in pins if pin.partition("==")[0] in names)],
        "runtime.txt": [f"python-{(ROOT / '.python-version').read_text(encoding='utf-8').strip()}"],
    }
    (folder / "binder").mkdir(parents=True, exist_ok=True)
    for name, lines in files.items():
        (folder / "binder" / name).write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
