import re

import numpy as np
import pagetools
import pandas as pd
import pytest
from chapter_rules import CHAPTERS
from lossbook.results import stored

from companion.display.answers import answer_key, check_answer

KEY = answer_key(200.0, rtol=0.01, atol=0)


@pytest.mark.parametrize(
    ("attempt", "verdict"),
    [
        (201.9, "Right."),
        (199, "Right."),
        (np.array([198.1]), "Right."),
        (pd.Series([200.0]), "Right."),
        (202.1, "Not yet. You are close"),
        (210, "Not yet. Check"),
        (-200, "Not yet. "),
        (np.inf, "Not yet. "),
        (200e6, "Not yet, but the digits"),
        (2, "Not yet, but the digits"),
        (None, "No answer yet"),
    ],
)
def test_verdict_never_shows_the_answer(attempt, verdict, capsys):
    check_answer(attempt, key=KEY)
    said = capsys.readouterr().out
    assert said.startswith(verdict)
    assert not any(character.isdigit() for character in said)


@pytest.mark.parametrize(
    ("value", "atol", "right", "wrong"),
    [(0, 0.01, 0.005, 0.02), (np.inf, 0, np.inf, 1e300), (-3e-9, 0, -3.01e-9, 0), (4e12, 0, 4.01e12, 4.1e12)],
)
def test_answers_of_any_size(value, atol, right, wrong, capsys):
    for attempt in (right, wrong):
        check_answer(attempt, key=answer_key(value, rtol=0.01, atol=atol))
    assert [line[:5] for line in capsys.readouterr().out.splitlines()] == ["Right", "Not y"]


@pytest.mark.parametrize("attempt", ["200", [1, 2], np.nan, True, []])
def test_attempt_must_be_one_number(attempt):
    with pytest.raises(ValueError, match="attempt"):
        check_answer(attempt, key=KEY)


@pytest.mark.parametrize("key", ["", KEY[:-1], "B" + KEY[1:], "é", None])
def test_damaged_key(key):
    with pytest.raises(ValueError, match="damaged"):
        check_answer(200, key=key)


PLACES = {f"{word} decimal place": 10.0**-n for n, word in enumerate(["one", "two", "three", "four"], 1)}
STORED = {item["exercise"]: (page, item) for page in CHAPTERS for item in stored(page).answers}


def passes(attempt, item, capsys):
    check_answer(attempt, key=answer_key(item["value"], rtol=item["rtol"], atol=item["atol"]))
    return capsys.readouterr().out == "Right.\n"


def as_read(ask, value):
    """The unit of rounding and the error allowed, as a student would take them from the question."""
    unit = next((unit for words, unit in PLACES.items() if words in ask), 0)
    if nearest := re.search(r"to the nearest (whole number|[\d,.]*\d)", ask):
        unit = float(nearest[1].replace("whole number", "1").replace(",", ""))
    error = re.search(r"(?:to within|further error of) ([\d.]*\d)(%?)", ask)
    return unit, float(error[1]) * (abs(value) / 100 if error[2] else 1) if error else 0


@pytest.mark.parametrize("exercise", STORED)
def test_every_question_is_marked_to_the_precision_that_it_states(exercise, capsys):
    page, item = STORED[exercise]
    value = item["value"]
    unit, error = as_read(item["ask"], value)
    assert unit or error
    for found in (value, value - 0.99 * error, value + 0.99 * error):
        assert passes(found, item, capsys)
        assert not unit or passes(unit * round(found / unit), item, capsys)
    beyond = 0.6 * unit + 1.01 * error
    for wrong in (value - beyond, value + beyond, 0, -value, value / 2, 1.5 * value):
        assert not passes(wrong, item, capsys)

    text = " ".join(re.search(rf":label: {exercise}\n(.*?)```", page.text, re.S)[1].split())
    assert re.search("decimal|nearest|within|significant|whole|exactly", text)
    if stated := [words for words in PLACES if words in item["ask"]]:
        assert stated[0].removesuffix(" place") in text or "significant figures" in text


@pytest.mark.parametrize(
    ("exercise", "right", "wrong"),
    [
        ("ex-priors-clean-record", 6, 5),
        ("ex-gibbs-augmentation", 0.35, 0.34),  # 28 / 81
        ("ex-metropolis-acceptance", 0.20, 0.21),  # (2 / π) arctan(1 / 3)
        ("ex-metropolis-billion", 1250, 1251),
    ],
)
def test_an_answer_rounded_by_hand_passes_and_its_neighbour_fails(exercise, right, wrong, capsys):
    assert passes(right, STORED[exercise][1], capsys)
    assert not passes(wrong, STORED[exercise][1], capsys)


def test_a_key_from_a_released_notebook_still_works(capsys):
    check_answer(3.14, key="boYb8PkhCUCYGCauvhWgP183")
    assert capsys.readouterr().out == "Right.\n"


@pytest.mark.parametrize("precision", [{}, {"nearest": 0}, {"rtol": 0.1, "atol": 1}, {"rtol": 1}])
def test_an_answer_needs_one_clear_precision(precision):
    with pytest.raises(ValueError, match="ex-sum needs"):
        pagetools.answer("ex-sum", 1.0, ask="the sum", **precision)
