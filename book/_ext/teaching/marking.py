"""Marks a folder of handed-in notebooks with Otter-Grader, each in a process and a folder of its own."""

import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from lossbook.pages import BookError

NAME = re.compile(r"""^student *= *(["'])(.*?)\1""", re.M)


def read_record(paper: Path) -> dict[str, Any]:
    path = paper / "lecturer" / "paper.json"
    if not path.is_file():
        raise BookError(f"{paper} is not a paper. Name the folder that `sheet` or `exam` wrote.")
    return json.loads(path.read_text(encoding="utf-8"))


def mark(paper: Path, handed_in: Path, out: Path, seconds: int) -> None:
    """One row for each file, be it a notebook or not, so that nobody's work goes unnoticed."""
    record = read_record(paper)
    names = sorted(path.relative_to(handed_in) for path in handed_in.rglob("*") if path.is_file())
    names = [name for name in names if not any(part.startswith((".", "__MACOSX")) for part in name.parts)]
    if not any(name.suffix.lower() == ".ipynb" for name in names):
        raise BookError(f"{handed_in} is not a folder with notebooks in it. Unpack any archives first.")
    if out.exists():
        raise BookError(f"{out} is already there, and may hold your own marks. Name another with --out.")
    if not out.parent.is_dir():
        raise BookError(f"There is no folder {out.parent} in which to write the marks.")

    def row(name: Path) -> dict[str, object]:
        found = _marked(handed_in / name, paper / "lecturer" / "tests", record, seconds)
        print(f"{name}: {found.get('total', found['notes'])}", flush=True)
        return {"file": name.as_posix(), **found}

    with ThreadPoolExecutor(min(4, os.cpu_count() or 1)) as pool:
        rows = list(pool.map(row, names))
    by_hand = [f"{name} (by hand, of {marks})" for name, marks in record["written"].items()]
    columns = ["file", "student", *record["numerical"], "total", "out of", *by_hand, "notes"]
    # The byte-order mark makes Excel read accented names rightly.
    with out.open("x", encoding="utf-8-sig", newline="") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        writer.writerows({key: _as_text(value) for key, value in row.items()} for row in rows)
    print(f"Marked {sum('total' in row for row in rows)} of {len(rows)} files into {out}")


def _marked(path: Path, tests: Path, record: dict[str, Any], seconds: int) -> dict[str, object]:
    if path.suffix.lower() != ".ipynb":
        return {"notes": "not marked: not a notebook"}
    try:
        notebook = nbformat.reads(path.read_text(encoding="utf-8-sig"), as_version=4)
        sources = "\n".join(cell.source for cell in notebook.cells)
    except (ValueError, AttributeError, nbformat.ValidationError):
        return {"notes": "not marked: the file is damaged, or is not a notebook"}
    student = next((match[2] for match in NAME.finditer(sources) if match[2].strip()), "")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        nbformat.write(notebook, Path(folder, "paper.ipynb"))
        command = [sys.executable, str(Path(__file__).with_name("grade_one.py")), str(tests.resolve())]
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        try:
            subprocess.run(command, cwd=folder, timeout=seconds, check=True, **quiet)
        except subprocess.TimeoutExpired:
            return {"student": student, "notes": f"not marked: still running after {seconds} seconds"}
        except subprocess.CalledProcessError:
            return {"student": student, "notes": "not marked: the notebook stopped its kernel"}
        result = json.loads(Path(folder, "result.json").read_text(encoding="utf-8"))
    marks = {name: result["marks"][name] for name in record["numerical"]}
    notes = [f"may be another paper: it lacks the code {record['code']}"] * (record["code"] not in sources)
    notes += [f"{name}: {result['faults'][name]}" for name in marks if name in result["faults"]]
    notes += [f"a cell raised {error}" for error in result["errors"]]
    totals = {"total": sum(marks.values()), "out of": sum(record["numerical"].values())}
    return {"student": student, **marks, **totals, "notes": "; ".join(notes)}


def _as_text(value: object) -> object:
    """A spreadsheet would run a name that looks like a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) else value
