"""Every problem, over many seeds: its answers by a second method, and its text."""

import math
import os
import re
from collections import Counter

import pytest
from teaching.bank import chapters, entries, exam_topics
from teaching.markup import known_labels, to_html
from teaching.problems import Estimate, Number

SEEDS = range(int(os.environ.get("PROBLEM_SEEDS", "20")))
BANK = {page.name: entries(page) for page in chapters()}
ENTRIES = [entry for found in BANK.values() for entry in found]
MARKS = {"drill": range(2, 6), "standard": range(4, 10), "exam": range(8, 16)}
each_problem = pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry.name)

# What a careless f-string leaves behind.
SLIPS = {
    "a float's full tail": r"\.0*[1-9]\d{8,}",
    "an exponent in e notation": r"\de[+-]\d\d",
    "a Python value": r"\b(nan|np\.float64|array\()|(?<![\\\w])inf\b",
    "two signs in a row": r"[+-] +-\d",
    "a control character, from a string that is not raw": r"[\a\b\f\t\v\r]",
    "a price in dollars, or an unclosed formula": r"\A[^$]*(\$[^$]*\$[^$]*)*\$[^$]*\Z",
    "a script of several characters with no braces": r"[\^](-|\d[\d])|\^\d\.\d",
    "a per cent sign that TeX would take for a comment": r"\A[^$]*(\$[^$]*\$[^$]*)*\$[^$]*(?<!\\)%",
    '"law" for a distribution': r"(?<!power )\blaws?\b(?! of (large|total))",
}


def texts(problem):
    yield problem.setting
    for part in problem.parts:
        yield part.question
        yield from (working for _, working in part.steps)


def numbers(problem):
    return [part for part in problem.parts if isinstance(part, Number)]


@pytest.mark.parametrize("chapter", BANK)
def test_a_chapter_has_eight_problems_from_drill_to_exam(chapter):
    levels = Counter(entry.recipe.level for entry in BANK[chapter])
    assert levels.total() >= 8
    assert min(levels[level] for level in MARKS) >= 2
    assert sum(bool(numbers(entry.drawn(0))) for entry in BANK[chapter]) >= 7


@each_problem
def test_a_second_method_gives_each_answer(entry):
    for seed in SEEDS:
        for part in numbers(entry.drawn(seed)):
            where, found = f"seed {seed}: {part.question}", part.check()
            assert math.isfinite(part.answer), where
            assert not part.whole or part.answer == round(part.answer), where
            if isinstance(found, Estimate):
                # Five standard errors, as there are thousands of such comparisons.
                assert abs(found.value - part.answer) <= 5 * found.error, where
                assert 0 < 5 * found.error < 0.15 * abs(part.answer), f"too rough to fail, at {where}"
            else:
                assert part.within <= 1e-3, where
                assert found == pytest.approx(part.answer, rel=part.within, abs=1e-10), where


@each_problem
def test_the_text_is_sound_and_the_numbers_change(entry):
    drawn = [entry.drawn(seed) for seed in SEEDS]
    assert list(texts(drawn[0])) == list(texts(entry.drawn(0)))
    assert len({tuple(part.marks for part in problem.parts) for problem in drawn}) == 1
    assert drawn[0].marks in MARKS[entry.recipe.level]
    for text in {text for problem in drawn for text in texts(problem)}:
        prose = re.sub(r"```(?s:.*?)```|`[^`]*`", "", text).replace("$$", "$")
        assert not [slip for slip, pattern in SLIPS.items() if re.search(pattern, prose)], text
    for text in texts(drawn[0]):
        assert "<pre>" not in to_html(text) or "```" in text, f"indented as if it were code: {text}"
    if numbers(drawn[0]):
        answers = [[part.shown for part in numbers(problem)] for problem in drawn[:20]]
        assert len(set(map(tuple, answers))) >= 10
        assert all(len(set(column)) > 1 for column in zip(*answers, strict=True)), "one answer never changes"


@each_problem
def test_the_working_arrives_at_the_answer(entry):
    for seed in SEEDS:
        for part in numbers(entry.drawn(seed)):
            working = " ".join(text for _, text in part.steps).replace("{,}", ",")
            written = [float(x.replace(",", "")) for x in re.findall(r"\d+(?:,\d{3})*(?:\.\d+)?", working)]
            low, high = part.accepted
            scales = (1, -1, 100, -100)  # A fraction may be asked for in per cent.
            assert any(low <= round(x * k, 12) <= high for x in written for k in scales), (seed, working)
            assert part.answer == 0 or low * high > 0 or part.whole, f"seed {seed}: nought would pass"


@each_problem
def test_a_problem_is_tied_to_its_chapter_and_to_the_exam_map(entry):
    assert known_labels()[entry.recipe.section].page.name == entry.page.name
    assert set(entry.recipe.topics) <= set(exam_topics())


def test_every_exam_topic_that_the_book_covers_has_a_problem():
    covered = {topic for topic, exams in exam_topics().items() if "Yes" in exams.values()}
    assert len(covered) > 50
    assert covered - {topic for entry in ENTRIES for topic in entry.recipe.topics} == set()
