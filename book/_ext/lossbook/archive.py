"""The archive of the code that the site offers, and the directive that points to it."""

import os
import zipfile
from collections.abc import Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx

from .directives import MarkdownDirective
from .pages import ROOT

ARCHIVE = "bayesian-loss-models.zip"
# Listed, because git may be absent, and a working folder also holds what its owner would not publish.
FILES = (
    *("README.md", "LICENSE", "CITATION.cff", "run.py", "pyproject.toml", "requirements.txt"),
    *("_config.yml", "_toc.yml", ".python-version", ".gitignore", ".gitattributes", ".ci/run"),
    "conftest.py",
)
FOLDERS = {
    ".github": "*.yml",
    "benchmarks": "*.py",
    "book": "*.md *.bib *.json *.json.gz",
    "book/_ext": "*.py *.html *.css *.js *.txt",
    "book/_static": "*",
    "companion": "*.py *.js *.css *.html py.typed",
    "course": "*.md ruff.toml",
    "data": "*.md *.py",
    "docs": "*.md *.png",
    "tests": "*.py *.R *.json *.fit *.txt *.md *.yml *.toml *.bib",
}
PROBLEM_BANK = ("course/problems", "tests/teaching")


def archived(root: Path) -> list[Path]:
    """The files that go into the archive, relative to `root`."""
    found = {root / name for name in FILES} | set(_described_data(root / "data"))
    for folder, patterns in FOLDERS.items():
        files = _visible(root / folder)
        found |= {path for path in files if any(fnmatchcase(path.name, kind) for kind in patterns.split())}
    paths = sorted(path.relative_to(root) for path in found if path.is_file())
    return [path for path in paths if not any(map(path.is_relative_to, PROBLEM_BANK))]


def _visible(folder: Path) -> Iterator[Path]:
    """Without caches, hidden files and whatever a build or a virtual environment left."""
    for parent, folders, files in os.walk(folder):
        folders[:] = [name for name in folders if name not in ("__pycache__", "_build") and name[0] != "."]
        yield from (Path(parent, name) for name in files if name[0] != ".")


def _described_data(folder: Path) -> Iterator[Path]:
    """Only those whose origin is on record: a reader's own claims may lie beside them."""
    if (readme := folder / "README.md").is_file():
        record = readme.read_text(encoding="utf-8")
        yield from (p for p in folder.iterdir() if p.suffix in (".csv", ".xlsx") and f"`{p.name}`" in record)


def write_archive(root: Path, target: Path) -> None:
    """A zip that unpacks into one folder, named as the zip is."""
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in archived(root):
            archive.write(root / path, f"{target.stem}/{path.as_posix()}")


def offer_archive(app: Sphinx, error: Exception | None) -> None:
    if not error and not app.config.book_preview and app.builder.format == "html":
        write_archive(ROOT, Path(app.outdir) / ARCHIVE)


class GetTheCode(MarkdownDirective):
    """A paragraph that links to the archive, and to the repository if its address is configured."""

    def run(self) -> list[nodes.container]:
        words = "the archive of the book's code"
        if not self.config.book_preview:
            words = f'<a href="{"../" * self.env.docname.count("/")}{ARCHIVE}" download>{words}</a>'
        lines = [f"Download {words}, and unpack it."]
        if address := self.config.book_repository:
            lines.append(f'Or clone the repository, which is at <a href="{address}">`{address}`</a>.')
        return self.render(lines)
