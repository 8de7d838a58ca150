"""From a formula and a table to a Bambi model that is ready to sample."""

import platform
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from companion.rating import experience, scaling, tweedie_family
from companion.rating.design import Design, check_finite
from companion.rating.formula import NAMESPACE, Formula, label
from companion.rating.priors import Priors, complete
from companion.rating.responses import RESPONSES

if TYPE_CHECKING:
    import bambi

OFFSET = "log_volume_"


def remedy() -> str:
    """What to do about the lack of PyMC on this computer."""
    if (sys.platform, platform.machine()) == ("win32", "ARM64"):
        return (
            "PyMC's sampler (nutpie) and pyarrow have no packages for Windows on ARM. "
            "Use Colab, or Linux under WSL."
        )
    return 'In the checkout, run: pip install ".[models]"'


def require_bambi() -> None:
    try:
        import bambi  # noqa: F401
        import nutpie  # noqa: F401
    except ImportError as error:
        raise ImportError(f"Rating models need PyMC, Bambi and nutpie. {remedy()}") from error


@dataclass(frozen=True)
class Specification:
    """All that defines a regression, apart from its rows. `borrowed` are the caller's variables."""

    formula: str
    family: str
    volume: str
    weighted: bool
    categorical: list[str]
    priors: Priors
    borrowed: Mapping[str, object]


class Model:
    """A specification applied to its rows, which are checked first."""

    def __init__(self, specification: Specification, data: pd.DataFrame) -> None:
        formula, volume = Formula(specification.formula), specification.volume
        self.specification, self.response = specification, formula.response
        RESPONSES[specification.family].check(data, self.response, volume)
        self.columns = sorted(formula.names - {self.response, *specification.borrowed})
        factors = {*specification.categorical, *formula.factors()}
        self.levels = experience.levels_of(data, self.columns, factors)
        amounts = {name: experience.numbers(data, name).to_numpy() for name in (self.response, volume)}
        self.data = data.assign(**amounts)
        self.overall_rate = amounts[self.response].sum() / amounts[volume].sum()
        if self.overall_rate == 0:
            raise ValueError(f"{self.response!r} is zero in every row, so there is nothing to regress.")
        covariates = experience.covariates(data, self.columns, self.levels)
        plain = covariates.assign(**{self.response: amounts[self.response], OFFSET: np.log(amounts[volume])})
        self.tweedie: tweedie_family.Likelihood | None = None
        self.bambi = self._translate(formula, plain)
        self.design = Design(formula, self.bambi.parameters["mu"].design, covariates, self.levels)
        self._check_terms()
        for name, term in self.bambi.parameters["mu"].terms.items():
            if label(name) != name:
                term.alias = label(name)
        self.pooled_centres = {name: centre for name, (centre, _) in scaling.pooled_units(self.bambi).items()}
        self.bambi.set_priors(complete(self.bambi, specification.priors, self.overall_rate))

    def _translate(self, formula: Formula, plain: pd.DataFrame) -> "bambi.Model":
        import bambi

        family = self.specification.family
        if family == "tweedie":
            power = self.specification.priors.get("tweedie_power")
            cost, exposure = (self.data[x].to_numpy() for x in (self.response, self.specification.volume))
            fixed = power if isinstance(power, float) else None
            self.tweedie = tweedie_family.Likelihood(cost, exposure, fixed)
            family = self.tweedie.family()
        formulas = [formula.text, "alpha ~ 1"] if self.specification.weighted else [formula.text]
        try:
            with np.errstate(all="ignore"):
                return _bambi_model(
                    bambi.Formula(*(f"{text} + offset({OFFSET})" for text in formulas)),
                    plain,
                    family=family,
                    link={"mu": "log", "alpha": "log"} if family == "gamma" else None,
                    extra_namespace={**NAMESPACE, **self.specification.borrowed},
                )
        except (ValueError, TypeError, AttributeError, KeyError) as error:
            raise ValueError(
                f"formula {formula.text!r} cannot be computed from data ({error}). Check each term's "
                f"arguments, and that none does arithmetic on a factor: {list(self.levels)}."
            ) from error

    def _check_terms(self) -> None:
        # The offset comes last, and the parser drops in silence whatever follows a missing operator.
        if f"offset({OFFSET})" not in self.bambi.parameters["mu"].terms:
            raise ValueError(
                f"formula {self.specification.formula!r} cannot be read to its end. Put + between terms, "
                "and a pooled term in brackets: (1 | Zone)."
            )
        if "Intercept" not in self.design.common:
            raise ValueError("formula has no intercept, so there is no base rate. Remove the '0 +' or '- 1'.")
        derived = ["dispersion"] if self.specification.family == "tweedie" else []
        for name in set(self.design.common) & {*self.bambi.parameters, *derived}:
            raise ValueError(f"{name!r} is both a column and a parameter of the model. Rename the column.")
        for term in [*self.design.common.values(), *(term.expr for term in self.design.pooled.values())]:
            check_finite(term.name, term.data, self.data.index)


def _bambi_model(*_arguments: object, **_options: object) -> "bambi.Model":
    """Bambi looks up a formula's names among its caller's variables first, so this caller has none."""
    import bambi

    return bambi.Model(*_arguments, **_options)
