"""The commands sheet and exam, as a lecturer types them."""

import json
import re
import shlex
from collections import Counter

import nbformat
import pytest
from bs4 import BeautifulSoup
from lossbook.pages import ROOT, BookError, book_pages, labels
from teaching import __main__ as commands
from teaching.bank import chapters, entries
from teaching.choosing import for_exam, for_sheet, named_chapters

BANK = {entry.name: entry for page in chapters() for entry in entries(page)}
GUIDE = (ROOT / "book" / "teaching.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "ROOT", tmp_path)


def run(line):
    commands.main(shlex.split(line))


def record(folder):
    return json.loads((folder / "lecturer" / "paper.json").read_text(encoding="utf-8"))


def text_of(path):
    html = re.sub(r"<script>.*</script>", "", path.read_text(encoding="utf-8"), flags=re.S)
    return BeautifulSoup(html, "html.parser").body.get_text()


def test_the_guides_commands_write_a_sheet_and_an_exam_that_do_not_overlap(tmp_path):
    for line in re.findall(r"^python run.py ((?:sheet|exam) .*)", GUIDE, re.M):
        run(line)
    sheet, exam = record(tmp_path / "papers/week-four"), record(tmp_path / "papers/exam-1")
    assert Counter(BANK[name].page.number for name in sheet["problems"]) == {5: 2, 6: 2, 7: 2}
    assert {BANK[name].recipe.level for name in sheet["problems"]} == {"drill", "standard", "exam"}
    assert not set(sheet["problems"]) & set(exam["problems"])
    assert sum((exam["numerical"] | exam["written"]).values()) == 100
    assert "100 marks. Time allowed: 180 minutes" in text_of(tmp_path / "papers/exam-1/students/paper.html")


def test_a_students_copy_holds_no_answer_no_working_and_no_seed(tmp_path):
    run("sheet --chapters all --count 60 --seed 'secret phrase' --out p")
    students, scheme = tmp_path / "p/students", text_of(tmp_path / "p/lecturer/marking-scheme.html")
    assert sorted(path.name for path in students.iterdir()) == ["paper.html", "paper.ipynb"]
    notebook = nbformat.read(students / "paper.ipynb", as_version=4)
    nbformat.validate(notebook)
    seen = (students / "paper.html").read_text(encoding="utf-8") + "\n".join(c.source for c in notebook.cells)
    assert "secret phrase" in scheme and "secret phrase" not in seen + json.dumps(notebook)
    parts = [
        part
        for name in record(tmp_path / "p")["problems"]
        for part in BANK[name].drawn("secret phrase", "sheet").parts
    ]
    assert [text for part in parts for _, text in part.steps if len(text) > 30 and text in seen] == []
    answers = [part.shown.replace("-", "−") for part in parts if hasattr(part, "answer")]
    assert re.findall(r"Answer: (\S+)", scheme) == answers and "Answer:" not in seen
    blanks = [cell.source for cell in notebook.cells if cell.source.startswith("answer_")]
    assert blanks == [f"answer_{name} = None" for name in record(tmp_path / "p")["numerical"]]


def test_the_seed_alone_decides_a_paper(tmp_path):
    for folder, seed in {"a": 1, "b": 1, "c": 2}.items():
        run(f"sheet --problems ruin/loading, Ruin/floor --seed {seed} --out {folder}")
    a, b, c = (text_of(tmp_path / folder / "lecturer/marking-scheme.html") for folder in "abc")
    assert a == b and re.findall(r"Answer: \S+", a) != re.findall(r"Answer: \S+", c)


def test_a_scheme_agrees_with_its_question_when_reworked_by_hand(tmp_path):
    run("sheet --problems ruin/loading --seed 7 --out p")
    question = " ".join(text_of(tmp_path / "p/students/paper.html").replace(",", "").split())
    rate, mean, premium = map(
        int, re.search(r"has (\d+) .* of (\d+) .* premiums of (\d+)", question).groups()
    )
    given = re.findall(r"Answer: (\S+)", text_of(tmp_path / "p/lecturer/marking-scheme.html"))
    by_hand = [100 * (premium / rate / mean - 1), rate * mean / premium]
    assert [float(x) for x in given] == pytest.approx(by_hand, rel=5e-3)


@pytest.mark.parametrize("text", ["5-7,20", "5 – 7, 20", "20 7 6 5 5", "5 to 7; Ruin", "5..7,ruin,"])
def test_chapters_as_people_type_them(text):
    assert [page.number for page in named_chapters(text)] == [5, 6, 7, 20]


@pytest.mark.parametrize("seed", "abcde")
def test_papers_are_spread_and_exams_have_their_marks(seed):
    pool = [entry for entry in BANK.values() if entry.page.number <= 15]
    assert len({entry.page.name for entry in for_sheet(pool, 15, seed)}) == 15
    for total in (30, 61, 100):
        chosen = for_exam(pool, total, seed)
        assert sum(entry.drawn(0).marks for entry in chosen) == total
        assert len({entry.name for entry in chosen}) == len(chosen)
    assert sum(entry.drawn(0).marks for entry in chosen if entry.recipe.level == "exam") >= 50


def test_filters(tmp_path):
    run("sheet --chapters all --level Drill --syllabus cs2 --count 5 --seed 1")
    chosen = [BANK[name] for name in record(tmp_path / "papers/sheet-1")["problems"]]
    assert len(chosen) == 5 and all(e.recipe.level == "drill" and "CS2" in e.exams for e in chosen)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sheet --chapters 31 --seed 1", "'31' is no chapter"),
        ("sheet --chapters 7-5 --seed 1", "'7-5' is no chapter"),
        ("sheet --chapters , --seed 1", "No chapter is named"),
        ("sheet --chapters ruin --seed ' '", "seed is empty"),
        ("sheet --chapters ruin --count 99 --seed 1", "Only 8 problems"),
        ("exam --chapters ruin --seed 1", "cannot make 100 marks.*--marks 47"),
        ("sheet --chapters ruin --level drill --syllabus CS1 --seed 1", "No problem of those chapters"),
        ("sheet --problems ruin/flor --seed 1", "Did you mean ruin/floor"),
        ("sheet --problems ruin/floor ruin/floor --seed 1", "named twice"),
        ("exam --problems ruin/floor --marks 50 --seed 1", "fixes the paper"),
        ("sheet --chapters ruin --avoid nowhere --seed 1", "nowhere is not a paper"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(line, cause, tmp_path):
    with pytest.raises(BookError, match=cause):
        run(line)
    assert list(tmp_path.iterdir()) == []


def test_a_paper_is_never_replaced(tmp_path):
    run("sheet --chapters ruin --seed 1")
    run("sheet --chapters ruin --seed 2")
    with pytest.raises(BookError, match="already there"):
        run("sheet --chapters ruin --seed 3 --out papers/sheet-1")
    assert [record(tmp_path / "papers" / name)["seed"] for name in ("sheet-1", "sheet-2")] == ["1", "2"]


def test_a_title_stays_text(tmp_path):
    run("sheet --chapters ruin --seed '<i>' --title '<b>Q&A</b> *one*' --out p")
    assert "<b>Q&A</b> *one*" in text_of(tmp_path / "p/students/paper.html")
    assert "<i>" in text_of(tmp_path / "p/lecturer/marking-scheme.html")
    assert "<b>" not in (tmp_path / "p/students/paper.ipynb").read_text(encoding="utf-8")


@pytest.mark.parametrize("heading", ["one term", "two terms"])
def test_a_syllabus_lectures_on_every_chapter_once(heading):
    section = GUIDE.partition(f"## A syllabus for {heading}")[2].partition("\n## ")[0]
    lectures = " ".join(re.findall(r"^\| \d+ \|(.*?)\|", section, re.M))
    known = labels(book_pages())
    taught = [known[label].page.number for label in re.findall(r"\((ch-[\w-]+)\)", lectures)]
    assert sorted(taught) == [page.number for page in chapters()]
    assert taught[:21] == list(range(1, 22))


def test_each_project_has_a_rubric_of_a_hundred_marks():
    projects = (ROOT / "book" / "projects.md").read_text(encoding="utf-8").split("\n## ")[1:]
    totals = [sum(map(int, re.findall(r"^\|[^|]+\| (\d+) \|", text, re.M))) for text in projects]
    assert totals == [100] * 3
