"""Runs ./paper.ipynb against the tests in the folder named, and writes ./result.json."""

import json
import sys
from pathlib import Path

from otter.execute import grade_notebook

if __name__ == "__main__":
    tests = Path(sys.argv[1])
    graded = grade_notebook("paper.ipynb", tests_glob=sorted(map(str, tests.glob("*.py"))), test_dir=".")
    if graded.has_catastrophic_failure():
        sys.exit(1)
    outputs = [output for cell in graded.notebook.cells for output in cell.get("outputs", [])]
    outcomes = {name: test.test_case_results[0] for name, test in graded.results.items()}
    result = {
        "marks": {name: round(test.score) for name, test in graded.results.items()},
        "faults": {
            name: case.message.rpartition("AssertionError: ")[2]
            for name, case in outcomes.items()
            if not case.passed
        },
        "errors": sorted({output.ename for output in outputs if output.output_type == "error"}),
    }
    Path("result.json").write_text(json.dumps(result), encoding="utf-8")
