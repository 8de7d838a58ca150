"""Brings every page's results up to date: from the cache, from book/_stored, or by running it."""

import os
from concurrent.futures import ThreadPoolExecutor
from html import escape
from importlib.util import find_spec

from .first_cell import uses_pymc
from .kernel import execute
from .pages import BookError, Page, figure_of, is_hidden
from .results import Output, Results, cache_path, cached, environment_hash, stored, stored_path

WORKERS = min(2, os.cpu_count() or 1)


def absent_data(page: Page) -> list[str]:
    """The external data sets that the page needs and this machine lacks."""
    if not page.needs:
        return []
    from companion.claims.external import missing

    return [name for name in missing() if name in page.needs]


def lacks_pymc(page: Page) -> bool:
    """Whether the page needs PyMC and this machine is without it, as Windows on ARM must be."""
    code = "\n".join(cell.source for cell in page.code_cells)
    return uses_pymc(code) and not all(map(find_spec, ("pymc", "bambi", "nutpie")))


def up_to_date(pages: list[Page]) -> dict[str, Results]:
    """Results by page name. Outdated pages run side by side, each in its own process, longest first."""
    found: dict[str, Results] = {}
    outdated = []
    for page in pages:
        if not page.code_cells:
            found[page.name] = Results(page.code_hash, environment_hash())
        elif absent := absent_data(page):
            print(f"{page.name}: showing stored results, for want of {', '.join(absent)}")
            found[page.name] = stored(page)
        elif (results := cached(page)) and results.environment == environment_hash():
            found[page.name] = results
        elif lacks_pymc(page):
            found[page.name] = _without_pymc(page)
        else:
            outdated.append(page)
    outdated.sort(key=_last_seconds, reverse=True)
    if outdated:
        print(f"Executing {len(outdated)} of {len(pages)} pages", flush=True)
    with ThreadPoolExecutor(WORKERS) as pool:
        found.update(zip([page.name for page in outdated], pool.map(_run, outdated), strict=True))
    if problems := [problem for results in found.values() for problem in results.problems]:
        raise BookError("\n\n".join(problems))
    return found


def _without_pymc(page: Page) -> Results:
    """The stored results under a note. Where only numbers are stored, a line stands in for each figure."""
    from companion.rating.model import remedy

    def html(text: str) -> Output:
        return {"output_type": "display_data", "data": {"text/html": text}, "metadata": {}}

    results = stored(page)
    shown = "results" if results.outputs else "numbers, and no figures or tables"
    print(f"{page.name}: showing stored {shown}, for want of PyMC. {remedy()}")
    absent = "<p><em>This figure needs PyMC, which the machine that built the book did not have.</em></p>"
    results.outputs = results.outputs or [
        [html(absent)] if figure_of(cell) else [] for cell in page.code_cells
    ]
    note = (
        '<div class="admonition note stored-results"><p class="admonition-title">Note</p><p>This page shows '
        f"stored {shown}, because the machine that built the book had no PyMC. {escape(remedy())}</p></div>"
    )
    for cell, outputs in zip(page.code_cells, results.outputs, strict=True):
        if not is_hidden(cell) and not figure_of(cell):
            outputs.insert(0, html(note))
            break
    return results


def _last_seconds(page: Page) -> float:
    results = Results.read(cache_path(page)) or Results.read(stored_path(page))
    return results.seconds if results else 0.0


def _run(page: Page) -> Results:
    results = execute(page)
    if not results.problems:
        results.write(cache_path(page))
    print(f"{results.seconds:7.1f} s  {page.name}{'  FAILED' if results.problems else ''}", flush=True)
    return results
