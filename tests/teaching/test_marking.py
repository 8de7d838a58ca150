"""A class hands in notebooks, good and bad, and gets its marks."""

import csv
import re

import nbformat
import pytest
from lossbook.pages import BookError
from teaching.__main__ import main


@pytest.fixture
def paper(tmp_path):
    """Parts 1a and 1b are numbers, for two marks and one. So is 2a, for two; 2b is written."""
    folder = tmp_path / "paper"
    main(["sheet", "--problems", "ruin/loading", "ruin/two-claims", "--seed", "7", "--out", str(folder)])
    return folder


def hand_in(paper, path, *extra, **answers):
    notebook = nbformat.read(paper / "students" / "paper.ipynb", as_version=4)
    for cell in notebook.cells:
        name = cell.source.partition(" = ")[0]
        if name in answers:
            cell.source = f"{name} = {answers[name]}"
    notebook.cells[1:1] = [nbformat.v4.new_code_cell(source) for source in extra]
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


def marks(paper, folder, *options):
    main(["mark", str(paper), str(folder), *options])
    with (paper / "lecturer" / "marks.csv").open(encoding="utf-8-sig", newline="") as file:
        return {row["file"]: row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_a_class_is_marked(paper, tmp_path):
    question = " ".join((paper / "students" / "paper.html").read_text(encoding="utf-8")[:9000].split())
    found = re.search(r"has (\d+) .*? of (\d+) .*? premiums of (\d+)", question.replace(",", ""))
    rate, mean, premium = map(int, found.groups())
    loading, ruin = 100 * (premium / rate / mean - 1), rate * mean / premium
    folder = tmp_path / "handed in"
    right = {"answer_1a": f"{loading:.3g}", "answer_1b": f"np.array([{rate} * {mean} / {premium}])"}
    hand_in(paper, folder / "Élève 1" / "paper.ipynb", "import numpy as np", student='"Élève 1"', **right)
    slips = {"answer_1a": f"{1.03 * loading}", "answer_1b": f'"{ruin:.3f}"', "answer_2a": "1,327"}
    hand_in(paper, folder / "slips.IPYNB", "1 / 0", "input()", student="'=2+2'", **slips)
    hand_in(paper, folder / "crash.ipynb", "import os; os._exit(1)")
    hand_in(paper, folder / ".ipynb_checkpoints" / "slips-checkpoint.ipynb")
    nbformat.write(nbformat.v4.new_notebook(), folder / "other.ipynb")
    (folder / "cut.ipynb").write_text('{"cells": [')
    (folder / "scan.pdf").write_text("")
    rows = marks(paper, folder)

    def cells(file):
        return [rows[file][column] for column in ("student", "1a", "1b", "2a", "total", "out of")]

    assert len(rows) == 6
    assert cells("Élève 1/paper.ipynb") == ["Élève 1", "2", "1", "0", "3", "5"]
    assert rows["Élève 1/paper.ipynb"]["notes"] == "2a: no answer"
    assert rows["Élève 1/paper.ipynb"]["2b (by hand, of 1)"] == ""
    assert cells("slips.IPYNB") == ["'=2+2", "0", "1", "0", "1", "5"]
    for note in (f"1a: gave {1.03 * loading:.6g}", "2a: not one number: (1, 327)", "ZeroDivisionError"):
        assert note in rows["slips.IPYNB"]["notes"]
    assert rows["other.ipynb"]["total"] == "0" and "another paper" in rows["other.ipynb"]["notes"]
    for file, why in {"crash.ipynb": "kernel", "cut.ipynb": "damaged", "scan.pdf": "not a notebook"}.items():
        assert rows[file]["total"] == "" and why in rows[file]["notes"]


@pytest.mark.slow
def test_a_notebook_that_never_ends_gets_a_note_and_no_marks(paper, tmp_path):
    hand_in(paper, tmp_path / "in" / "a.ipynb", "import time\nwhile True: time.sleep(1)", student="'A'")
    row = marks(paper, tmp_path / "in", "--timeout", "8")["a.ipynb"]
    assert (row["student"], row["total"]) == ("A", "") and "still running" in row["notes"]


def test_mistakes_are_named_before_anything_runs(paper, tmp_path):
    with pytest.raises(BookError, match="not a folder with notebooks"):
        marks(paper, tmp_path / "nowhere")
    hand_in(paper, tmp_path / "in" / "a.ipynb")
    with pytest.raises(BookError, match="is not a paper"):
        marks(tmp_path / "in", paper)
    (paper / "lecturer" / "marks.csv").write_text("marks given by hand")
    with pytest.raises(BookError, match="already there"):
        marks(paper, tmp_path / "in")
    assert (paper / "lecturer" / "marks.csv").read_text() == "marks given by hand"
