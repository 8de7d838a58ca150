"""The public names and their signatures are a promise, recorded in public_interface.txt.

A change may add a line, or an optional keyword to one. Print the present interface with
`python tests/test_public_interface.py`.
"""

import dataclasses
import inspect
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import companion as cp
from companion.capital.portfolio import Portfolio
from companion.forecasting.backtests import Backtest
from companion.forecasting.result import Forecast
from companion.inference.checking.comparison import Stack
from companion.inference.classical import Estimate
from companion.loss.aggregate import AggregateLoss, LossByDraw
from companion.loss.simple import DiscreteLoss, MatchedLoss
from companion.pricing.blending import Blend
from companion.pricing.exposure import ExposureModel
from companion.pricing.quotes import Quote
from companion.rating.credibility import Credibility
from companion.reserving.bayesian.outstanding import Breakdown, Outstanding
from companion.reserving.bootstrap import OdpBootstrap
from companion.reserving.classical import CapeCod, ChainLadder, Reserve

HERE = Path(__file__).parent
# Users receive both kinds and never make them, so their members are promised and their constructors are not.
RETURNED = [Estimate, Stack, AggregateLoss, LossByDraw, DiscreteLoss, MatchedLoss]
RETURNED += [Reserve, ChainLadder, CapeCod, OdpBootstrap, Credibility]
RETURNED += [Outstanding, Breakdown, Forecast, Backtest, Quote, ExposureModel, Blend, Portfolio]
RESULTS = [cp.Fit, cp.conjugate.Update, cp.criteria.Criterion, cp.diagnostics.ScaleReduction]
RESULTS += [cp.rating.Regression, cp.samplers.Chains, cp.surplus.Paths, cp.UnstableMomentWarning]
RESULTS += [cp.Count, cp.Size, cp.Loss]
# How the library's packages speak to each other. See docs/architecture.md.
INTERNAL = re.compile(r"_.*|fit_.*|.*_rows")


def exported(owner=cp, prefix=""):
    for name in sorted(owner.__all__):
        thing = getattr(owner, name)
        yield from exported(thing, f"{name}.") if inspect.ismodule(thing) else [(prefix + name, thing)]


def signature(thing):
    parameters = inspect.signature(thing).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self" and p.name[0] != "_"]
    return re.sub(r"<class '[\w.]*?(\w+)'>", r"\1", str(inspect.Signature(bare)))


def members(name, owner):
    shared = () if owner in (cp.Count, cp.Size) else cp.Size.__mro__ + cp.Count.__mro__
    bases = [base for base in owner.__mro__ if base.__module__.startswith("companion") and base not in shared]
    found = {key: value for base in reversed(bases) for key, value in vars(base).items()}
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    for key in sorted(key for key in {*found, *fields} if not INTERNAL.fullmatch(key)):
        if inspect.isfunction(found.get(key)):
            yield f"{name}.{key}{signature(found[key])}"
        elif key in fields or isinstance(found[key], property | cached_property):
            yield f"{name}.{key}"


def interface():
    for name, thing in exported():
        yield name + signature(thing) if callable(thing) and thing not in RESULTS else name
        if inspect.isclass(thing):
            yield from members(name, thing)
    for owner in RETURNED:
        yield from members(owner.__name__, owner)


def test_the_interface_is_the_recorded_one():
    assert list(interface()) == (HERE / "public_interface.txt").read_text(encoding="utf-8").splitlines()


def test_nothing_is_exported_by_accident():
    subpackages = {path.parent.name for path in Path(cp.__file__).parent.glob("*/__init__.py")}
    assert {name for name in vars(cp) if not name.startswith("_")} == {*cp.__all__, *subpackages, "loading"}


@pytest.mark.parametrize("name", [name for name, thing in exported() if inspect.isfunction(thing)])
def test_every_function_has_an_example(name):
    # The data sets take no arguments worth showing, and share their module's example.
    documented = cp.datasets if name.startswith("datasets.") else dict(exported())[name]
    assert ">>>" in documented.__doc__


def test_the_reference_lists_every_name():
    pages = (HERE.parent / "book/appendices/reference").glob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    listed = " ".join(re.findall(r"^```\{api\}(.*?)```", text, re.M | re.S)).split()
    assert set(cp.__all__) <= set(listed)


def test_importing_loads_no_heavy_package():
    heavy = ["arviz", "bambi", "ipywidgets", "matplotlib", "numba", "pymc", "scipy.stats"]
    program = f"import companion, sys; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"


if __name__ == "__main__":
    print(*interface(), sep="\n")
