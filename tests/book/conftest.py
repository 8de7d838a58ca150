import sys
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE), str(HERE.parents[1] / "book" / "_ext")]


@pytest.fixture(scope="session")
def site():
    folder = HERE.parents[1] / "_build" / "html"
    if not (folder / "index.html").is_file():
        pytest.fail("The book is not built: run `python run.py book`.")
    return folder


@pytest.fixture(scope="module")
def browser():
    from inspection import launched

    yield from launched()
