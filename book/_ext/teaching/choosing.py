"""Which problems go on a sheet or in an exam."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import cycle

from lossbook.pages import BookError, Page

from .bank import Entry, chapters
from .problems import LEVELS, Draw

# The order in which each kind of paper takes a problem of each level.
SHEET_LEVELS = ("drill", "standard", "exam", "drill", "standard", "standard")
EXAM_LEVELS = ("exam", "standard", "exam", "drill", "exam", "standard")


def named_chapters(text: str) -> list[Page]:
    """From numbers, ranges and names: "5-7, 20", or "ruin", or "all"."""
    numbers = {page.name: page.number or 0 for page in chapters()}
    last, chosen = len(numbers), set()
    text = re.sub(r"(?<=\d)\s*(?:[-–—:]|\.\.|to)\s*(?=\d)", "-", text.lower())
    for item in re.findall(r"[^,;\s]+", text):
        span = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", f"1-{last}" if item == "all" else item)
        if item in numbers:
            chosen.add(numbers[item])
        elif span and 1 <= int(span[1]) <= int(span[2] or span[1]) <= last:
            chosen.update(range(int(span[1]), int(span[2] or span[1]) + 1))
        else:
            raise BookError(
                f"{item!r} is no chapter. Give numbers from 1 to {last}, ranges such as 5-7, or names such "
                "as ruin."
            )
    if not chosen:
        raise BookError("No chapter is named. Give some, as in --chapters 5-7.")
    return [page for page in chapters() if page.number in chosen]


def for_sheet(pool: Sequence[Entry], count: int, seed: str) -> list[Entry]:
    if count > len(pool):
        raise BookError(f"Only {len(pool)} problems fit that choice. Ask for fewer, or add a chapter.")
    return _easiest_first(list(_in_turn(pool, SHEET_LEVELS, Draw(seed, "sheet")))[:count])


def for_exam(pool: Sequence[Entry], marks: int, seed: str) -> list[Entry]:
    """Exactly so many marks: each problem in its turn, unless later ones could not make up the rest."""
    queue = list(_in_turn(pool, EXAM_LEVELS, Draw(seed, "exam")))
    worth = [entry.drawn(seed).marks for entry in queue]
    reachable = [{0}]  # The totals that can be made from the problems after each one, last first.
    for value in reversed(worth):
        reachable.append(reachable[-1] | {total + value for total in reachable[-1]})
    if marks not in reachable[-1]:
        nearest = min(reachable[-1] - {0}, key=lambda total: abs(total - marks))
        raise BookError(
            f"These problems cannot make {marks} marks. Add a chapter, or ask for --marks {nearest}."
        )
    chosen = []
    for entry, value, later in zip(queue, worth, reversed(reachable[:-1]), strict=True):
        if marks - value in later:
            chosen.append(entry)
            marks -= value
    return _easiest_first(chosen)


def _in_turn(pool: Sequence[Entry], levels: Sequence[str], draw: Draw) -> Iterator[Entry]:
    """All of the pool, so ordered that any first few are spread over its chapters, levels and sections."""
    left = [pool[index] for index in draw.rng.permutation(len(pool))]
    used: Counter[str] = Counter()
    for level, _ in zip(cycle(levels), pool):
        entry = min(left, key=lambda e: (used[e.page.name], e.recipe.level != level, used[e.recipe.section]))
        left.remove(entry)
        used.update([entry.page.name, entry.recipe.section])
        yield entry


def _easiest_first(chosen: list[Entry]) -> list[Entry]:
    return sorted(chosen, key=lambda entry: (LEVELS.index(entry.recipe.level), entry.page.number))
