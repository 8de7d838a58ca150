"""The rules that a chapter's slides keep, read from their source."""

import re

import pytest
from chapter_rules import counts
from lossbook.indexing import without_marks
from lossbook.pages import figure_of
from teaching.bank import chapters
from teaching.slides import BORROWED, read_slides, source_of

each_chapter = pytest.mark.parametrize("page", chapters(), ids=lambda page: page.name)


def slides_of(page):
    return read_slides(source_of(page).read_text(encoding="utf-8"))


def words(text):
    text = re.sub(r"\$\$[^$]+\$\$|```(?s:.*?)```", " ", BORROWED.sub("", without_marks(text)))
    return re.findall(r"[^\W_][\w'’.,%–-]*(?<![.,])", re.sub(r"\$[^$]+\$|\{\w+\}`[^`]*`", "x", text).lower())


def runs(text, length=12):
    found = words(text)
    return {" ".join(found[i : i + length]) for i in range(len(found) - length + 1)}


def typed_numbers(text):
    text = re.sub(r"\{[\w:]+\}`[^`]*`", "", text).replace("{,}", "")
    return {x.replace(",", "") for x in re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", text) if len(x) > 1}


@each_chapter
def test_a_lecture_has_about_twenty_slides_of_few_words(page):
    slides = slides_of(page)
    assert 17 <= len(slides) <= 22  # The title and the objectives are added to these.
    for slide in slides:
        assert slide.body and len(words(slide.title)) <= 11, slide.title
        assert len(words(slide.body)) <= 45, slide.title
        assert len(re.findall(r"^(?:-|\d\.) ", slide.body, re.M)) <= 5, slide.title
        assert 20 <= len(words(slide.notes)) <= 110, slide.title


@each_chapter
def test_no_slide_is_pasted_from_the_chapter(page):
    chapter = runs(page.prose)
    assert [run for slide in slides_of(page) for run in runs(slide.body) & chapter] == []


@each_chapter
def test_a_lecture_shows_the_chapters_figures_and_every_explorer(page):
    borrowed = BORROWED.findall(source_of(page).read_text(encoding="utf-8"))
    figures = {figure_of(cell).get("name") for cell in page.code_cells}
    assert len({name for kind, name in borrowed if kind == "show"} & figures) >= 3
    assert len({name for kind, name in borrowed if kind == "explorer"}) == counts(page)["explorers"]


@each_chapter
def test_every_number_typed_on_a_slide_is_in_the_chapter(page):
    """A computed one is borrowed with {num}, so that neither kind can drift."""
    typed = typed_numbers(source_of(page).read_text(encoding="utf-8"))
    assert typed - typed_numbers(page.text.replace("_000", ",000")) == set()
