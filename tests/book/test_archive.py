"""The archive of the code, and the addresses at which a chapter can be run."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from lossbook.archive import ARCHIVE, archived, write_archive
from lossbook.buttons import launch_links
from lossbook.pages import ROOT, Page, book_pages


@pytest.fixture
def unpacked(tmp_path):
    write_archive(ROOT, tmp_path / ARCHIVE)
    with zipfile.ZipFile(tmp_path / ARCHIVE) as archive:
        archive.extractall(tmp_path)
    return tmp_path / "bayesian-loss-models"


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs a git checkout")
def test_the_archive_has_every_tracked_file_but_the_problem_bank():
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, encoding="utf-8").split("\0")
    bank = ("course/problems/", "tests/teaching/")
    expected = {name for name in tracked if (ROOT / name).is_file() and not name.startswith(bank)}
    assert expected - {path.as_posix() for path in archived(ROOT)} == set(), "add these in archive.py"


def test_private_files_stay_out_of_an_archive_made_without_git(unpacked):
    before = archived(unpacked)
    assert before == archived(ROOT)
    private = (
        ".venv/lib/site.py _build/html/index.html notebooks/ch01-a.ipynb course-pack/students/a.ipynb "
        "data/besecura.rda data/our-claims.csv book/risk/ruin.ipynb book/.ipynb_checkpoints/ruin.md .env "
        "companion/__pycache__/a.pyc course/problems/notes.md tests/teaching/test_bank.py exam/scheme.md "
        "course/exam/scheme.html course/exam/scheme.pdf course/exam/tests/q1.py course/marks.csv"
    )
    for name in private.split():
        (unpacked / name).parent.mkdir(parents=True, exist_ok=True)
        (unpacked / name).touch()
    assert archived(unpacked) == before


@pytest.mark.slow
def test_the_unpacked_archive_writes_the_notebooks_of_lab(unpacked):
    env = {key: value for key, value in os.environ.items() if key != "BOOK_CACHE"}
    env["PYTHONPATH"] = os.pathsep.join([str(unpacked), str(unpacked / "book" / "_ext")])
    subprocess.run([sys.executable, "-m", "lossbook", "lab"], cwd=unpacked, env=env, check=True)
    chapters = [page for page in book_pages() if page.number]
    assert len(list((unpacked / "notebooks").glob("ch*.ipynb"))) == len(chapters)


@pytest.mark.parametrize(
    ("address", "links"),
    [
        ("", {}),
        ("file:///srv/book", {}),
        (
            "https://git.example/group/book",
            {
                "Binder": "https://mybinder.org/v2/git/https%3A%2F%2Fgit.example%2Fgroup%2Fbook/notebooks"
                "?urlpath=lab/tree/ch07-priors.ipynb"
            },
        ),
    ],
)
def test_only_a_service_that_can_read_the_repository_is_offered(address, links):
    assert launch_links(address, Page(ROOT / "book/foundations/priors.md", 7)) == links
